#include "analysis/kriging/surroundings.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <functional>
#include <numeric>
#include <queue>
#include <utility>

#include "support/geometry.hpp"

namespace bochner {
static double env(const char* n, double d) { return getenv(n) ? atof(getenv(n)) : d; }

Surroundings::Surroundings(int dim, std::span<const Vector> places, std::span<const double> lengths,
                           const Context& context)
    : dim_(dim),
      tree_(places, 8, context),
      lengths_(tree_.arranged(lengths.data())),
      longest_(tree_.cells().size()) {
  const std::span<const KdTree::Cell> cells = tree_.cells();
  const double diameter = length(cells[0].box.extent());
  for (double& own : lengths_) own = std::min(own, diameter);
  for (std::size_t c = cells.size(); c-- > 0;) {
    longest_[c] =
        2 * c + 1 < cells.size()
            ? std::max(longest_[2 * c + 1], longest_[2 * c + 2])
            : std::ranges::max(std::span(lengths_).subspan(cells[c].first, cells[c].count));
  }
}

bool Surroundings::is_crowded(const Box& cell, std::size_t most) const {
  static const double margin = env("MARGIN", 0.5);
  double bound = std::pow(std::ranges::max(cell.extent()) * margin, 2);
  std::size_t count = 0;
  tree_.visit(cell, bound, [&](const KdTree::Cell& leaf) {
    for (std::size_t i = leaf.first; i < leaf.first + leaf.count; ++i)
      count += squared_gap({tree_.point(i), tree_.point(i)}, cell) <= bound ? 1 : 0;
    if (count > most) bound = -1;
  });
  return count > most;
}

std::vector<Tile> Surroundings::tiles(std::span<const Vector> targets, std::size_t most,
                                      const Context& context) const {
  constexpr std::size_t most_targets = 1536;
  const Box& data = tree_.cells()[0].box;
  const double unit = data.low == data.high ? 1 : std::ranges::max(data.extent());
  // Each cell that touches the data's corner is halved while it is large, whatever the first is.
  double half = 2 * unit;
  for (const Vector& x : targets) {
    for (int k = 0; k < dim_; ++k) {
      while (std::abs(x[k] - data.low[k]) >= half) half *= 2;
    }
  }
  std::vector<std::uint32_t> order(targets.size());
  std::iota(order.begin(), order.end(), 0U);
  std::vector<Tile> tiles;
  const std::function<void(Box, int, std::span<std::uint32_t>)> divide =
      [&](Box from_corner, int axis, std::span<std::uint32_t> members) {
        if (members.empty()) return;
        const Box cell{combine({data.low, from_corner.low}, {1, 1, 0}),
                       combine({data.low, from_corner.high}, {1, 1, 0})};
        const double side = from_corner.extent()[axis];
        const bool at_corner = side > unit && squared_gap(from_corner, {Vector{}, Vector{}}) == 0;
        if (!at_corner && (side < 1e-9 * unit || !is_crowded(cell, most))) {
          context.checkpoint(0);
          for (std::size_t first = 0; first < members.size(); first += most_targets) {
            const auto part =
                members.subspan(first, std::min(most_targets, members.size() - first));
            tiles.push_back({cell, {part.begin(), part.end()}});
          }
          return;
        }
        const double middle = (from_corner.low[axis] + from_corner.high[axis]) / 2;
        const auto upper = std::ranges::partition(
            members, [&](std::uint32_t t) { return targets[t][axis] - data.low[axis] < middle; });
        Box below = from_corner;
        below.high[axis] = from_corner.low[axis] = middle;
        divide(below, (axis + 1) % dim_, {members.begin(), upper.begin()});
        divide(from_corner, (axis + 1) % dim_, upper);
      };
  Box root{Vector{}, Vector{}};
  for (int k = 0; k < dim_; ++k) std::tie(root.low[k], root.high[k]) = std::pair(-half, half);
  divide(root, 0, order);
  return tiles;
}

std::vector<std::uint32_t> Surroundings::around(const Box& cell, std::size_t count) const {
  static const double alpha = env("ALPHA", 0.75), near = env("NEAR", 0.1),
                      least = env("LEAST", 0.05);
  const double side = std::ranges::max(cell.extent());
  const auto score = [&](const Box& box, double length) {
    return (std::sqrt(squared_gap(box, cell)) + near * side) /
           std::pow(length + least * side, alpha);
  };
  // Cells of the tree have negative numbers.
  using Entry = std::pair<double, std::int64_t>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
  const std::span<const KdTree::Cell> cells = tree_.cells();
  std::vector<std::uint32_t> chosen;
  for (queue.emplace(0, -1); !queue.empty() && chosen.size() < count;) {
    const std::int64_t number = queue.top().second;
    queue.pop();
    if (number >= 0) {
      chosen.push_back(static_cast<std::uint32_t>(number));
      continue;
    }
    const auto c = static_cast<std::size_t>(-1 - number);
    for (std::size_t child = 2 * c + 1; child < std::min(2 * c + 3, cells.size()); ++child)
      queue.emplace(score(cells[child].box, longest_[child]), -1 - signed_size(child));
    if (2 * c + 1 < cells.size()) continue;
    for (std::size_t i = cells[c].first; i < cells[c].first + cells[c].count; ++i)
      queue.emplace(score({tree_.point(i), tree_.point(i)}, lengths_[i]), tree_.order()[i]);
  }
  return chosen;
}

}  // namespace bochner
