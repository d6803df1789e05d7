#include "simd/band.hpp"

#include "simd/vector.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace {

/// As many as keep their sums in registers.
constexpr size_t rows_at_once = lanes == 8 ? 8 : 4;

/// Only the last of the vectors may be partial, with `last` values.
template <size_t Vectors>
BOCHNER_INLINE void combine_columns(const BandRows& band, size_t row, size_t column, size_t last) {
  Vec total[rows_at_once][Vectors] = {};
  const double *in = band.in + column, *weights = band.weights + row;
  const size_t stride = band.stride;
  for (size_t k = 0; k < band.depth; ++k, in += stride, weights += BandRows::most) {
    Vec values[Vectors];
    BOCHNER_UNROLL
    for (size_t v = 0; v < Vectors; ++v) values[v] = load(in + v * lanes, last);
    BOCHNER_UNROLL
    for (size_t r = 0; r < rows_at_once; ++r) {
      BOCHNER_UNROLL
      for (size_t v = 0; v < Vectors; ++v) total[r][v] += weights[r] * values[v];
    }
  }
  const double factor = band.factor;
  const bool add = band.add;
  const size_t rows = band.rows - row;
  double* out = band.out + row * stride + column;
  BOCHNER_UNROLL
  for (size_t r = 0; r < rows_at_once; ++r, out += stride) {
    if (r >= rows) continue;
    BOCHNER_UNROLL
    for (size_t v = 0; v < Vectors; ++v) {
      __builtin_prefetch(out + (v + 2 * Vectors) * lanes, 1, 2);
      store(out + v * lanes, (add ? load(out + v * lanes, last) : Vec{}) + factor * total[r][v],
            last);
    }
  }
}

void combine_rows(const BandRows& band) {
  for (size_t row = 0; row < band.rows; row += rows_at_once) {
    size_t column = 0;
    for (; column + 3 * lanes <= band.count; column += 3 * lanes)
      combine_columns<3>(band, row, column, lanes);
    for (; column + lanes <= band.count; column += lanes)
      combine_columns<1>(band, row, column, lanes);
    if (column < band.count) combine_columns<1>(band, row, column, band.count - column);
  }
}

}  // namespace

const BandKernels band_table{combine_rows};

}  // namespace bochner::simd::BOCHNER_ISA
