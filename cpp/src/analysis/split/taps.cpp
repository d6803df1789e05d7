#include "analysis/split/taps.hpp"

#include <cmath>
#include <numbers>

namespace bochner {
namespace {

constexpr double pi_squared = std::numbers::pi * std::numbers::pi;

/// How many powers of e an error must fall. The limits keep the bounds valid and the taps few.
double decay(double ratio) { return std::clamp(std::log(ratio), 5.0, 60.0); }

}  // namespace

Taps Taps::of_noise(double allowed) {
  const double spread = decay(4 / allowed) / pi_squared;
  return {spread, std::pow(std::numbers::pi * spread, -0.25),
          std::sqrt(2 * spread * decay(3 / allowed))};
}

Taps Taps::of_field(std::span<const AxisGaussian> gaussians, double allowed) {
  // Aliasing is felt by the narrowest few, and the cut by all.
  double total = 0, narrow = 0;
  for (const auto& [width, weight] : gaussians) {
    total += weight;
    const double ratio = dot(gaussians[0].width, {1, 1, 1}) / (dot(width, {1, 1, 1}) + 1e-300);
    narrow += weight * ratio * ratio * ratio * ratio;
  }
  const double spread =
      0.75 * std::max(decay(12 * narrow / allowed), decay(12 * total / allowed) / 1.2) / pi_squared;
  return {spread, 1 / std::sqrt(2 * std::numbers::pi * spread),
          std::sqrt(2 * spread * decay(2.5 * total / allowed))};
}

Taps Taps::rounded() const { return {spread, height, std::ceil(2 * radius) / 2}; }

Taps Taps::refined(double factor) const {
  return {spread * factor * factor, height / std::sqrt(factor), radius * factor};
}

double Taps::tail() const {
  return -2 * height * std::exp(-radius * radius / (2 * spread)) / std::expm1(-radius / spread);
}

double Taps::noise_error() const {
  return 2.01 * std::exp(-pi_squared * spread) + 2 * height * tail();
}

double Taps::narrow(std::span<AxisGaussian> gaussians, int axis, double spacing) const {
  double error = 0;
  for (auto& [widths, weight] : gaussians) {
    const double width = widths[axis] / (spacing * spacing), own = width - spread;
    const auto alias = [&](double share) { return std::exp(-2 * pi_squared * spread * share); };
    error += 1.01 * weight *
             (4 * alias((own + spread / 2) / width) + 2 * alias(2 * own / width) + 2 * alias(2));
    widths[axis] = own;
    weight *= std::sqrt(width / own);
    error += 2.02 * weight * tail();
  }
  return error;
}

}  // namespace bochner
