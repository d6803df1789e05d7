// Matern: 2^(1 - nu) / Gamma(nu) x^nu K_nu(x). Exponential is nu = 1/2.

#include <numbers>

#include "models/correlation.hpp"
#include "simd/arrays.hpp"
#include "support/special.hpp"

namespace bochner {
namespace {

class Matern : public TabulatedCorrelation {
 public:
  explicit Matern(double nu) : nu_(in_range("nu", nu, 0, largest_shape)) {
    if (nu_ > 8 || std::fmod(nu_, 1) != 0.5) {
      log_norm_ = log_integral(0);
      factor_ = std::pow(2, 1 - nu_) / std::tgamma(std::min(nu_, 25.0));
      return;
    }
    // At half-integers it is exp(-x) times a polynomial.
    const int degree = static_cast<int>(nu_);
    polynomial_ = {1};
    for (int k = 0; k < degree; ++k) {
      polynomial_.push_back(polynomial_.back() * 2 * (degree - k) / ((2 * degree - k) * (k + 1)));
    }
  }

  [[nodiscard]] double value(double x) const override {
    if (!polynomial_.empty()) return std::min(1.0, polynomial(x) * std::exp(-x));
    // Where nothing overflows, the Bessel function is ten times faster.
    if (nu_ <= 25 && x > 1e-4 && x < 600)
      return std::min(1.0, factor_ * std::pow(x, nu_) * bessel_k(nu_, x));
    return x == 0 ? 1 : std::min(1.0, std::exp(log_integral(x) - log_norm_));
  }

  void evaluate(std::span<double> x) const override {
    if (polynomial_.empty()) return TabulatedCorrelation::evaluate(x);
    if (polynomial_.size() == 1) return simd::arrays().exp_negative(x.data(), x.size(), x.data());
    simd::arrays().damped_polynomial(polynomial_.data(), polynomial_.size(), x.size(), x.data());
  }

  void slopes(std::span<const double> x, const double* values, double* out) const override {
    if (polynomial_.size() != 1) return TabulatedCorrelation::slopes(x, values, out);
    for (std::size_t i = 0; i < x.size(); ++i) out[i] = -values[i];
  }

  [[nodiscard]] double roughness() const override { return std::min(2 * nu_, 2.0); }

  [[nodiscard]] double spectral_density(double omega, int dim) const override {
    const double half = dim / 2.0;
    return std::exp(log_gamma(nu_ + half) - log_gamma(nu_) - half * std::log(std::numbers::pi) -
                    (nu_ + half) * std::log1p(omega * omega));
  }

  [[nodiscard]] Sampler sampler(int dim, std::span<const double> /*solved*/) const override {
    return gaussian_mixture("gamma mixture", dim, [nu = nu_](Stream& stream) {
      // Twice a gamma variate of shape 1/2 is a squared normal, which is far cheaper.
      if (nu == 0.5) return 1 / std::abs(stream.normal());
      return std::exp(-stream.log_gamma(nu) / 2) / std::numbers::sqrt2;
    });
  }

  [[nodiscard]] std::optional<Gaussians> gaussians(const WidthRange& range) const override {
    return gamma_gaussians(nu_, 1, 1, range);
  }

 private:
  [[nodiscard]] double polynomial(double x) const {
    double sum = 0;
    for (std::size_t k = polynomial_.size(); k-- > 0;)
      sum = sum * std::min(x, 1e3) + polynomial_[k];
    return sum;
  }

  /// The mean of exp(-x^2 / 4 T) over a gamma variate T = nu e^s, up to a constant.
  [[nodiscard]] double log_integral(double x) const {
    const double shift = 2 * std::log(x) - std::log(4 * nu_);
    return log_concave_integral(
        [&](double s) { return nu_ * (s - std::expm1(s)) - std::exp(shift - s); },
        [&](double s) { return std::exp(shift - s) - nu_ * std::expm1(s); },
        x == 0 ? -45 : -infinity, infinity);
  }

  double nu_, log_norm_ = 0, factor_ = 0;
  std::vector<double> polynomial_;
};

const Registration matern("Matern", {"nu"}, [](auto p) -> SharedCorrelation {
  return std::make_shared<Matern>(p[0]);
});
const Registration exponential("Exponential", {}, [](auto) -> SharedCorrelation {
  return std::make_shared<Matern>(0.5);
});

}  // namespace
}  // namespace bochner
