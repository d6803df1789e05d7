#pragma once

#include "simd/dispatch.hpp"

namespace bochner::simd {

/// Elementwise functions. The output may be the input.
struct ArrayKernels {
  /// exp(-x), for x >= -709.
  void (*exp_negative)(const double* x, std::size_t count, double* out);
  /// Replaces x >= 0 by exp(-x) times the polynomial with these coefficients of 1, x, x^2, ...
  void (*damped_polynomial)(const double* coefficients, std::size_t terms, std::size_t count,
                            double* x);
  /// x^exponent, for x >= 0 and a positive exponent.
  void (*power)(const double* x, double exponent, std::size_t count, double* out);
  /// sqrt(max(x, 0) factor). Returns the sum of the negative x and lowers `least` to the smallest.
  double (*clipped_root)(const double* x, double factor, std::size_t count, double* out,
                         double* least);
  /// The lengths of the 3-vectors start + (first + i) step.
  void (*line_lengths)(const double* start, const double* step, double first, std::size_t count,
                       double* out);
  /// The lengths of the vectors x[axis][i] under the matrix with the rows a, b and c.
  void (*lengths)(int dim, const double* const* x, const double* a, const double* b,
                  const double* c, std::size_t count, double* out);
  /// Multiplies `out` by `factor`, and adds `mark` where the vector x[axis][i] is 0.
  void (*scale_and_mark_zeros)(int dim, const double* const* x, double factor, double mark,
                               std::size_t count, double* out);
  /// The largest |a - b - offset|.
  double (*largest_gap)(const double* a, const double* b, double offset, std::size_t count);
  /// out += factor x
  void (*add_scaled)(const double* x, double factor, std::size_t count, double* out);
  /// Multiplies `count` complex values by real weights and a common factor, into another array.
  void (*scale_pairs)(const double* pairs, const double* weights, double factor, std::size_t count,
                      double* out);
  void (*scale_pairs_to_float)(const double* pairs, const double* weights, double factor,
                               std::size_t count, float* out);
};

BOCHNER_KERNELS(ArrayKernels, arrays)

}  // namespace bochner::simd
