#pragma once

#include "simd/dispatch.hpp"

namespace bochner::simd {

/// A small row-major matrix. A whole vector may be read from any of its entries.
struct PairBlock {
  const double* entries;
  std::size_t rows, columns, stride;
};

/// Some numbered points, padded to whole vectors, and the metric that measures their lags.
struct Candidates {
  const double* x[3];
  const std::uint32_t* numbers;
  std::size_t count;
  const double* metric[3];
};

struct PairBlockKernels {
  /// Writes the numbers and distances of the candidates that are within reach of a point, and
  /// returns their count. Both arrays need room for all, and a vector to spare.
  std::size_t (*within)(const double* from, const Candidates& candidates, double reach,
                        std::uint32_t* numbers, double* distances);
  /// The distances from `from` to the points x[axis][i]. Reads and writes whole vectors.
  void (*distances)(const double* from, const double* const* x, std::size_t count, double* out);
  /// For each of `sets` rows of `in`, which has a weight for each row of the block: adds the
  /// weighted sum of the block's rows to that row of `out`.
  void (*weigh_rows)(const PairBlock& block, const double* in, std::size_t in_stride,
                     std::size_t sets, double* out, std::size_t out_stride);
  /// The same for the block's transpose. Reads `in` in whole vectors.
  void (*weigh_columns)(const PairBlock& block, const double* in, std::size_t in_stride,
                        std::size_t sets, double* out, std::size_t out_stride);
};

BOCHNER_KERNELS(PairBlockKernels, pair_blocks)

}  // namespace bochner::simd
