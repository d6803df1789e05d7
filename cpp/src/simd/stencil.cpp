#include "simd/stencil.hpp"

#include "simd/vector.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace {

void convolve(const double* in, const size_t* offsets, const double* weights, size_t taps,
              size_t count, double* out) {
  constexpr size_t ways = 8;
  for (size_t i = 0; i < count; i += ways * lanes) {
    Vec total[ways] = {};
    for (size_t t = 0; t < taps; ++t) {
      BOCHNER_UNROLL
      for (size_t w = 0; w < ways; ++w)
        total[w] += weights[t] * load(in + offsets[t] + i + w * lanes);
    }
    BOCHNER_UNROLL
    for (size_t w = 0; w < ways; ++w) store(out + i + w * lanes, total[w]);
  }
}

void blend(const double* centre, const size_t* offsets, const double* gains, size_t taps,
           size_t count, double* out) {
  constexpr size_t rows = StencilKernels::blended_rows;
  for (size_t i = 0; i < count; i += lanes) {
    Vec total[rows] = {};
    for (size_t t = 0; t < taps; ++t) {
      const Vec gain = load(gains + t * count + i);
      const double *after = centre + i + offsets[t], *before = centre + i - offsets[t];
      BOCHNER_UNROLL
      for (size_t r = 0; r < rows; ++r)
        total[r] += gain * (load(after + r * count) + load(before + r * count));
    }
    BOCHNER_UNROLL
    for (size_t r = 0; r < rows; ++r) store(out + r * count + i, total[r]);
  }
}

double dot(const double* a, size_t a_stride, const double* b, size_t b_stride, size_t rows,
           size_t columns) {
  Vec total{};
  double rest = 0;
  for (size_t r = 0; r < rows; ++r, a += a_stride, b += b_stride) {
    Vec even{}, odd{};
    size_t j = 0;
    for (; j + 2 * lanes <= columns; j += 2 * lanes) {
      even += load(a + j) * load(b + j);
      odd += load(a + j + lanes) * load(b + j + lanes);
    }
    double tail = 0;
    for (; j < columns; ++j) tail += a[j] * b[j];
    total += even + odd;
    rest += tail;
  }
  return sum(total) + rest;
}

}  // namespace

const StencilKernels stencil_table{convolve, blend, dot};

}  // namespace bochner::simd::BOCHNER_ISA
