#include "analysis/vecchia/order.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <tuple>

#include "simd/dispatch.hpp"
#include "simd/pairs.hpp"
#include "support/kd_tree.hpp"
#include "support/memory.hpp"
#include "support/neighbor_search.hpp"
#include "support/text.hpp"

namespace bochner {

// A heap would give the exact order, but jumps about in memory. Here each sweep through the tree
// takes every point that is nearly as far as the furthest.
MaximinOrder maximin_order(std::span<const Vector> points, const Context& context) {
  constexpr std::size_t leaf_size = 32;
  constexpr double nearly = 0.7;  // of the squared distance
  MaximinOrder order;
  if (points.empty()) return order;
  const KdTree tree(points, leaf_size, context.part(0, 0.3));
  std::vector<double> squared(points.size(), infinity);
  double furthest = infinity;
  const auto take = [&](std::size_t place) {
    order.indices.push_back(tree.order()[place]);
    order.lengths.push_back(std::sqrt(squared[place]));
    squared[place] = -1;
    if (order.indices.size() % 1024 == 0)
      context.checkpoint(0.3 + 0.7 * real(order.indices.size()) / real(points.size()));
    if (furthest == 0) return;
    const Vector x = tree.point(place);
    tree.visit({x, x}, furthest, [&](const KdTree::Cell& leaf) {
      std::array<double, leaf_size + simd::max_lanes> found;
      const std::array at{tree.axis(0) + leaf.first, tree.axis(1) + leaf.first,
                          tree.axis(2) + leaf.first};
      simd::pairs().squared_distances(x.data(), at.data(), leaf.count, found.data());
      for (std::size_t i = 0; i < leaf.count; ++i)
        squared[leaf.first + i] = std::min(squared[leaf.first + i], found[i]);
    });
  };
  std::vector<std::uint32_t> left(points.size());
  std::iota(left.begin(), left.end(), 0U);
  take(0);
  while (true) {
    std::erase_if(left, [&](std::uint32_t place) { return squared[place] < 0; });
    if (left.empty()) return order;
    furthest = 0;
    for (const std::uint32_t place : left) furthest = std::max(furthest, squared[place]);
    for (const std::uint32_t place : left) {
      if (squared[place] >= nearly * furthest) take(place);
    }
  }
}

MaximinOrder maximin_order(std::span<const Vector> points, std::span<const std::size_t> ends,
                           const Context& context) {
  if (ends.size() == 1) return maximin_order(points, context);
  // A run's lengths fall only roughly, so their least so far decides: each run keeps its order.
  std::vector<std::tuple<double, std::uint32_t, double>> all;
  for (std::size_t run = 0, first = 0; run < ends.size(); first = ends[run++]) {
    const MaximinOrder own =
        maximin_order(points.subspan(first, ends[run] - first), context.step(run, ends.size()));
    double least = infinity;
    for (std::size_t i = 0; i < own.indices.size(); ++i)
      all.emplace_back(least = std::min(least, own.lengths[i]), first + own.indices[i],
                       own.lengths[i]);
  }
  std::ranges::stable_sort(all, std::greater(),
                           [](const auto& entry) { return std::get<0>(entry); });
  MaximinOrder order;
  for (const auto& [least, index, length] : all) {
    order.indices.push_back(index);
    order.lengths.push_back(length);
  }
  return order;
}

std::vector<std::uint32_t> earlier_neighbors(std::span<const Vector> points, std::size_t count,
                                             const Context& context) {
  std::vector<std::uint32_t> all(points.size());
  std::iota(all.begin(), all.end(), 0U);
  return earlier_neighbors(points, all, count, context);
}

std::vector<std::uint32_t> earlier_neighbors(std::span<const Vector> points,
                                             std::span<const std::uint32_t> among,
                                             std::size_t count, const Context& context) {
  require(!among.empty(), "there are no points to be neighbours");
  const auto before = [&](std::size_t i) {
    return static_cast<std::uint32_t>(
        among.size() == points.size() ? i : std::ranges::lower_bound(among, i) - among.begin());
  };
  std::vector<Vector> chosen(among.size());
  std::ranges::transform(among, chosen.begin(), [&](std::uint32_t i) { return points[i]; });
  require_memory(4 * real(points.size()) * real(count), "the lists of neighbours", "use fewer");
  std::vector<std::uint32_t> near(points.size() * count);
  // In a tree of the first `end` points, a search from the later half has to skip few.
  for (std::size_t end = points.size(), first = 0; end > 0 && count > 0; end = first) {
    first = end > 4 * count ? end / 2 : 0;
    const Context step =
        context.part(1 - real(end) / real(points.size()), 1 - real(first) / real(points.size()));
    const KdTree tree(std::span<const Vector>(chosen).first(std::max(before(end), 1U)), 32,
                      step.part(0, 0.1));
    step.part(0.1, 1).for_blocks(
        end - first, ceil_div(8192, count), [&](std::size_t from, std::size_t size, int) {
          NeighborSearch search(tree, count);
          for (std::size_t i = first + from; i < first + from + size; ++i) {
            const auto own = static_cast<std::uint32_t>(i);
            const std::span<const Neighbor> found = search(points[i], before(i));
            for (std::size_t j = 0; j < count; ++j)
              near[i * count + j] = j < found.size() ? among[found[j].index] : own;
          }
        });
  }
  return near;
}

}  // namespace bochner
