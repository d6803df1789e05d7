#pragma once

#include "simd/dispatch.hpp"

namespace bochner::simd {

struct DenseKernels {
  /// Turns the first `rows` of a symmetric matrix's upper triangle into those of its Cholesky
  /// factor. Rows are padded to whole vectors, and entries left of the diagonal are scratch.
  /// Returns false if a pivot is not above `least_pivot`.
  bool (*factor)(double* matrix, std::size_t rows, std::size_t columns, std::size_t stride,
                 double least_pivot);
  /// After `factor`: solves its first `rows` for the column that follows them. `out` has a vector
  /// to spare.
  void (*substitute)(const double* matrix, std::size_t rows, std::size_t stride, double* out);
  /// Writes x[j] - x[i] for j >= i, row after row. Both arrays have a vector to spare.
  void (*differences)(const double* x, std::size_t size, double* packed);
  /// Spreads such a triangle over the rows of a matrix, each of which has a vector to spare.
  void (*unpack)(const double* packed, std::size_t size, std::size_t stride, double* matrix);
  /// Takes x y' + y x' off the upper triangle of such a matrix. Reads x and y in whole vectors.
  void (*subtract_products)(const double* x, const double* y, std::size_t size, std::size_t stride,
                            double* matrix);
  /// row += x y, entry by entry.
  void (*add_products)(const double* x, const double* y, std::size_t count, double* row);
  /// row += a x + b y
  void (*add_two)(double a, const double* x, double b, const double* y, std::size_t count,
                  double* row);
};

BOCHNER_KERNELS(DenseKernels, dense)

}  // namespace bochner::simd
