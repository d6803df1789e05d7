#pragma once

#include "simd/dispatch.hpp"

namespace bochner::simd {

/// What a variogram averages over the values a and b of a pair.
enum class PairTerm : std::uint8_t { squared_difference, root_difference, product };

/// Pairs count if |lag.direction| + slack >= cosine |lag|.
struct Cone {
  double direction[3];
  double cosine;
  double slack = 0;
};

/// Sums over pairs, as wide as a vector so that one addition serves them all.
struct alignas(32) Tally {
  double lags = 0, terms = 0, pairs = 0, unused = 0;
};

/// Where pairs go. Those outside the cone count as having the lag 0.
struct Binning {
  static constexpr std::size_t cells = 8192, most_points = 128;
  /// Successive pairs often share a slot, and would wait on each other's sums.
  static constexpr std::size_t copies = 4;

  Cone cone;
  PairTerm term;
  /// A lag times this, rounded, is its cell; the last cell holds all longer lags.
  double per_lag;
  /// The slot of each cell. For a cell that spans several, -1 less the first of them.
  const std::int16_t* slots;
  /// The longest lag of each slot.
  const double* tops;
  /// `copies` for each slot.
  Tally* tallies;
};

struct BinningKernels {
  /// Adds the pairs of `from` with each of the points x[axis][i]. Each point's fourth coordinate is
  /// its value. Reads whole vectors.
  void (*add_pairs)(const double* from, const double* const* x, std::size_t count,
                    const Binning& binning);
};

BOCHNER_KERNELS(BinningKernels, binning)

}  // namespace bochner::simd
