#pragma once

#include "simd/dispatch.hpp"

namespace bochner::simd {

/// C += factor A B, with A of rows x depth and B of depth x columns, all row-major.
struct Product {
  std::size_t rows, columns, depth;
  const double* a;
  std::size_t a_stride;
  const double* b;
  std::size_t b_stride;
  double* c;
  std::size_t c_stride;
  double factor = 1;
};

struct ProductKernels {
  /// Unlike a BLAS, it gives an entry the same bits however the rows and columns are split up.
  void (*add)(const Product& product);
};

BOCHNER_KERNELS(ProductKernels, product)

}  // namespace bochner::simd
