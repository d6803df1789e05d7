#include "analysis/kriging/neighborhood.hpp"

#include <algorithm>
#include <utility>

#include "support/geometry.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

Search checked(Search search, int dim) {
  require(search.count.value_or(1) > 0 && search.per_sector.value_or(1) > 0 && search.min_count > 0,
          "the counts of a search must be at least 1");
  const std::vector<double>& reach = search.max_distance;
  require(reach.size() <= 1 || std::cmp_equal(reach.size(), dim),
          "max_distance must be one number or ", dim, ", got ", reach.size());
  for (const double length : reach)
    require(length > 0, "max_distance must be positive, got ", length);
  return search;
}

/// A datum level with the target along an axis counts as above it.
std::size_t sector_of(const Vector& x, const Vector& target) {
  return (x[0] < target[0] ? 1 : 0) + (x[1] < target[1] ? 2 : 0) + (x[2] < target[2] ? 4 : 0);
}

constexpr auto is_further = [](const auto& a, const auto& b) {
  return std::pair(a.squared_distance, a.index) > std::pair(b.squared_distance, b.index);
};

}  // namespace

Neighborhoods::Neighborhoods(const Model& model, int dim, std::span<const Vector> points,
                             Search search, const Context& context)
    : dim_(dim),
      search_(checked(std::move(search), dim)),
      space_(model, points[0]),
      tree_(space_(points), 32, context),
      points_(tree_.arranged(points.data())) {
  const std::vector<double>& reach = search_.max_distance;
  for (int k = 0; k < dim && !reach.empty(); ++k)
    reach_rows_[k] = combine({space_.axes()[k]}, {1 / reach[reach.size() > 1 ? k : 0], 0, 0});
  const std::span<const KdTree::Cell> cells = tree_.cells();
  plain_boxes_.resize(cells.size());
  reach_boxes_.resize(cells.size());
  for (std::size_t c = cells.size(); c-- > 0;) {
    for (std::size_t child = 2 * c + 1; child < std::min(2 * c + 3, cells.size()); ++child) {
      plain_boxes_[c].include(plain_boxes_[child]);
      reach_boxes_[c].include(reach_boxes_[child]);
    }
    if (2 * c + 1 < cells.size()) continue;
    for (const Vector& x : std::span(points_).subspan(cells[c].first, cells[c].count)) {
      plain_boxes_[c].include(x);
      reach_boxes_[c].include(in_reaches(combine({x, points_[0]}, {1, -1, 0})));
    }
  }
}

std::optional<std::size_t> Neighborhoods::most() const {
  if (!search_.count && !search_.per_sector) return std::nullopt;
  const std::size_t all = points_.size(), sectors = 1U << static_cast<unsigned>(dim_);
  return std::min({all, search_.count.value_or(all),
                   std::min(search_.per_sector.value_or(all), all) * sectors});
}

Vector Neighborhoods::in_reaches(const Vector& lag) const {
  return {dot(reach_rows_[0], lag), dot(reach_rows_[1], lag), dot(reach_rows_[2], lag)};
}

/// A datum right on the boundary is in reach, also where rounding puts it just outside.
bool Neighborhoods::reaches(const Vector& lag) const {
  const Vector x = in_reaches(lag);
  return dot(x, x) <= 1 + 1e-12;
}

bool Neighborhoods::Finder::has_room(const Box& box, const Vector& target) const {
  if (!all_.search_.per_sector) return true;
  const std::size_t low = sector_of(box.low, target), high = sector_of(box.high, target);
  for (std::size_t sector = 0; sector < taken_.size(); ++sector) {
    if ((sector & low) == sector && (sector & high) == high &&
        taken_[sector] < *all_.search_.per_sector)
      return true;
  }
  return false;
}

void Neighborhoods::Finder::offer(std::size_t cell, const Vector& target, const Vector& place) {
  const Vector centre = all_.in_reaches(combine({target, all_.points_[0]}, {1, -1, 0}));
  if (squared_gap(all_.reach_boxes_[cell], {centre, centre}) > 1 + 1e-6) return;
  heap_.push_back({squared_gap(all_.tree_.cells()[cell].box, {place, place}), -1,
                   static_cast<std::uint32_t>(cell)});
  std::ranges::push_heap(heap_, is_further);
}

std::span<const Neighbor> Neighborhoods::Finder::operator()(
    const Vector& target, const std::function<bool(std::uint32_t)>& skips) {
  const Vector place = all_.space_(target);
  if (all_.search_.is_count_alone()) {
    if (!skips) return nearest_(place);
    const std::span<Neighbor> near = one_more_(place);
    const std::size_t skipped = std::ranges::remove_if(near, [&](const Neighbor& other) {
                                  return skips(other.index);
                                }).size();
    if (skipped <= 1) return near.first(std::min(near.size() - skipped, all_.most().value_or(0)));
  }
  const KdTree& tree = all_.tree_;
  heap_.clear();
  found_.clear();
  taken_.fill(0);
  offer(0, target, place);
  while (!heap_.empty() && found_.size() < all_.most().value_or(SIZE_MAX)) {
    std::ranges::pop_heap(heap_, is_further);
    const auto [squared, index, at] = heap_.back();
    heap_.pop_back();
    if (index >= 0) {
      std::size_t& taken = taken_[sector_of(all_.points_[at], target)];
      if (taken++ < all_.search_.per_sector.value_or(SIZE_MAX))
        found_.push_back({squared, static_cast<std::uint32_t>(index), at});
    } else if (!has_room(all_.plain_boxes_[at], target)) {
      continue;
    } else if (2 * at + 1 < tree.cells().size()) {
      offer(2 * at + 1, target, place);
      offer(2 * at + 2, target, place);
    } else {
      const KdTree::Cell& leaf = tree.cells()[at];
      for (std::uint32_t i = leaf.first; i < leaf.first + leaf.count; ++i) {
        if (!all_.reaches(combine({all_.points_[i], target}, {1, -1, 0})) ||
            (skips && skips(tree.order()[i])))
          continue;
        const Vector lag = combine({tree.point(i), place}, {1, -1, 0});
        heap_.push_back({dot(lag, lag), tree.order()[i], i});
        std::ranges::push_heap(heap_, is_further);
      }
    }
  }
  return found_;
}

}  // namespace bochner
