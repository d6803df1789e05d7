#pragma once

#include "simd/dispatch.hpp"

namespace bochner::simd {

struct StencilKernels {
  /// The values that `convolve` may read and write beyond its count.
  static constexpr std::size_t overrun = 8 * max_lanes;
  static constexpr std::size_t blended_rows = 8;

  /// out[i] = the sum over the taps t of weights[t] in[offsets[t] + i].
  void (*convolve)(const double* in, const std::size_t* offsets, const double* weights,
                   std::size_t taps, std::size_t count, double* out);
  /// For `blended_rows` consecutive rows of `count` values, a whole number of vectors: the sum over
  /// the taps t of row t of `gains` times the sum of the rows offsets[t] after and before.
  void (*blend)(const double* centre, const std::size_t* offsets, const double* gains,
                std::size_t taps, std::size_t count, double* out);
  /// The sum of the products of two blocks of `rows` by `columns`.
  double (*dot)(const double* a, std::size_t a_stride, const double* b, std::size_t b_stride,
                std::size_t rows, std::size_t columns);
};

BOCHNER_KERNELS(StencilKernels, stencil)

}  // namespace bochner::simd
