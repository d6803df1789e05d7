#pragma once

#include <cstddef>
#include <optional>

#include "analysis/kriging/all_data.hpp"
#include "analysis/kriging/target_batch.hpp"

namespace bochner {

/// Upper bounds on the kriging variances of all the data, from a part of them for each tile.
///
/// A bound's excess is the mean square by which the tile's prediction misses that of all the data.
/// So it is measured at every target, on a few random fields whose exact predictions are known, and
/// the targets where it is large get twice the data.
class VarianceBounds {
 public:
  /// It solves for `trend` if it needs it and that is still empty.
  VarianceBounds(const AllData& all, const Block& block, std::optional<AllData::TrendDuals>& trend);

  /// Writes one for each target, and returns an estimate of their largest excess.
  double compute(const TargetBatch& batch, double* variances, const Context& context);

 private:
  class Trials;
  void bound(const Subsystem& local, std::span<const std::uint32_t> targets, const Trials& trials,
             double* variances, double* excesses, const Context& context) const;
  /// Returns by how much it may be too large.
  double add_trend_term(const TargetBatch& batch, double* variances, const Context& context);

  const AllData& all_;
  const Block& block_;
  std::optional<AllData::TrendDuals>& trend_;
  /// That of the trend which a tile estimates for itself.
  int degree_;
};

}  // namespace bochner
