#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "support/kd_tree.hpp"

namespace bochner {

/// Targets that are to share their neighbours.
struct Tile {
  Box cell;
  std::vector<std::uint32_t> targets;
};

/// Chooses the data that matter around a place: all that are near, and ever fewer further away. So
/// a dense line or borehole cannot hide the next one. All lengths are in the model's metric.
class Surroundings {
 public:
  /// `lengths` are those of a maximin order of the data.
  Surroundings(int dim, std::span<const Vector> places, std::span<const double> lengths,
               const Context& context);

  /// Cells are halved until at most `most` data lie in or by each. So a target's cell depends on
  /// the data alone. Tiles with many targets come in several parts.
  [[nodiscard]] std::vector<Tile> tiles(std::span<const Vector> targets, std::size_t most,
                                        const Context& context) const;
  /// The `count` data that matter most to a cell, in rising order.
  [[nodiscard]] std::vector<std::uint32_t> around(const Box& cell, std::size_t count) const {
    return best(cell, count, false);
  }
  [[nodiscard]] std::vector<std::uint32_t> nearest(const Box& cell, std::size_t count) const {
    return best(cell, count, true);
  }

 private:
  [[nodiscard]] std::vector<std::uint32_t> best(const Box& cell, std::size_t count,
                                                bool by_distance) const;
  [[nodiscard]] bool is_crowded(const Box& cell, std::size_t most) const;

  int dim_;
  KdTree tree_;
  /// In the tree's order, and the largest in each of its cells.
  std::vector<double> lengths_, longest_;
};

}  // namespace bochner
