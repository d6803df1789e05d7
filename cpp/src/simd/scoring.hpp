#pragma once

#include "simd/dispatch.hpp"

namespace bochner::simd {

/// The last point of each lane's system given the others, laid out as for `LaneSystemKernels`.
struct Conditionals {
  std::size_t size, columns, changes;
  /// The factor of the covariance matrix, and then a triangle for each of its changes.
  const double *factor, *triangles;
  /// 1 for the lanes that count, and 0 for the others.
  const double* used;
  /// A vector of `size` for each column, then room for one for each change, and for one more.
  double* vectors;
};

struct ScoringKernels {
  /// Adds each lane's share of a likelihood's sums (Guinness 2021) to `sums`: the Gram matrix, and
  /// for each change its trace, its slope of that matrix and its row of the information. Only lower
  /// triangles are written.
  void (*add_conditionals)(const Conditionals& batch, double* sums);
  /// out = a value + slope (b moved + c x), plus its old value if `add`.
  void (*linear_change)(double a, double b, double c, const double* value, const double* slope,
                        const double* moved, const double* x, bool add, std::size_t count,
                        double* out);
  /// Replaces a function's values at x (1 + step) by its slopes, or by 0 where x is 0.
  void (*difference_quotients)(const double* x, const double* value, double step, std::size_t count,
                               double* ahead);
};

BOCHNER_KERNELS(ScoringKernels, scoring)

}  // namespace bochner::simd
