// Kummer: Gamma(nu + mu) / Gamma(nu) U(mu, 1 - nu, x^2 / 2), eqs. 11 to 13 of Bevilacqua et al.

#include <numbers>

#include "models/correlation.hpp"

namespace bochner {
namespace {

class Kummer : public TabulatedCorrelation {
 public:
  Kummer(double nu, double mu, bool toward_matern)
      : nu_(in_range("nu", nu, 0, largest_shape)),
        mu_(in_range("mu", mu, 0, largest_shape)),
        stretch_(toward_matern ? std::sqrt(2 * (mu + 1)) : 1),
        log_beta_(log_tricomi(mu_, nu_, 0)) {}

  [[nodiscard]] double value(double x) const override {
    return x == 0 ? 1 : std::min(1.0, std::exp(log_tricomi(mu_, nu_, x / stretch_) - log_beta_));
  }

  [[nodiscard]] double roughness() const override { return std::min(2 * nu_, 2.0); }

  [[nodiscard]] double spectral_density(double omega, int dim) const override {
    const double half = dim / 2.0;
    if (omega == 0 && mu_ <= half) return infinity;
    return std::exp(log_tricomi(nu_ + half, mu_ - half, omega * stretch_) - log_beta_) *
           std::pow(stretch_ * stretch_ / (2 * std::numbers::pi), half);
  }

  [[nodiscard]] Sampler sampler(int dim, std::span<const double> /*solved*/) const override {
    return gaussian_mixture("Beta-prime mixture", dim,
                            [nu = nu_, mu = mu_, stretch = stretch_](Stream& stream) {
                              const double log_numerator = stream.log_gamma(mu);
                              return std::exp((log_numerator - stream.log_gamma(nu)) / 2) / stretch;
                            });
  }

  [[nodiscard]] std::optional<Gaussians> gaussians(const WidthRange& range) const override {
    // The width is stretch^2 / 2 times a ratio of gamma variates. Taken from its peak, the density
    // of the logarithm does not cancel for large parameters.
    const double share = nu_ / (nu_ + mu_);
    const auto log_density = [&](double u) {
      return nu_ * u - (nu_ + mu_) * std::log1p(share * std::expm1(u));
    };
    const auto slope = [&](double u) {
      return nu_ - (nu_ + mu_) * logistic(u + std::log(nu_ / mu_));
    };
    const double log_norm = log_concave_integral(log_density, slope, -70, 70);
    return unimodal_gaussians([&](double u) { return log_density(u) - log_norm; },
                              std::log(stretch_ * stretch_ / 2 * nu_ / mu_), mu_ * share + 0.5,
                              range);
  }

 private:
  /// log of Gamma(a) U(a, 1 - b, x^2 / 2).
  static double log_tricomi(double a, double b, double x) {
    const double shift = 2 * std::log(x) - std::numbers::ln2;
    return log_concave_integral(
        [=](double s) { return -a * softplus(-s) - b * softplus(s) - std::exp(s + shift); },
        [=](double s) { return a * logistic(-s) - b * logistic(s) - std::exp(s + shift); },
        std::min(0.0, -shift) - 55, x == 0 ? 55 : infinity);
  }

  double nu_, mu_, stretch_, log_beta_;
};

const Registration kummer("Kummer", {"nu", "mu"}, [](auto p) -> SharedCorrelation {
  return std::make_shared<Kummer>(p[0], p[1], false);
});
const Registration kummer_matern("KummerMatern", {"nu", "mu"}, [](auto p) -> SharedCorrelation {
  return std::make_shared<Kummer>(p[0], p[1], true);
});

}  // namespace
}  // namespace bochner
