#include "simd/sparse.hpp"

#include "simd/vector.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace {

void multiply_rows(const std::uint32_t* ends, size_t rows, const std::uint32_t* columns,
                   const double* values, const double* x, double* out) {
  for (size_t i = 0, e = 0; i < rows; ++i) {
    double even = 0, odd = 0;
    for (; e + 1 < ends[i]; e += 2) {
      even += values[e] * x[columns[e]];
      odd += values[e + 1] * x[columns[e + 1]];
    }
    if (e < ends[i]) even += values[e] * x[columns[e]];
    e = ends[i];
    out[i] = even + odd;
  }
}

}  // namespace

const SparseKernels sparse_table{multiply_rows};

}  // namespace bochner::simd::BOCHNER_ISA
