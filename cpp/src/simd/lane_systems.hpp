#pragma once

#include "simd/dispatch.hpp"

namespace bochner::simd {

/// Small symmetric systems of one size, one in each vector lane. Entry i of a vector lies at
/// i width + lane. A matrix is its lower triangle, row after row, with entries laid out likewise.
struct LaneSystemKernels {
  std::size_t width;
  /// Writes the triangle of x[i] - x[j].
  void (*differences)(const double* x, std::size_t size, double* triangle);
  /// Writes the triangle of the lengths of the lags between the points x[axis], under the matrix
  /// with these rows. Returns whether two points of a lane coincide.
  bool (*distances)(int dim, const double* const* x, const double* const* rows, std::size_t size,
                    double* triangle);
  /// Turns the covariances of some values into those of their increments over the first, which is
  /// left alone with its own variance.
  void (*take_increments)(double* triangle, std::size_t size);
  /// Replaces a matrix by its Cholesky factor L, but with 1 / L_ii on the diagonal, and writes the
  /// pivots L_ii^2. Where a pivot is not above its lane's `least`, that column becomes 0, which
  /// leaves the variable out.
  void (*factor)(double* triangle, std::size_t size, const double* least, double* pivots);
  /// Multiplies x by the inverse of the factor's first `size` rows.
  void (*forward)(const double* triangle, std::size_t size, double* x);
  /// The same with their transpose.
  void (*backward)(const double* triangle, std::size_t size, double* x);
};

BOCHNER_KERNELS(LaneSystemKernels, lane_systems)

}  // namespace bochner::simd
