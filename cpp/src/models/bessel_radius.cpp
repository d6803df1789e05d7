#include "models/bessel_radius.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "support/integrals.hpp"
#include "support/special.hpp"

namespace bochner {

using std::numbers::pi;

double BesselRadius::Tangent::log_mass() const {
  const double top = slope > 0 ? high : low, rate = std::abs(slope);
  return (*this)(top) + std::log(-std::expm1(-rate * (high - low)) / rate);
}

double BesselRadius::Tangent::quantile(double u) const {
  return (slope > 0 ? high : low) +
         std::log1p(u * std::expm1(-std::abs(slope) * (high - low))) / slope;
}

BesselRadius::BesselRadius(double eta, double n, int dim)
    : order_(eta + n), decay_(2 * eta + 1 - dim), asymptotic_(n > 1e6) {
  if (asymptotic_) return;
  const double half = dim / 2.0, mode = std::sqrt((n + half) * (n + 2 * eta + 2 - half));
  const double centre = std::log(mode / order_);
  const double width =
      std::max(std::sqrt(decay_ + 1) / (2 * mode), std::pow(order_ + 1, -2.0 / 3) / 2);
  const auto tangent = [&](double s) {
    const double h = 1e-3 * width, slope = (log_density(s + h) - log_density(s - h)) / (2 * h);
    return Tangent{s, log_density(s), slope != 0 ? slope : 1e-12, -infinity, 0};
  };
  auto& [left, right] = tangents_;
  left = tangent(std::min(centre, 0.0) - width);
  right = tangent(std::min(centre + width, 0.0));
  const double crossing = left.at + (right(left.at) - left.height) / (left.slope - right.slope);
  left.high = right.low = std::clamp(crossing, left.at, right.at);

  const double log_tail =
      log_gamma(decay_ / 2) - log_gamma((decay_ + 1) / 2) - std::log(std::sqrt(pi) * order_);
  const double top = std::max({left.log_mass(), right.log_mass(), log_tail});
  const double first = std::exp(left.log_mass() - top),
               both = first + std::exp(right.log_mass() - top);
  const double total = both + std::exp(log_tail - top);
  cumulative_ = {first / total, both / total};
}

double BesselRadius::log_density(double s) const {
  return (1 - decay_) * s + log_bessel_j_squared(order_, order_ * std::exp(s));
}

double BesselRadius::draw(Stream& stream) const {
  for (;;) {
    const double choice = stream.uniform();
    if (choice < cumulative_[1]) {
      const Tangent& tangent = tangents_[choice < cumulative_[0] ? 0 : 1];
      const double s = tangent.quantile(stream.uniform());
      if (stream.exponential() > tangent(s) - log_density(s)) return order_ * std::exp(s);
      continue;
    }
    const double log_v = stream.log_beta(decay_ / 2, 0.5), x = order_ * std::exp(-log_v / 2);
    if (asymptotic_) return x;
    // So far out, the phase of J is as good as random and its square has half its bound.
    const double ratio = x > 1e8 ? 0.5
                                 : pi / 2 * x * std::sqrt(-std::expm1(log_v)) *
                                       std::exp(log_bessel_j_squared(order_, x));
    if (stream.uniform() < ratio) return x;
  }
}

}  // namespace bochner
