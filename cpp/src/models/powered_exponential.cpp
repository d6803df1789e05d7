// PoweredExponential: exp(-x^alpha). Gaussian is alpha = 2.

#include <numbers>

#include "models/correlation.hpp"
#include "simd/arrays.hpp"

namespace bochner {
namespace {

class PoweredExponential : public Correlation {
 public:
  explicit PoweredExponential(double alpha) : alpha_(in_range("alpha", alpha, 0, 2)) {}

  [[nodiscard]] double value(double x) const override { return std::exp(-std::pow(x, alpha_)); }

  void evaluate(std::span<double> x) const override {
    simd::arrays().power(x.data(), alpha_, x.size(), x.data());
    simd::arrays().exp_negative(x.data(), x.size(), x.data());
  }

  [[nodiscard]] double roughness() const override { return alpha_; }

  [[nodiscard]] double spectral_density(double omega, int dim) const override {
    if (alpha_ < 2) return std::max(0.0, Correlation::spectral_density(omega, dim));
    return std::exp(-omega * omega / 4) / std::pow(4 * std::numbers::pi, dim / 2.0);
  }

  [[nodiscard]] Sampler sampler(int dim, std::span<const double> /*solved*/) const override {
    return gaussian_mixture(
        alpha_ < 2 ? "stable mixture" : "normal", dim, [alpha = alpha_](Stream& stream) {
          return std::numbers::sqrt2 * std::exp(log_stable(stream, alpha / 2) / 2);
        });
  }

  [[nodiscard]] std::optional<Gaussians> gaussians(const WidthRange& range) const override {
    if (alpha_ < 2) return stable_gaussians(alpha_, std::nullopt, range);
    return Gaussians{{0.25, 1}};
  }

 private:
  double alpha_;
};

const Registration powered("PoweredExponential", {"alpha"}, [](auto p) -> SharedCorrelation {
  return std::make_shared<PoweredExponential>(p[0]);
});
const Registration gaussian("Gaussian", {}, [](auto) -> SharedCorrelation {
  return std::make_shared<PoweredExponential>(2);
});

}  // namespace
}  // namespace bochner
