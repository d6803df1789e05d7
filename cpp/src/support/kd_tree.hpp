#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "support/context.hpp"
#include "support/geometry.hpp"

namespace bochner {

/// The squared distance between two boxes, never above that of two of their points as computed.
inline double squared_gap(const Box& a, const Box& b) {
  double total = 0;
  for (int k = 0; k < 3; ++k) {
    const double gap = std::max(a.low[k] - b.high[k], b.low[k] - a.high[k]);
    const double twice = gap + std::abs(gap);  // max(gap, 0) would compile to a branch
    total += twice * twice;
  }
  return total / 4;
}

/// Points in a balanced tree of boxes. Neighbours in space lie close in its order.
class KdTree {
 public:
  struct Cell {
    Box box;
    /// Its points, in the tree's order.
    std::uint32_t first = 0, count = 0;
  };

  KdTree(std::span<const Vector> points, std::size_t leaf_size, const Context& context);

  /// The indices of the points, in the tree's order.
  [[nodiscard]] std::span<const std::uint32_t> order() const { return order_; }
  /// The coordinates in that order, padded to whole vectors.
  [[nodiscard]] const double* axis(int k) const { return x_[k].data(); }
  [[nodiscard]] Vector point(std::size_t place) const {
    return {x_[0][place], x_[1][place], x_[2][place]};
  }
  /// The children of cell i are 2 i + 1 and 2 i + 2.
  [[nodiscard]] std::span<const Cell> cells() const { return cells_; }
  [[nodiscard]] std::span<const Cell> leaves() const {
    return std::span(cells_).subspan(cells_.size() / 2);
  }

  /// Something of each point, in the tree's order: there those of neighbours share cache lines.
  template <class T>
  [[nodiscard]] std::vector<T> arranged(const T* items) const {
    std::vector<T> result(order_.size());
    std::ranges::transform(order_, result.begin(), [=](std::uint32_t i) { return items[i]; });
    return result;
  }

  /// Calls `scan` on each leaf within the squared distance `bound` of a box, nearer ones first.
  /// `scan` may lower the bound.
  template <class Scan>
  void visit(const Box& at, const double& bound, const Scan& scan, std::size_t node = 0) const {
    if (2 * node + 1 >= cells_.size()) return scan(cells_[node]);
    const double left = squared_gap(cells_[2 * node + 1].box, at),
                 right = squared_gap(cells_[2 * node + 2].box, at);
    if (std::min(left, right) <= bound) visit(at, bound, scan, 2 * node + (left <= right ? 1 : 2));
    if (std::max(left, right) <= bound) visit(at, bound, scan, 2 * node + (left <= right ? 2 : 1));
  }

 private:
  std::vector<Cell> cells_;
  std::vector<std::uint32_t> order_;
  std::array<std::vector<double>, 3> x_;
};

}  // namespace bochner
