#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "bochner/domain.hpp"
#include "support/geometry.hpp"
#include "support/output.hpp"

namespace bochner {

/// A grid, continued to hold some points, and where they lie on it.
struct Cover {
  /// It has at most `most_nodes`. Points off the nodes get `margin` more nodes on each side.
  Cover(const Domain& targets, std::span<const Vector> points, double most_nodes,
        std::size_t margin = 0);

  /// What a method that draws whole grids can afford beside these targets.
  static double affordable(const Domain& targets);

  /// A window of the targets as one of the cover.
  [[nodiscard]] Window shifted(Window window) const;
  /// The number of the node at or just below a point's position.
  [[nodiscard]] std::size_t node_of(std::size_t point) const;
  [[nodiscard]] bool all_on_nodes() const;

  Domain grid;
  /// The targets' first node.
  Shape offset{};
  /// False if some points are too far out.
  bool complete = true;
  /// In cells from the first node. Those that are too far out are moved to the edge.
  std::vector<Vector> positions;
  std::vector<char> on_node;
};

/// Stores a window of a whole field.
void crop(const double* whole, const Shape& shape, const Window& window, Output out);
/// Adds a field to its window, which has steps of 1, of a whole one.
void add_into(const double* field, const Window& window, const Shape& shape, double* whole);

}  // namespace bochner
