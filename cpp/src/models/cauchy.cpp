// Cauchy: (1 + x^alpha)^(-beta / alpha).

#include <numbers>

#include "models/correlation.hpp"

namespace bochner {
namespace {

class Cauchy : public TabulatedCorrelation {
 public:
  Cauchy(double alpha, double beta)
      : alpha_(in_range("alpha", alpha, 0, 2)), beta_(in_range("beta", beta, 0, largest_shape)) {}

  [[nodiscard]] double value(double x) const override {
    return std::exp(-beta_ / alpha_ * softplus(alpha_ * std::log(x)));
  }

  [[nodiscard]] double roughness() const override { return alpha_; }

  [[nodiscard]] double spectral_density(double omega, int dim) const override {
    if (omega == 0 && beta_ <= dim) return infinity;
    return std::max(0.0, Correlation::spectral_density(omega, dim));
  }

  /// It is the mean of exp(-G x^alpha) over a gamma variate G.
  [[nodiscard]] Sampler sampler(int dim, std::span<const double> /*solved*/) const override {
    return gaussian_mixture(
        "gamma-stable mixture", dim, [alpha = alpha_, beta = beta_](Stream& stream) {
          const double log_rate = stream.log_gamma(beta / alpha) / alpha;
          return std::numbers::sqrt2 * std::exp(log_rate + log_stable(stream, alpha / 2) / 2);
        });
  }

  [[nodiscard]] std::optional<Gaussians> gaussians(const WidthRange& range) const override {
    if (alpha_ < 2) return stable_gaussians(alpha_, beta_ / alpha_, range);
    return gamma_gaussians(beta_ / 2, 0.25, -1, range);
  }

 private:
  double alpha_, beta_;
};

const Registration cauchy("Cauchy", {"alpha", "beta"}, [](auto p) -> SharedCorrelation {
  return std::make_shared<Cauchy>(p[0], p[1]);
});

}  // namespace
}  // namespace bochner
