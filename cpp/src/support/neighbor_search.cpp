#include "support/neighbor_search.hpp"

#include <algorithm>
#include <utility>

#include "simd/pairs.hpp"
#include "support/memory.hpp"

namespace bochner {
namespace {

std::array<const double*, 3> coordinates(const KdTree& tree, const KdTree::Cell& leaf) {
  return {tree.axis(0) + leaf.first, tree.axis(1) + leaf.first, tree.axis(2) + leaf.first};
}

/// Only points within the bound of the lists' box can enter one.
void offer_leaf(const KdTree& tree, const KdTree::Cell& leaf, const Box& at, double bound,
                simd::Shortlists& lists) {
  Coordinates<simd::Shortlists::size> close;
  std::array<std::uint32_t, simd::Shortlists::size> indices;
  std::size_t count = 0;
  for (std::size_t i = leaf.first; i < leaf.first + leaf.count; ++i) {
    const Vector point = tree.point(i);
    for (int k = 0; k < 3; ++k) close.axis[k][count] = point[k];
    indices[count] = tree.order()[i];
    count += squared_gap({point, point}, at) <= bound ? 1 : 0;
  }
  simd::pairs().offer(close.data(), indices.data(), count, lists);
}

}  // namespace

NeighborSearch::NeighborSearch(const KdTree& tree, std::size_t wanted)
    : tree_(tree), wanted_(wanted) {
  // Leaves differ by at most one point.
  const std::size_t room =
      2 * wanted + tree.leaves()[0].count + 1 + simd::PairKernels::ranked_together;
  squared_.resize(room);
  places_.resize(room);
  tied_.resize(room);
  keys_.resize(room);
  ranks_.resize(room);
  nearest_.resize(room);
}

std::span<Neighbor> NeighborSearch::operator()(const Vector& to, std::uint32_t limit) {
  if (wanted_ == 0) return {};
  // Sorting a few too many at once is far cheaper than keeping a sorted list. The guess decides
  // only the time: if it holds too few, a wider one follows.
  for (const double guess :
       {last_ * (1.05 + 1.3 / std::sqrt(real(wanted_))), 1.8 * last_, 4 * last_, infinity}) {
    bound_ = guess;
    count_ = 0;
    tree_.visit({to, to}, bound_, [&](const KdTree::Cell& leaf) { scan(leaf, to, limit); });
    if (count_ >= wanted_ || guess == infinity) break;
  }
  const std::size_t found = sort();
  const double reached = found == wanted_ ? nearest_[found - 1].squared_distance : infinity;
  // While the density stays about the same, an average guesses better than the last alone.
  last_ = last_ < 2 * reached && reached < 2 * last_ ? (last_ + reached) / 2 : reached;
  return {nearest_.data(), found};
}

void NeighborSearch::scan(const KdTree::Cell& leaf, const Vector& to, std::uint32_t limit) {
  double* squared = &squared_[count_];
  std::uint32_t* places = &places_[count_];
  simd::pairs().squared_distances(to.data(), coordinates(tree_, leaf).data(), leaf.count, squared);
  const std::uint32_t* order = tree_.order().data();
  const double bound = bound_;
  std::size_t kept = 0;
  for (std::uint32_t i = 0, place = leaf.first, count = leaf.count; i < count; ++i, ++place) {
    const double distance = squared[kept] = squared[i];
    places[kept] = place;
    kept += static_cast<std::size_t>(distance <= bound) &
            static_cast<std::size_t>(order[place] < limit);
  }
  count_ += kept;
  if (count_ <= 2 * wanted_) return;

  count_ = sort();
  for (std::size_t i = 0; i < count_; ++i) {
    squared_[i] = nearest_[i].squared_distance;
    places_[i] = nearest_[i].place;
  }
  bound_ = squared_[count_ - 1];
}

std::size_t NeighborSearch::sort() {
  // Single precision ranks twice as fast, and only makes more ties, which are then sorted.
  const double scale = bound_ > 1e-300 && bound_ < infinity ? 1 / bound_ : 1;
  for (std::size_t i = 0; i < count_; ++i)
    keys_[i] = static_cast<float>(std::min(scale * squared_[i], 1e38));
  simd::pairs().ranks(keys_.data(), count_, ranks_.data());
  std::fill_n(tied_.begin(), count_, 0);
  for (std::size_t i = 0; i < count_; ++i) {
    const std::size_t rank = ranks_[i];
    const std::uint32_t index = tree_.order()[places_[i]];
    std::size_t slot = rank + tied_[rank]++;
    const auto follows = [&](const Neighbor& other) {
      return std::pair(other.squared_distance, other.index) > std::pair(squared_[i], index);
    };
    for (; slot > rank && follows(nearest_[slot - 1]); --slot) nearest_[slot] = nearest_[slot - 1];
    nearest_[slot] = {squared_[i], index, places_[i]};
  }
  return std::min(count_, wanted_);
}

std::vector<std::uint32_t> nearest_others(const KdTree& tree, std::size_t count,
                                          const Context& context) {
  constexpr std::size_t size = simd::Shortlists::size;
  const auto order = tree.order();
  std::vector<std::uint32_t> near(order.size() * count);
  const Scratch<double> scratch(context.threads(), 2 * count * size);
  context.for_blocks(tree.leaves().size(), ceil_div(256, count),
                     [&](std::size_t first, std::size_t total, int worker) {
                       auto* rows = reinterpret_cast<double (*)[size]>(scratch[worker]);
                       for (const KdTree::Cell& own : tree.leaves().subspan(first, total)) {
                         std::fill_n(scratch[worker], 2 * count * size, infinity);
                         simd::Shortlists lists{{}, rows, rows + count, count};
                         for (std::size_t i = 0; i < size; ++i) {
                           const std::size_t place =
                               own.first + std::min<std::size_t>(i, own.count - 1);
                           for (int k = 0; k < 3; ++k) lists.point[k][i] = tree.axis(k)[place];
                           lists.point[3][i] = order[place];
                         }
                         double bound = infinity;
                         tree.visit(own.box, bound, [&](const KdTree::Cell& leaf) {
                           offer_leaf(tree, leaf, own.box, bound, lists);
                           bound = std::ranges::max(rows[count - 1]);
                         });
                         for (std::size_t i = 0; i < own.count; ++i) {
                           for (std::size_t j = 0; j < count; ++j)
                             near[order[own.first + i] * count + j] =
                                 static_cast<std::uint32_t>(rows[count + j][i]);
                         }
                       }
                     });
  return near;
}

}  // namespace bochner
