#pragma once

#include "simd/dispatch.hpp"

namespace bochner::simd {

/// Philox4x32-10 (Salmon et al., "Parallel random numbers: as easy as 1, 2, 3"). The counter is
/// (block, stream), low words first. A block gives 128 bits, or two normals by Box and Muller.
struct PhiloxKernels {
  /// Writes two words for each of `count` consecutive blocks.
  void (*words)(std::uint64_t key, std::uint64_t stream, std::uint64_t first, std::size_t count,
                std::uint64_t* out);
  /// Writes two normals for each of `count` consecutive blocks.
  void (*normal_pairs)(std::uint64_t key, std::uint64_t stream, std::uint64_t first,
                       std::size_t count, double* out);
  /// Writes the first normal of each listed block.
  void (*normals_at)(std::uint64_t key, std::uint64_t stream, const std::uint64_t* blocks,
                     std::size_t count, double* out);
};

BOCHNER_KERNELS(PhiloxKernels, philox)

}  // namespace bochner::simd
