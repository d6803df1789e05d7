#include "simd/dense.hpp"

#include "simd/vector.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace {

/// Takes the rows above off some vectors of row r.
template <size_t Vectors>
BOCHNER_INLINE void eliminate(double* matrix, size_t stride, size_t r, size_t column) {
  Vec total[Vectors];
  double* row = matrix + r * stride + column;
  BOCHNER_UNROLL
  for (size_t v = 0; v < Vectors; ++v) total[v] = load(row + v * lanes);
  for (const double* above = matrix; above != matrix + r * stride; above += stride) {
    BOCHNER_UNROLL
    for (size_t v = 0; v < Vectors; ++v) total[v] -= above[r] * load(above + column + v * lanes);
  }
  BOCHNER_UNROLL
  for (size_t v = 0; v < Vectors; ++v) store(row + v * lanes, total[v]);
}

template <size_t Most>
BOCHNER_INLINE void eliminate_up_to(size_t vectors, double* matrix, size_t stride, size_t r,
                                    size_t column) {
  if (vectors >= Most) return eliminate<Most>(matrix, stride, r, column);
  if constexpr (Most > 1) eliminate_up_to<Most - 1>(vectors, matrix, stride, r, column);
}

bool factor(double* matrix, size_t rows, size_t columns, size_t stride, double least_pivot) {
  constexpr size_t most = 9;
  const size_t vectors = (columns + lanes - 1) / lanes;
  for (size_t r = 0; r < rows; ++r) {
    for (size_t v = r / lanes; v < vectors; v += most)
      eliminate_up_to<most>(vectors - v, matrix, stride, r, v * lanes);
    double* row = matrix + r * stride;
    if (!(row[r] > least_pivot)) return false;
    const double inverse = 1 / __builtin_sqrt(row[r]);
    for (size_t v = r / lanes; v < vectors; ++v)
      store(row + v * lanes, load(row + v * lanes) * inverse);
  }
  return true;
}

void differences(const double* x, size_t size, double* packed) {
  for (size_t i = 0; i < size; packed += size - i++) {
    const double own = x[i];
    for (size_t j = i; j < size; j += lanes) store(packed + j - i, load(x + j) - own);
  }
}

void unpack(const double* packed, size_t size, size_t stride, double* matrix) {
  for (size_t i = 0; i < size; packed += size - i++, matrix += stride) {
    store(matrix + i / lanes * lanes, Vec{});
    for (size_t j = i; j < size; j += lanes) store(matrix + j, load(packed + j - i));
  }
}

void add_two(double a, const double* x, double b, const double* y, size_t count, double* row) {
  for (size_t i = 0; i < count; i += lanes) {
    const size_t left = count - i;
    store(row + i, load(row + i, left) + a * load(x + i, left) + b * load(y + i, left), left);
  }
}

}  // namespace

const DenseKernels dense_table{factor, differences, unpack, add_two};

}  // namespace bochner::simd::BOCHNER_ISA
