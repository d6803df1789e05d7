// Power: the generalized covariance -x^alpha of fractional Brownian motion.

#include <numbers>

#include "models/correlation.hpp"
#include "simd/arrays.hpp"
#include "support/special.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// x^alpha is the integral of (1 - exp(-x^2 e^2u)) e^(-alpha u) alpha / Gamma(1 - alpha / 2) over
/// u. That measure is infinite, so u is drawn evenly over the long waves, with a falling tail over
/// the short ones, and weighted. All below `lowest` is as good as linear, and is lumped together.
class PowerSampler : public FrequencySampler {
 public:
  PowerSampler(int dim, double alpha)
      : FrequencySampler("importance sampling"),
        dim_(dim),
        alpha_(alpha),
        decay_(std::min(alpha, 0.4)),
        span_(lump - lowest + 1 / decay_),
        constant_(alpha * std::exp(-log_gamma(1 - alpha / 2))) {}

  Frequency draw(Stream& stream, double rank) const override {
    double u = rank * span_ + lowest - lump;
    double log_ratio = -alpha_ * u;
    if (u < lowest) {
      u = lowest - 2;
      log_ratio = (2 - alpha_) * lowest - 2 * u - std::log((2 - alpha_) * lump);
    } else if (u > 0) {
      u = -std::log(std::max((1 - rank) * span_ * decay_, 1e-300)) / decay_;
      log_ratio = (decay_ - alpha_) * u;
    }
    Frequency frequency = normal_frequency(stream, dim_, std::numbers::sqrt2 * std::exp(u));
    frequency.weight = std::sqrt(constant_ * span_ * std::exp(log_ratio));
    return frequency;
  }

  [[nodiscard]] double longest_lag() const override { return 1e8; }

 private:
  static constexpr double lowest = -23, lump = 2;
  int dim_;
  double alpha_, decay_, span_, constant_;
};

class Power : public Correlation {
 public:
  explicit Power(double alpha) : alpha_(alpha) {
    require(alpha > 0 && alpha < 2, "alpha must lie strictly between 0 and 2, got ", alpha);
  }

  [[nodiscard]] double value(double x) const override { return -std::pow(x, alpha_); }

  void evaluate(std::span<double> x) const override {
    simd::arrays().power(x.data(), alpha_, x.size(), x.data());
    for (double& power : x) power = -power;
  }

  [[nodiscard]] int order() const override { return 0; }
  [[nodiscard]] double roughness() const override { return alpha_; }

  /// The semivariogram is the integral of this times 1 - cos(omega.h).
  [[nodiscard]] double spectral_density(double omega, int dim) const override {
    return alpha_ * std::pow(2, alpha_ - 1) / std::pow(std::numbers::pi, dim / 2.0) *
           std::exp(log_gamma((alpha_ + dim) / 2) - log_gamma(1 - alpha_ / 2)) *
           std::pow(omega, -alpha_ - dim);
  }

  [[nodiscard]] Sampler sampler(int dim, std::span<const double> /*solved*/) const override {
    return std::make_shared<PowerSampler>(dim, alpha_);
  }

  [[nodiscard]] std::optional<Gaussians> gaussians(const WidthRange& range) const override {
    const double half = alpha_ / 2, level = range.step * half * std::exp(-log_gamma(1 - half));
    Gaussians found;
    for (int i = 0; range.low + (i - 1) * range.step < range.high; ++i) {
      const double width = std::exp(range.low + i * range.step);
      found.push_back({width, level * std::pow(4 * width, half)});
    }
    found.back().weight /= -std::expm1((half - 1) * range.step);
    return found;
  }

 private:
  double alpha_;
};

const Registration power("Power", {"alpha"},
                         [](auto p) -> SharedCorrelation { return std::make_shared<Power>(p[0]); });

}  // namespace
}  // namespace bochner
