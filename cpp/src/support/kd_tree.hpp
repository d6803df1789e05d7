#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "support/context.hpp"
#include "support/geometry.hpp"

namespace bochner {

struct Neighbor {
  double squared_distance;
  std::uint32_t index;

  bool operator<(const Neighbor& other) const {
    return squared_distance < other.squared_distance ||
           (squared_distance == other.squared_distance && index < other.index);
  }
};

/// Points in a balanced tree of boxes. Searches are thread-safe, and break ties by index.
class KdTree {
 public:
  struct Box {
    Vector low, high;
    /// Its points, in the tree's order.
    std::uint32_t first, count;
  };

  /// `leaf_size` is at most 256.
  KdTree(std::span<const Vector> points, std::size_t leaf_size, const Context& context);

  /// Writes the `count` nearest among the points with an index below `limit`, nearest first, and
  /// returns how many there were.
  std::size_t nearest(const Vector& to, std::size_t count, Neighbor* out,
                      std::uint32_t limit = std::numeric_limits<std::uint32_t>::max()) const;

  /// For each point in turn, the indices of its `count` nearest others. It searches for a whole
  /// leaf at once, so leaves must hold at most 16 points.
  [[nodiscard]] std::vector<std::uint32_t> nearest_others(std::size_t count,
                                                          const Context& context) const;

  /// The indices of the points in the tree's order, in which neighbours in space lie close.
  [[nodiscard]] std::span<const std::uint32_t> order() const { return order_; }
  /// The coordinates in that order, padded to whole vectors.
  [[nodiscard]] const double* axis(int k) const { return x_[k].data(); }
  [[nodiscard]] std::span<const Box> leaves() const {
    return std::span(boxes_).subspan(boxes_.size() / 2);
  }

 private:
  struct Search;
  struct LeafSearch;
  /// Lets the search `scan` each leaf that is within its `bound` of its box `at`, nearer ones
  /// first.
  template <class Searcher>
  void visit(std::size_t node, Searcher& search) const;

  std::vector<Box> boxes_;  // the children of box i are 2 i + 1 and 2 i + 2
  std::vector<std::uint32_t> order_;
  std::array<std::vector<double>, 3> x_;
};

/// The squared distance between two boxes, never above that of two of their points as computed.
inline double squared_gap(const KdTree::Box& a, const KdTree::Box& b) {
  double total = 0;
  for (int k = 0; k < 3; ++k) {
    const double gap = std::max(a.low[k] - b.high[k], b.low[k] - a.high[k]);
    const double twice = gap + std::abs(gap);  // max(gap, 0) would compile to a branch
    total += twice * twice;
  }
  return total / 4;
}

}  // namespace bochner
