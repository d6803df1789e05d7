#pragma once

#include "simd/dispatch.hpp"

namespace bochner::simd {

/// A few points side by side, each with its nearest others so far, nearest first.
struct Shortlists {
  static constexpr std::size_t size = 16;
  /// The coordinates, then the index.
  double point[4][size];
  /// `length` rows of each.
  double (*squared_distance)[size];
  double (*index)[size];
  std::size_t length;
};

struct PairKernels {
  static constexpr std::size_t ranked_together = 48;
  /// Offers each of the points x[axis][i] to every list but its own. Ties go to the lower index.
  void (*offer)(const double* const* x, const std::uint32_t* indices, std::size_t count,
                Shortlists& lists);
  /// The squared distances from `from` to the points x[axis][i]. Reads and writes whole vectors.
  void (*squared_distances)(const double* from, const double* const* x, std::size_t count,
                            double* out);
  /// How many of the values are smaller than each. Reads and writes whole groups of
  /// `ranked_together`.
  void (*ranks)(const float* values, std::size_t count, std::int32_t* out);
  /// Inverts the matrices [a c; c b] in place, and returns the sum of their log determinants:
  /// infinite if one of them is not positive.
  double (*invert_pairs)(double* a, double* b, double* c, std::size_t count);
  /// Multiplies the matrices [a c; c b] into the vectors (ends[i], ends[count + i]).
  void (*apply_pairs)(const double* a, const double* b, const double* c, const double* ends,
                      std::size_t count, double* out);
  /// out = sinh(factor asinh(x) + shift), and the logarithm of its slope unless `log_slope` is
  /// null.
  void (*sinh_arcsinh)(const double* x, double factor, double shift, std::size_t count, double* out,
                       double* log_slope);
};

BOCHNER_KERNELS(PairKernels, pairs)

}  // namespace bochner::simd
