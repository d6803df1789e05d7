#pragma once

#include <array>

#include "support/random.hpp"

namespace bochner {

/// Draws x with a density proportional to x^(dim - 1 - 2 eta) J_(eta + n)(x)^2: half the radius of
/// a frequency in term n of Gasper's mixture (Bevilacqua et al., eqs. 27 and 34).
///
/// Below the order m the density of log x is log-concave and two tangents bound it. Above, the
/// bound is J^2 <= 2 / (pi sqrt(x^2 - m^2)). Four to eight proposals in ten are accepted.
class BesselRadius {
 public:
  /// `n` is a whole number that may exceed any integer type.
  BesselRadius(double eta, double n, int dim);
  /// The result may be infinite.
  double draw(Stream& stream) const;

 private:
  /// A piece of the envelope in s = log(x / m): exp(height + slope (s - at)) on (low, high).
  struct Tangent {
    double at, height, slope, low, high;
    [[nodiscard]] double operator()(double s) const { return height + slope * (s - at); }
    [[nodiscard]] double log_mass() const;
    [[nodiscard]] double quantile(double u) const;
  };
  [[nodiscard]] double log_density(double s) const;

  double order_, decay_;
  bool asymptotic_;
  std::array<Tangent, 2> tangents_{};
  std::array<double, 2> cumulative_{};
};

}  // namespace bochner
