#pragma once

// Gaussian weights from a lattice, and bounds on what aliasing and cutting them off do to a
// covariance. docs/multiscale.md derives the bounds. Lengths are in the lattice's cells.

#include <span>
#include <vector>

#include "support/geometry.hpp"

namespace bochner {

/// weight * exp(-sum of x[k]^2 / (4 width[k]))
struct AxisGaussian {
  Vector width;
  double weight;
};

/// The weight height * exp(-u^2 / (2 spread)) of a node at the distance u, if that is under
/// `radius`.
struct Taps {
  double spread, height, radius;

  /// Those that turn white noise into a Gaussian correlation of the width `spread`, with an error
  /// of about `allowed`.
  static Taps of_noise(double allowed);
  /// Those that interpolate these Gaussians, narrowest first, with an error of about `allowed` for
  /// each axis. The narrowest must be at least `least_width` wide.
  static Taps of_field(std::span<const AxisGaussian> gaussians, double allowed);

  [[nodiscard]] double least_width() const { return 1.5 * spread; }
  /// With a whole number of taps.
  [[nodiscard]] Taps rounded() const;
  /// Those of noise, for the same Gaussian from a lattice that is finer by this factor.
  [[nodiscard]] Taps refined(double factor) const;
  /// The largest error of the correlation that `of_noise` gives, along one axis.
  [[nodiscard]] double noise_error() const;
  /// Replaces Gaussians by those that interpolation along `axis`, from a lattice of that `spacing`
  /// and in its cells, turns into them. Returns the error that it adds.
  double narrow(std::span<AxisGaussian> gaussians, int axis, double spacing) const;

 private:
  /// The sum of the weights that are left out, on both sides.
  [[nodiscard]] double tail() const;
};

}  // namespace bochner
