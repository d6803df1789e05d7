#include "support/kd_tree.hpp"

#include <algorithm>

#include "simd/dispatch.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace bochner {

namespace {

struct IndexedPoint {
  Vector x;
  std::uint32_t index;
};

/// From a sample: a value whose rank is near that of `nth`, and rather toward the middle.
double pivot_for(const IndexedPoint* begin, const IndexedPoint* nth, const IndexedPoint* end,
                 std::ptrdiff_t axis) {
  const std::ptrdiff_t size = end - begin;
  if (size < 400) {
    const double a = begin[size / 4].x[axis], b = begin[size / 2].x[axis],
                 c = end[-size / 4].x[axis];
    return std::max(std::min(a, b), std::min(std::max(a, b), c));
  }
  constexpr std::ptrdiff_t count = 21;
  std::array<double, count> sample;
  for (std::ptrdiff_t i = 0; i < count; ++i)
    sample[i] = begin[(2 * i + 1) * size / (2 * count)].x[axis];
  const std::ptrdiff_t rank = 2 + (count - 4) * (nth - begin) / size;
  std::ranges::nth_element(sample, sample.begin() + rank);
  return sample[rank];
}

/// As std::nth_element, which would spend most of its time on mispredicted branches.
void select(IndexedPoint* begin, IndexedPoint* nth, IndexedPoint* end, std::ptrdiff_t axis) {
  for (int round = 0; end - begin > 4 && round < 24; ++round) {
    const double pivot = pivot_for(begin, nth, end, axis);
    IndexedPoint* split = begin;
    for (IndexedPoint* entry = begin; entry != end; ++entry) {
      const bool below = entry->x[axis] < pivot;
      std::swap(*entry, *split);
      split += below ? 1 : 0;
    }
    if (split == nth) return;
    if (split == begin) break;  // ties
    (split < nth ? begin : end) = split;
  }
  std::nth_element(begin, nth, end, [=](const IndexedPoint& a, const IndexedPoint& b) {
    return a.x[axis] < b.x[axis];
  });
}

}  // namespace

KdTree::KdTree(std::span<const Vector> points, std::size_t leaf_size, const Context& context) {
  require(points.size() < std::numeric_limits<std::uint32_t>::max(),
          "a search for neighbours takes at most 4e9 points");
  require_memory(80 * real(points.size()), "the search for neighbours", "use fewer points");
  const Buffer<IndexedPoint> entries(points.size());
  for (std::uint32_t i = 0; i < points.size(); ++i) entries[i] = {points[i], i};
  std::size_t leaves = 1;
  while (leaves * leaf_size < points.size()) leaves *= 2;
  cells_.resize(2 * leaves - 1);
  cells_[0].count = static_cast<std::uint32_t>(points.size());
  const auto build = [&](std::size_t node) {
    Cell& cell = cells_[node];
    IndexedPoint *begin = entries.data() + cell.first, *end = begin + cell.count;
    Box around;
    for (const IndexedPoint* entry = begin; entry != end; ++entry) around.include(entry->x);
    cell.box = around;
    if (2 * node + 1 >= cells_.size()) return;
    const auto widest = around.widest_axis();
    const std::uint32_t half = cell.count / 2;
    select(begin, begin + half, end, widest);
    cells_[2 * node + 1] = {.first = cell.first, .count = half};
    cells_[2 * node + 2] = {.first = cell.first + half, .count = cell.count - half};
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

}  // namespace bochner
