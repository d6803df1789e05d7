#pragma once

#include <limits>

#include "support/kd_tree.hpp"

namespace bochner {

struct Neighbor {
  double squared_distance;
  /// Among the points as they were given, and in the tree's order.
  std::uint32_t index, place;
};

/// Finds the nearest points of a tree, and breaks ties by index. It is fastest when each target
/// lies near the one before. A thread needs one of its own.
class NeighborSearch {
 public:
  NeighborSearch(const KdTree& tree, std::size_t wanted);

  /// The nearest among the points with an index below `limit`, nearest first; valid until the next
  /// call.
  std::span<Neighbor> operator()(const Vector& to,
                                 std::uint32_t limit = std::numeric_limits<std::uint32_t>::max());

 private:
  void scan(const KdTree::Cell& leaf, const Vector& to, std::uint32_t limit);
  /// Sorts the candidates into `nearest_`, and returns how many of them are wanted.
  std::size_t sort();

  const KdTree& tree_;
  std::size_t wanted_, count_ = 0;
  /// Candidates lie within this squared distance; the last searches ended near `last_`.
  double bound_ = infinity, last_ = infinity;
  std::vector<double> squared_;
  std::vector<std::uint32_t> places_, tied_;
  std::vector<float> keys_;
  std::vector<std::int32_t> ranks_;
  std::vector<Neighbor> nearest_;
};

/// For each point in turn, the indices of its `count` nearest others. It searches for a whole leaf
/// at once, so leaves must hold at most 16 points.
std::vector<std::uint32_t> nearest_others(const KdTree& tree, std::size_t count,
                                          const Context& context);

}  // namespace bochner
