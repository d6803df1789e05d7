// The compactly supported Gauss hypergeometric family, eqs. 15 to 20 of Bevilacqua et al.

#include <iomanip>

#include "models/correlation.hpp"
#include "models/hypergeometric_samplers.hpp"
#include "support/special.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

HypergeometricShape checked(double nu, double mu, double l) {
  require(l >= 0 && l <= largest_shape, "l must be at least 0 and at most 1e6, got ", l);
  return {in_range("nu", nu, -0.5, largest_shape), in_range("mu", mu, 0, largest_shape), l};
}

class GaussHypergeometric : public TabulatedCorrelation {
 public:
  explicit GaussHypergeometric(const HypergeometricShape& shape)
      : TabulatedCorrelation({0, shape.support}), shape_(shape), log_beta_(log_integral(0)) {
    GaussHypergeometric::require_valid(1);
  }

  [[nodiscard]] double value(double x) const override {
    x /= shape_.support;
    if (x == 0 || x >= 1) return x == 0 ? 1 : 0;
    const double power = shape_.mu + shape_.l + shape_.nu - 0.5;
    const double log_rim = x < 0.5 ? std::log1p(-x * x) : std::log((1 - x) * (1 + x));
    return std::min(1.0, std::exp(power * log_rim + log_integral(x) - log_beta_));
  }

  [[nodiscard]] double support() const override { return shape_.support; }
  [[nodiscard]] double roughness() const override { return std::min(2 * shape_.nu + 1, 2.0); }

  void require_valid(int dim) const override {
    const auto [nu, mu, l, support] = shape_;
    // The second bound of eq. 19 is only sufficient, but Gasper's weights turn negative below it.
    const bool necessary = l <= dim / 2.0 + nu;
    const double least = (necessary ? dim / 2.0 + 1 + nu : std::sqrt(2 * nu + l * l + dim + 1)) - l;
    if (mu >= least - 1e-12) return;
    const std::string message =
        text(std::setprecision(10), "the model is ", necessary ? "not valid" : "not supported",
             " in ", dim, dim == 1 ? " dimension" : " dimensions", ": with nu = ", nu,
             " and l = ", l, " it needs mu >= ", least,
             necessary ? " (dim/2 + 1 + nu - l)" : " (sqrt(2 nu + l^2 + dim + 1) - l)",
             ", got mu = ", mu);
    if (necessary) throw std::invalid_argument(message);
    throw UnknownValidity(message);
  }

  [[nodiscard]] double spectral_density(double omega, int dim) const override {
    return std::max(0.0, Correlation::spectral_density(omega, dim));
  }

  [[nodiscard]] std::optional<RadialKernel> kernel() const override {
    const double dim = 2 * (shape_.l - shape_.nu), whole = std::round(dim);
    if (shape_.mu != 1 || std::abs(dim - whole) > 1e-12 || whole < 1 || whole > 3)
      return std::nullopt;
    return RadialKernel{static_cast<int>(whole), [nu = shape_.nu](std::span<double> r) {
                          for (double& x : r)
                            x = nu == 0 ? 1 : std::pow(std::max(1 - x * x, 1e-16), nu);
                        }};
  }

  [[nodiscard]] Sampler sampler(int dim, std::span<const double> solved) const override {
    if (Sampler beta = beta_mixture(shape_, dim)) return beta;
    return solved.empty() ? nullptr : gasper_mixture(shape_, dim, solved);
  }

 private:
  /// Euler's integral for the hypergeometric function.
  [[nodiscard]] double log_integral(double x) const {
    const double a = shape_.mu / 2, b = a + shape_.l, k = shape_.nu + 0.5, shift = 2 * std::log(x);
    return log_concave_integral(
        [=](double s) { return -a * softplus(-s) - k * softplus(s) - b * softplus(s + shift); },
        [=](double s) { return a * logistic(-s) - k * logistic(s) - b * logistic(s + shift); }, -55,
        x == 0 ? 55 : 55 - shift);
  }

  HypergeometricShape shape_;
  double log_beta_;
};

/// The self-overlap of a ball in two or three dimensions, in closed form.
class Overlap : public GaussHypergeometric {
 public:
  explicit Overlap(int dim) : GaussHypergeometric({0, 1, dim / 2.0}), dim_(dim) {}

  [[nodiscard]] double value(double x) const override {
    if (x >= 1) return 0;
    return dim_ == 3 ? spherical(x)
                     : (std::acos(x) - x * std::sqrt((1 - x) * (1 + x))) / std::acos(0);
  }

  void evaluate(std::span<double> x) const override {
    if (dim_ == 2) return GaussHypergeometric::evaluate(x);
    for (double& distance : x) distance = distance < 1 ? distance : 1;
    for (double& distance : x) distance = spherical(distance);
  }

  void require_valid(int dim) const override {
    require(dim <= dim_, "Circular is valid in at most 2 dimensions, not ", dim, ": use Spherical");
  }

 private:
  static double spherical(double x) { return (1 - x) * (1 - x) * (1 + x / 2); }
  int dim_;
};

const Registration general("GaussHypergeometric", {"nu", "mu", "l"},
                           [](auto p) -> SharedCorrelation {
                             return std::make_shared<GaussHypergeometric>(
                                 checked(p[0], p[1], p[2]));
                           });
const Registration wendland("GeneralizedWendland", {"nu", "mu"}, [](auto p) -> SharedCorrelation {
  return std::make_shared<GaussHypergeometric>(checked(p[0], p[1], 0.5));
});
const Registration hyper("Hypergeometric", {"nu", "mu", "dim"}, [](auto p) -> SharedCorrelation {
  require(p[2] == 1 || p[2] == 2 || p[2] == 3, "dim must be 1, 2 or 3, got ", p[2]);
  const double nu = in_range("nu", p[0], -0.5, largest_shape / 2);
  const auto made = std::make_shared<GaussHypergeometric>(checked(nu, p[1], p[2] / 2 + nu));
  made->require_valid(static_cast<int>(p[2]));
  return made;
});
const Registration wendland_matern("WendlandMatern", {"nu", "mu"}, [](auto p) -> SharedCorrelation {
  HypergeometricShape shape = checked(p[0], p[1], 0.5);
  const double power = 1 + 2 * shape.nu;
  shape.support = std::exp((log_gamma(shape.mu + power) - log_gamma(shape.mu)) / power);
  return std::make_shared<GaussHypergeometric>(shape);
});
const Registration spherical("Spherical", {}, [](auto) -> SharedCorrelation {
  return std::make_shared<Overlap>(3);
});
const Registration circular("Circular", {},
                            [](auto) -> SharedCorrelation { return std::make_shared<Overlap>(2); });

}  // namespace
}  // namespace bochner
