#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "analysis/search_space.hpp"
#include "support/neighbor_search.hpp"

namespace bochner {

/// A moving neighbourhood. Of the data within `max_distance` it keeps the nearest `per_sector` in
/// each quadrant or octant, and then the nearest `count` of those, in the model's metric.
struct Search {
  std::optional<std::size_t> count = 32;
  /// None, a Euclidean radius, or semi-axes along the axes of the model's strongest term.
  std::vector<double> max_distance;
  /// A target with fewer has no prediction.
  std::size_t min_count = 1;
  std::optional<std::size_t> per_sector;

  [[nodiscard]] bool is_count_alone() const { return count && max_distance.empty() && !per_sector; }
};

/// The data, arranged for a Search.
class Neighborhoods {
 public:
  Neighborhoods(const Model& model, int dim, std::span<const Vector> points, Search search,
                const Context& context);

  /// What a thread needs to search with.
  class Finder {
   public:
    explicit Finder(const Neighborhoods& all)
        : all_(all),
          nearest_(all.tree_, all.most().value_or(0)),
          one_more_(all.tree_, all.most().value_or(0) + 1) {}
    /// Nearest first, and valid until the next call. `skips` may be empty.
    std::span<const Neighbor> operator()(const Vector& target,
                                         const std::function<bool(std::uint32_t)>& skips = {});

   private:
    /// A cell of the tree, or a point.
    struct Candidate {
      double squared_distance;
      std::int64_t index;  // negative for a cell, which so comes before a point as far
      std::uint32_t place;
    };
    void offer(std::size_t cell, const Vector& target, const Vector& place);
    [[nodiscard]] bool has_room(const Box& box, const Vector& target) const;

    const Neighborhoods& all_;
    NeighborSearch nearest_, one_more_;
    std::vector<Candidate> heap_;
    std::vector<Neighbor> found_;
    std::array<std::size_t, 8> taken_{};
  };

  [[nodiscard]] const Search& search() const { return search_; }
  [[nodiscard]] const KdTree& tree() const { return tree_; }
  /// In the tree's order.
  [[nodiscard]] const Vector& point(std::size_t place) const { return points_[place]; }
  /// The most neighbours that a target can have, unless only a distance limits them.
  [[nodiscard]] std::optional<std::size_t> most() const;

 private:
  /// In coordinates in which the reach is the unit ball.
  [[nodiscard]] Vector in_reaches(const Vector& lag) const;
  [[nodiscard]] bool reaches(const Vector& lag) const;

  int dim_;
  Search search_;
  SearchSpace space_;
  KdTree tree_;
  std::vector<Vector> points_;
  std::array<Vector, 3> reach_rows_{};
  /// For each cell: its box as the user has it, and `in_reaches` from the first point.
  std::vector<Box> plain_boxes_, reach_boxes_;
};

}  // namespace bochner
