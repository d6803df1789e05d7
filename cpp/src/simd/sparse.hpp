#pragma once

#include "simd/dispatch.hpp"

namespace bochner::simd {

struct SparseKernels {
  /// Writes the products of compressed rows with `x`. Row i ends at entry ends[i].
  void (*multiply)(const std::uint32_t* ends, std::size_t rows, const std::uint32_t* columns,
                   const double* values, const double* x, double* out);
};

BOCHNER_KERNELS(SparseKernels, sparse)

}  // namespace bochner::simd
