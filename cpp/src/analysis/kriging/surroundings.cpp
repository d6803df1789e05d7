#include "analysis/kriging/surroundings.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "support/geometry.hpp"

namespace bochner {
namespace {

/// In sides of a cell. The data within the margin are always chosen, and beyond it a close pair
/// counts as at least so far apart. Both are by trial on uniform data, lines, holes and clusters.
constexpr double margin = 0.25, least_length = 0.02;

}  // namespace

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

/// The score is a distance over the power 3/4 of a datum's length. With a power of 1 every coarser
/// level would get as many data; with 0, only the nearest would count.
std::vector<std::uint32_t> Surroundings::best(const Box& cell, std::size_t count,
                                              bool by_distance) const {
  const double side = std::ranges::max(cell.extent());
  const auto score = [&](const Box& box, double length) {
    const double gap = std::sqrt(squared_gap(box, cell)) / side,
                 ratio = gap / (length / side + least_length);
    if (by_distance) return gap;
    return gap <= margin ? 0 : ratio * ratio * ratio * gap;
  };
  std::vector<std::pair<double, std::uint32_t>> kept;
  double bound = infinity;
  const auto keep_best = [&] {
    if (kept.size() <= count) return;
    std::ranges::nth_element(kept, kept.begin() + signed_size(count - 1));
    kept.resize(count);
    bound = kept.back().first;
  };
  const std::span<const KdTree::Cell> cells = tree_.cells();
  for (std::vector<std::pair<double, std::size_t>> open{{0, 0}}; !open.empty();) {
    const auto [lowest, c] = open.back();
    open.pop_back();
    if (lowest > bound) continue;
    if (2 * c + 1 < cells.size()) {
      for (const std::size_t child : {2 * c + 1, 2 * c + 2})
        open.emplace_back(score(cells[child].box, longest_[child]), child);
      const auto gap = [&](std::size_t child) { return squared_gap(cells[child].box, cell); };
      if (gap(2 * c + 1) < gap(2 * c + 2)) std::swap(open.back(), open[open.size() - 2]);
      continue;
    }
    for (std::size_t i = cells[c].first; i < cells[c].first + cells[c].count; ++i) {
      const double own = score({tree_.point(i), tree_.point(i)}, lengths_[i]);
      if (own <= bound) kept.emplace_back(own, tree_.order()[i]);
    }
    if (kept.size() > count + count / 2) keep_best();
  }
  keep_best();
  std::vector<std::uint32_t> chosen(kept.size());
  std::ranges::transform(kept, chosen.begin(), [](const auto& entry) { return entry.second; });
  std::ranges::sort(chosen);
  return chosen;
}

}  // namespace bochner
