#pragma once

#include "simd/dispatch.hpp"

namespace bochner::simd {

/// Gaussian weights between points and a box of a lattice. Along each axis a point at x has the
/// `taps` nodes from floor(x scale), and lies as far past their middle as x scale is past its own.
struct TapBox {
  static constexpr std::size_t most_taps = 56;

  int dim;
  std::size_t taps;
  /// A node at the distance u has the weight exp(-rate u^2) along each axis, times `height` in all.
  double rate, height;
  double scale[3];
  /// The box's first node, and the distance between nodes along each axis but the last.
  double origin[3];
  std::size_t stride[2];
  /// With a vector to spare.
  double* nodes;
  /// Whether points often follow each other along the last axis, as nodes and boreholes do. Those
  /// share the sums over the other axes. It needs two axes, and no corrections.
  bool in_lines = false;
};

/// The points x[axis][which[i]], whose values are at which[i] too. Unless x[3 + axis] is null, it
/// holds small corrections to them.
struct TapKernels {
  /// Adds the weighted sums of the nodes to the values.
  void (*gather)(const TapBox& box, const double* const* x, const std::uint32_t* which,
                 std::size_t count, double* values);
  /// Adds the weighted values to the nodes, and 0 to as many as a vector beyond each row's taps.
  void (*scatter)(const TapBox& box, const double* const* x, const std::uint32_t* which,
                  std::size_t count, const double* values);
};

BOCHNER_KERNELS(TapKernels, gaussian_taps)

}  // namespace bochner::simd
