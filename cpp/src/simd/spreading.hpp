#pragma once

#include "simd/dispatch.hpp"

namespace bochner::simd {

/// The weights that a window gives its cells, as polynomials in an offset between -1 and 1.
template <std::size_t Width, std::size_t Terms>
struct WindowWeights {
  static constexpr std::size_t width = Width, terms = Terms;
  alignas(64) double coefficients[Terms][(Width + max_lanes - 1) / max_lanes * max_lanes];
};

/// Frequencies are few, so their window can be wide and their grid small. Points are many.
using SpreadingWeights = WindowWeights<12, 12>;
using InterpolationWeights = WindowWeights<8, 10>;

/// A complex grid [k2][k1][k0]. Axis 1 wraps around; the others have room for the window.
struct Spreading {
  std::size_t count;
  /// In cells, at least half a window from 0; null along an axis that is not in use.
  const double* position[3];
  const double* real;
  const double* imaginary;
  double* grid;
  std::size_t column_pitch, size1;
  /// Only planes with k2 % owners == owner are written, so threads can share the grid.
  std::size_t owner, owners;
};

/// A real, row-major grid, with room for the window around every point.
struct Interpolation {
  int dim;
  const double* grid;
  std::size_t stride[3];
  /// A point x lies at x cells_per_unit + centre.
  double cells_per_unit[3], centre[3];
};

struct SpreadingKernels {
  void (*spread)(const SpreadingWeights& weights, const Spreading& job);
  /// Writes the values at the points x[axis][i].
  void (*interpolate)(const InterpolationWeights& weights, const Interpolation& job,
                      const double* const* x, std::size_t count, double* out);
};

BOCHNER_KERNELS(SpreadingKernels, spreading)

}  // namespace bochner::simd
