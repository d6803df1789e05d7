#include "support/kd_tree.hpp"

#include <algorithm>

#include "simd/pairs.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace bochner {

namespace {

struct Entry {
  Vector x;
  std::uint32_t index;
};

/// As std::nth_element, which would spend most of its time on mispredicted branches.
void select(Entry* begin, Entry* nth, Entry* end, std::ptrdiff_t axis) {
  for (int round = 0; end - begin > 4 && round < 24; ++round) {
    const std::ptrdiff_t size = end - begin;
    const double a = begin[size / 4].x[axis], b = begin[size / 2].x[axis],
                 c = end[-size / 4].x[axis];
    const double pivot = std::max(std::min(a, b), std::min(std::max(a, b), c));
    Entry* split = begin;
    for (Entry* entry = begin; entry != end; ++entry) {
      const bool below = entry->x[axis] < pivot;
      std::swap(*entry, *split);
      split += below ? 1 : 0;
    }
    if (split == nth) return;
    if (split == begin) break;  // ties
    (split < nth ? begin : end) = split;
  }
  std::nth_element(begin, nth, end,
                   [=](const Entry& a, const Entry& b) { return a.x[axis] < b.x[axis]; });
}

std::array<const double*, 3> coordinates(const KdTree& tree, const KdTree::Box& leaf) {
  return {tree.axis(0) + leaf.first, tree.axis(1) + leaf.first, tree.axis(2) + leaf.first};
}

}  // namespace

KdTree::KdTree(std::span<const Vector> points, std::size_t leaf_size, const Context& context) {
  require(points.size() < std::numeric_limits<std::uint32_t>::max(),
          "a search for neighbours takes at most 4e9 points");
  require_memory(80 * real(points.size()), "the search for neighbours", "use fewer points");
  const Buffer<Entry> entries(points.size());
  for (std::uint32_t i = 0; i < points.size(); ++i) entries[i] = {points[i], i};
  std::size_t leaves = 1;
  while (leaves * leaf_size < points.size()) leaves *= 2;
  boxes_.resize(2 * leaves - 1);
  boxes_[0].count = static_cast<std::uint32_t>(points.size());
  const auto build = [&](std::size_t node) {
    Box& box = boxes_[node];
    Entry *begin = entries.data() + box.first, *end = begin + box.count;
    Vector low{infinity, infinity, infinity}, high{-infinity, -infinity, -infinity};
    for (const Entry* entry = begin; entry != end; ++entry) {
      low = smaller(low, entry->x);
      high = larger(high, entry->x);
    }
    box.low = low;
    box.high = high;
    if (2 * node + 1 >= boxes_.size()) return;
    const Vector extent = combine({high, low}, {1, -1, 0});
    const auto widest = std::ranges::max_element(extent) - extent.begin();
    const std::uint32_t half = box.count / 2;
    select(begin, begin + half, end, widest);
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
  void scan(const KdTree& tree, const Box& leaf) {
    std::array<double, 256> squared;
    std::array<Neighbor, 256> close;
    simd::pairs().squared_distances(at.low.data(), coordinates(tree, leaf).data(), leaf.count,
                                    squared.data());
    std::size_t count = 0;
    for (std::size_t i = 0; i < leaf.count; ++i) {
      close[count] = {squared[i], tree.order_[leaf.first + i]};
      count += static_cast<std::size_t>(squared[i] <= bound) &
               static_cast<std::size_t>(close[count].index < limit);
    }
    for (std::size_t i = 0; i < count; ++i) offer(close[i]);
  }
};

struct KdTree::LeafSearch {
  Box at;
  simd::Shortlists lists;
  double bound = infinity;

  void scan(const KdTree& tree, const Box& leaf) {
    // Only points within the bound of the box can enter a list.
    Coordinates<simd::Shortlists::size> close;
    std::array<std::uint32_t, simd::Shortlists::size> indices;
    const auto x = coordinates(tree, leaf);
    std::size_t count = 0;
    for (std::size_t i = 0; i < leaf.count; ++i) {
      const Vector point{x[0][i], x[1][i], x[2][i]};
      for (int k = 0; k < 3; ++k) close.axis[k][count] = point[k];
      indices[count] = tree.order_[leaf.first + i];
      count += squared_gap({point, point}, at) <= bound ? 1 : 0;
    }
    simd::pairs().offer(close.data(), indices.data(), count, lists);
    bound = std::ranges::max(lists.squared_distance[lists.length - 1]);
  }
};

template <class Searcher>
void KdTree::visit(std::size_t node, Searcher& search) const {
  if (2 * node + 1 < boxes_.size()) {
    const double left = squared_gap(boxes_[2 * node + 1], search.at),
                 right = squared_gap(boxes_[2 * node + 2], search.at);
    if (std::min(left, right) <= search.bound) visit(2 * node + (left <= right ? 1 : 2), search);
    if (std::max(left, right) <= search.bound) visit(2 * node + (left <= right ? 2 : 1), search);
    return;
  }
  search.scan(*this, boxes_[node]);
}

std::size_t KdTree::nearest(const Vector& to, std::size_t count, Neighbor* out,
                            std::uint32_t limit) const {
  Search search{{to, to}, count, 0, out, limit};
  if (count > 0) visit(0, search);
  return search.found;
}

std::vector<std::uint32_t> KdTree::nearest_others(std::size_t count, const Context& context) const {
  constexpr std::size_t size = simd::Shortlists::size;
  std::vector<std::uint32_t> near(order_.size() * count);
  const Scratch<double> scratch(context.threads(), 2 * count * size);
  context.for_blocks(
      leaves().size(), ceil_div(256, count), [&](std::size_t first, std::size_t total, int worker) {
        auto* rows = reinterpret_cast<double (*)[size]>(scratch[worker]);
        for (const Box& leaf : leaves().subspan(first, total)) {
          std::fill_n(scratch[worker], 2 * count * size, infinity);
          LeafSearch search{leaf, {{}, rows, rows + count, count}};
          for (std::size_t i = 0; i < size; ++i) {
            const std::size_t place = leaf.first + std::min<std::size_t>(i, leaf.count - 1);
            for (int k = 0; k < 3; ++k) search.lists.point[k][i] = x_[k][place];
            search.lists.point[3][i] = order_[place];
          }
          visit(0, search);
          for (std::size_t i = 0; i < leaf.count; ++i) {
            for (std::size_t j = 0; j < count; ++j)
              near[order_[leaf.first + i] * count + j] =
                  static_cast<std::uint32_t>(rows[count + j][i]);
          }
        }
      });
  return near;
}

}  // namespace bochner
