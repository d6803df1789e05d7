#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "bochner/model.hpp"
#include "support/context.hpp"
#include "support/kd_tree.hpp"

namespace bochner {

/// The product of one term's covariance matrix with vectors, pair by pair. It stores no entry, and
/// skips the pairs that are out of reach.
class PairSums {
 public:
  /// Correlations below `negligible` may be left out. Equal sets take half the time.
  PairSums(Component term, std::span<const Vector> targets, std::span<const Vector> sources,
           double negligible, const Context& context);

  /// Adds a row of `out` for each of `sets` rows of weights. A row's bits depend on no other.
  void add(const double* weights, std::size_t sets, double* out, const Context& context) const;

 private:
  struct Pass;
  void add_leaves(const KdTree::Cell& to, const KdTree::Cell& from, bool both_ways,
                  const Pass& pass, double* entries) const;
  void add_symmetric(const Pass& pass, const Context& context) const;

  Component term_;
  double squared_reach_;
  std::shared_ptr<const KdTree> sources_, targets_;
};

}  // namespace bochner
