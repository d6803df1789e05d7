#include "support/special.hpp"

#include <array>
#include <boost/math/quadrature/gauss.hpp>
#include <boost/math/special_functions/airy.hpp>
#include <boost/math/special_functions/bessel.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <numbers>

namespace bochner {
namespace {

// Boost would otherwise work in long double, at several times the cost.
constexpr boost::math::policies::policy<boost::math::policies::promote_double<false>> in_double;

double log_airy_squared(double x) {
  if (x < 25) return 2 * std::log(std::abs(boost::math::airy_ai(x, in_double)));
  const double root = std::sqrt(x), zeta = 2 * x * root / 3;
  return 2 * (std::log1p(-5 / (72 * zeta)) - zeta) - std::log(4 * std::numbers::pi * root);
}

double olver(double order, double x) {
  const double z = x / order, w2 = (1 - z) * (1 + z), w = std::sqrt(std::abs(w2));
  double ratio = 0;  // (atanh w - w) / w^3, continued through w^2 = 0
  if (w < 0.1) {
    for (int k = 7; k >= 0; --k) ratio = ratio * w2 + 1.0 / (2 * k + 3);
  } else {
    ratio = (z < 1 ? std::log((1 + w) / z) - w : w - std::atan(w)) / (w * w * w);
  }
  const double root = std::cbrt(1.5 * ratio), scale = std::cbrt(order);
  return std::log(2 * root / (scale * scale)) + log_airy_squared(scale * scale * w2 * root * root);
}

}  // namespace

// std::lgamma writes a global variable.
double log_gamma(double x) { return boost::math::lgamma(x, in_double); }

std::complex<double> log_gamma_ratio(std::complex<double> z, std::complex<double> step) {
  using Complex = std::complex<double>;
  const auto log_growth = [&] {
    const Complex w = step / z;
    if (std::norm(w) > 0.25) return std::log((z + step) / z);
    return Complex(std::log1p(2 * w.real() + std::norm(w)) / 2, std::arg(1.0 + w));
  };
  // Stirling's series, with the terms B(2k) / (2k (2k - 1)).
  const auto series = [](Complex inverse) {
    Complex sum = 0;
    for (const double term :
         {1.0 / 156, -691.0 / 360360, 1.0 / 1188, -1.0 / 1680, 1.0 / 1260, -1.0 / 360, 1.0 / 12})
      sum = sum * inverse * inverse + term;
    return sum * inverse;
  };
  Complex shifted = 1;
  for (; std::min(std::norm(z), std::norm(z + step)) < 100; z += 1) shifted *= (z + step) / z;
  return (z - 0.5) * log_growth() + step * (std::log(z + step) - 1.0) + series(1.0 / (z + step)) -
         series(1.0 / z) - std::log(shifted);
}

double poisson_probability(double count, double mean) {
  return boost::math::gamma_p_derivative(count + 1, mean, in_double);
}

double bessel_k(double order, double x) { return boost::math::cyl_bessel_k(order, x, in_double); }

double log_bessel_j_squared(double order, double x) {
  if (order > 250) return olver(order, x);
  if (x * x > 4 * (order + 1))
    return 2 * std::log(std::abs(boost::math::cyl_bessel_j(order, x, in_double)));
  double sum = 1, term = 1;
  for (int k = 1; std::abs(term) > 1e-17; ++k) {
    term *= -x * x / (4 * k * (order + k));
    sum += term;
  }
  return 2 * (order * std::log(x / 2) - log_gamma(order + 1) + std::log(std::abs(sum)));
}

double mean_cosine(int dim, double x) {
  if (dim == 1) return std::cos(x);
  if (dim == 2) return boost::math::cyl_bessel_j(0, x, in_double);
  return x == 0 ? 1 : std::sin(x) / x;
}

template <unsigned Count>
std::span<const Node> gauss_legendre() {
  static const auto nodes = [] {
    using Rule = boost::math::quadrature::gauss<double, Count>;
    std::array<Node, Count> both{};
    for (unsigned i = 0; i < Count; ++i) {
      const double side = i % 2 == 0 ? -1 : 1;
      both[i] = {(1 + side * Rule::abscissa()[i / 2]) / 2, Rule::weights()[i / 2] / 2};
    }
    return both;
  }();
  return nodes;
}

template std::span<const Node> gauss_legendre<16>();
template std::span<const Node> gauss_legendre<64>();

}  // namespace bochner
