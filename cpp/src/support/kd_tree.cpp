#include "support/kd_tree.hpp"

#include <algorithm>

#include "simd/pairs.hpp"
#include "support/integrals.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace bochner {

KdTree::KdTree(std::span<const Vector> points, std::size_t leaf_size, const Context& context) {
  require(points.size() < std::numeric_limits<std::uint32_t>::max(),
          "a search for neighbours takes at most 4e9 points");
  require_memory(80 * real(points.size()), "the search for neighbours", "use fewer points");
  struct Entry {
    Vector x;
    std::uint32_t index;
  };
  std::vector<Entry> entries(points.size());
  for (std::uint32_t i = 0; i < points.size(); ++i) entries[i] = {points[i], i};
  std::size_t leaves = 1;
  while (leaves * leaf_size < points.size()) leaves *= 2;
  boxes_.resize(2 * leaves - 1);
  boxes_[0].count = static_cast<std::uint32_t>(points.size());
  const auto build = [&](std::size_t node) {
    Box& box = boxes_[node];
    const auto begin = entries.begin() + box.first, end = begin + box.count;
    Vector low{infinity, infinity, infinity}, high{-infinity, -infinity, -infinity};
    for (auto entry = begin; entry != end; ++entry) {
      low = smaller(low, entry->x);
      high = larger(high, entry->x);
    }
    box.low = low;
    box.high = high;
    if (2 * node + 1 >= boxes_.size()) return;
    const Vector extent = combine({high, low}, {1, -1, 0});
    const auto widest = std::ranges::max_element(extent) - extent.begin();
    const std::uint32_t half = box.count / 2;
    std::nth_element(begin, begin + half, end,
                     [=](const Entry& a, const Entry& b) { return a.x[widest] < b.x[widest]; });
    boxes_[2 * node + 1] = {.first = box.first, .count = half};
    boxes_[2 * node + 2] = {.first = box.first + half, .count = box.count - half};
  };
  for (std::size_t width = 1; width <= leaves; width *= 2) {
    const std::size_t block = ceil_div(4096 * width, points.size() + 1);
    context.for_blocks(width, block, [&](std::size_t first, std::size_t count, int) {
      for (std::size_t i = first; i < first + count; ++i) build(width - 1 + i);
    });
  }
  order_.resize(points.size());
  for (auto& axis : x_) axis.resize(points.size() + simd::max_lanes);
  for (std::size_t i = 0; i < points.size(); ++i) {
    order_[i] = entries[i].index;
    for (int k = 0; k < 3; ++k) x_[k][i] = entries[i].x[k];
  }
}

struct KdTree::Search {
  Box at;
  std::size_t wanted, found;
  Neighbor* best;
  std::uint32_t limit;
  double bound = infinity;

  void offer(const Neighbor& candidate) {
    if (found == wanted && !(candidate < best[found - 1])) return;
    std::size_t place = found < wanted ? found++ : found - 1;
    for (; place > 0 && candidate < best[place - 1]; --place) best[place] = best[place - 1];
    best[place] = candidate;
    if (found == wanted) bound = best[found - 1].squared_distance;
  }
};

void KdTree::visit(std::size_t node, Search& search) const {
  if (2 * node + 1 < boxes_.size()) {
    const double left = squared_gap(boxes_[2 * node + 1], search.at),
                 right = squared_gap(boxes_[2 * node + 2], search.at);
    if (std::min(left, right) <= search.bound) visit(2 * node + (left <= right ? 1 : 2), search);
    if (std::max(left, right) <= search.bound) visit(2 * node + (left <= right ? 2 : 1), search);
    return;
  }
  const Box& leaf = boxes_[node];
  std::array<double, 256> squared;
  std::array<Neighbor, 256> close;
  const std::array x{axis(0) + leaf.first, axis(1) + leaf.first, axis(2) + leaf.first};
  simd::pairs().squared_distances(search.at.low.data(), x.data(), leaf.count, squared.data());
  std::size_t count = 0;
  for (std::size_t i = 0; i < leaf.count; ++i) {
    close[count] = {squared[i], order_[leaf.first + i]};
    count += static_cast<std::size_t>(squared[i] <= search.bound) &
             static_cast<std::size_t>(close[count].index < search.limit);
  }
  for (std::size_t i = 0; i < count; ++i) search.offer(close[i]);
}

std::size_t KdTree::nearest(const Vector& to, std::size_t count, Neighbor* out,
                            std::uint32_t limit) const {
  Search search{{to, to}, count, 0, out, limit};
  if (count > 0) visit(0, search);
  return search.found;
}

}  // namespace bochner
