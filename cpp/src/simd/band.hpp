#pragma once

#include "simd/dispatch.hpp"

namespace bochner::simd {

/// A few rows of a banded matrix times long rows of values.
struct BandRows {
  static constexpr std::size_t most = 8;

  /// Row-major, `depth` by `most`; those past `rows` are 0.
  const double* weights;
  std::size_t rows, depth;
  /// `depth` rows of input and `rows` of output, each of `count` values and `stride` from the last.
  const double* in;
  double* out;
  std::size_t count, stride;
  double factor;
  /// Whether to add to the output, or overwrite it.
  bool add;
};

struct BandKernels {
  /// Unlike `product`, it walks along the rows, which suits those that are not in the cache.
  void (*combine)(const BandRows& band);
};

BOCHNER_KERNELS(BandKernels, band)

}  // namespace bochner::simd
