#include "analysis/split/cells.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>

#include "simd/pair_blocks.hpp"
#include "support/kd_tree.hpp"

namespace bochner {
namespace {

/// Collects the rows of a band as distances, and then turns them into covariances.
class RowWriter {
 public:
  RowWriter(std::span<const SplitSite> sites, const Component& term, SparseMatrix::Band& band)
      : sites_(sites), term_(term), band_(band) {}

  void clear_candidates() { numbers_.clear(); }
  void add_candidates(std::size_t first, std::size_t end) {
    for (auto& axis : x_)
      axis.resize(std::max(axis.size(), numbers_.size() + end - first + simd::max_lanes));
    for (std::size_t j = first; j < end; ++j) {
      if (!sites_[j].is_column) continue;
      for (int k = 0; k < 3; ++k) x_[k][numbers_.size()] = sites_[j].x[k];
      numbers_.push_back(static_cast<std::uint32_t>(j));
    }
  }

  /// With the candidates that are within reach.
  void add_row(std::size_t row, double reach) {
    if (const std::size_t room = used_ + numbers_.size() + simd::max_lanes;
        room > band_.values.size()) {
      band_.columns.resize(room + room / 4);
      band_.values.resize(room + room / 4);
    }
    const auto& [a, b, c] = term_.metric;
    const simd::Candidates candidates{{x_[0].data(), x_[1].data(), x_[2].data()},
                                      numbers_.data(),
                                      sites_[row].is_row ? numbers_.size() : 0,
                                      {a.data(), b.data(), c.data()}};
    used_ += simd::pair_blocks().within(sites_[row].x.data(), candidates, reach,
                                        &band_.columns[used_], &band_.values[used_]);
    band_.ends.push_back(static_cast<std::uint32_t>(used_));
  }

  void finish(std::size_t first_row, const Correlation& correlation, double variance,
              double jitter) {
    band_.columns.resize(used_);
    band_.values.resize(used_);
    for (std::size_t e = 0; e < used_; e += 2048)
      correlation.evaluate(
          std::span(band_.values).subspan(e, std::min<std::size_t>(2048, used_ - e)));
    for (double& value : band_.values) value *= variance;
    for (std::size_t i = 0, e = 0; i < band_.ends.size() && jitter > 0; ++i) {
      for (; e < band_.ends[i]; ++e)
        band_.values[e] += band_.columns[e] == first_row + i ? jitter : 0;
    }
  }

 private:
  std::span<const SplitSite> sites_;
  const Component& term_;
  SparseMatrix::Band& band_;
  std::size_t used_ = 0;
  std::array<std::vector<double>, 3> x_;
  std::vector<std::uint32_t> numbers_;
};

}  // namespace

Box scaled_box(std::span<const SplitSite> sites, const Component& term) {
  Box box;
  for (const SplitSite& site : sites) box.include(scaled_lag(term, site.x, sites[0].x));
  return box;
}

CellList::CellList(std::span<SplitSite> sites, const Component& term, int dim, const Box& box,
                   double reach, const Context& context)
    : sites_(sites), term_(term), dim_(dim), reach_(reach) {
  // Cells grow where their number would overflow. Each axis has an empty one at either end.
  const double most = std::ldexp(1.0, std::min(60 / dim, 30));
  const Vector extent = box.extent();
  Vector per_length{};
  std::uint64_t limit = 1;
  for (int k = dim - 1; k >= 0; --k) {
    per_length[k] = 1 / std::max(reach * (1 + 1e-6), extent[k] / most);
    strides_[k] = limit;
    limit *= static_cast<std::uint64_t>(extent[k] * per_length[k]) + 3;
  }
  std::vector<std::uint64_t> keys(sites.size());
  context.for_blocks(sites.size(), 32768, [&](std::size_t first, std::size_t count, int) {
    for (std::size_t i = first; i < first + count; ++i) {
      const Vector at = scaled_lag(term, sites[i].x, sites[0].x);
      for (int k = 0; k < dim; ++k)
        keys[i] +=
            (static_cast<std::int64_t>((at[k] - box.low[k]) * per_length[k]) + 1) * strides_[k];
    }
  });
  sort(std::move(keys), limit, context);
}

void CellList::sort(std::vector<std::uint64_t> keys, std::uint64_t limit, const Context& context) {
  const std::size_t count = keys.size();
  const auto bits = static_cast<std::size_t>(std::bit_width(limit));
  const std::size_t digit = ceil_div(bits, ceil_div(bits, count > 4096 ? 11 : 8));
  std::vector<std::uint64_t> other_keys(count);
  std::vector<SplitSite> spare(count);
  std::span<SplitSite> from = sites_, to = spare;
  for (std::size_t shift = 0; shift < bits; shift += digit) {
    context.checkpoint(0);
    std::vector<std::uint32_t> next(std::size_t{1} << digit);
    const auto bin = [&](std::size_t i) -> std::uint32_t& {
      return next[keys[i] >> shift & (next.size() - 1)];
    };
    for (std::size_t i = 0; i < count; ++i) ++bin(i);
    std::exclusive_scan(next.begin(), next.end(), next.begin(), 0U);
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint32_t place = bin(i)++;
      other_keys[place] = keys[i];
      to[place] = from[i];
    }
    std::swap(keys, other_keys);
    std::swap(from, to);
  }
  if (from.data() != sites_.data()) std::ranges::copy(from, sites_.begin());
  for (std::uint32_t i = 0; i < count; ++i) {
    if (i > 0 && keys[i] == keys[i - 1]) continue;
    keys_.push_back(keys[i]);
    starts_.push_back(i);
  }
  starts_.push_back(static_cast<std::uint32_t>(count));
}

template <class Body>
void CellList::for_adjacent(std::size_t cell, const Body& body) const {
  const std::uint64_t outer = dim_ == 3 ? strides_[0] : 0,
                      middle = dim_ > 1 ? strides_[dim_ - 2] : 0;
  for (std::uint64_t i = 0; i < (dim_ == 3 ? 3 : 1); ++i) {
    for (std::uint64_t j = 0; j < (dim_ > 1 ? 3 : 1); ++j) {
      const std::uint64_t own = keys_[cell], low = own + (i - 1) * outer + (j - 1) * middle - 1;
      // Keys rise by at least 1 a cell, which bounds the search.
      const auto near = keys_.begin() + signed_size(cell);
      const auto begin = near - signed_size(low < own ? std::min<std::size_t>(own - low, cell) : 0);
      const auto end =
          near + signed_size(low > own ? std::min<std::size_t>(low - own, keys_.size() - cell) : 0);
      const std::size_t first = std::lower_bound(begin, end, low) - keys_.begin();
      std::size_t last = first;
      while (last < keys_.size() && keys_[last] <= low + 2) ++last;
      if (last > first) body(first, last);
    }
  }
}

CellList::Crowding CellList::crowding() const {
  std::vector<std::uint32_t> rows(keys_.size()), columns_before(keys_.size() + 1);
  for (std::size_t c = 0; c < keys_.size(); ++c) {
    columns_before[c + 1] = columns_before[c];
    for (std::size_t i = starts_[c]; i < starts_[c + 1]; ++i) {
      rows[c] += sites_[i].is_row ? 1 : 0;
      columns_before[c + 1] += sites_[i].is_column ? 1 : 0;
    }
  }
  // The share of the adjacent cubes that a ball fills; but a cell's own sites may be one cluster.
  const double share =
      std::array{2.0 / 3, std::numbers::pi / 9, 4 * std::numbers::pi / 81}[dim_ - 1];
  Crowding found;
  for (std::size_t c = 0; c < keys_.size(); ++c) {
    if (rows[c] == 0) continue;
    double around = 0;
    for_adjacent(
        c, [&](std::size_t a, std::size_t b) { around += columns_before[b] - columns_before[a]; });
    const double length = std::max(share * around, real(columns_before[c + 1] - columns_before[c]));
    found.entries += rows[c] * length;
    found.longest = std::max(found.longest, length);
  }
  return found;
}

std::vector<std::size_t> CellList::separate(std::size_t small) {
  const std::size_t cells = keys_.size();
  std::vector<Box> boxes(cells);
  for (std::size_t c = 0; c < cells; ++c) {
    for (std::size_t i = starts_[c]; i < starts_[c + 1]; ++i)
      boxes[c].include(scaled_lag(term_, sites_[i].x, sites_[0].x));
  }
  // Far from the first site, rounding could part two boxes that are just within reach.
  const double within = reach_ * (1 + 1e-6) + 1e-15 * length(scaled_box(sites_, term_).extent());
  std::vector<std::size_t> leader(cells);
  std::iota(leader.begin(), leader.end(), 0);
  const auto find = [&](std::size_t c) {
    while (leader[c] != c) c = leader[c] = leader[leader[c]];
    return c;
  };
  for (std::size_t c = 0; c < cells; ++c) {
    for_adjacent(c, [&](std::size_t first, std::size_t end) {
      for (std::size_t other = first; other < std::min(end, c); ++other) {
        if (squared_gap(boxes[c], boxes[other]) > within * within) continue;
        const std::size_t a = find(c), b = find(other);
        leader[std::max(a, b)] = std::min(a, b);
      }
    });
  }
  std::vector<std::size_t> sizes(cells), next(cells), ends;
  for (std::size_t c = 0; c < cells; ++c) sizes[find(c)] += starts_[c + 1] - starts_[c];
  for (const bool large : {false, true}) {
    for (std::size_t c = 0; c < cells; ++c) {
      if (sizes[c] == 0 || (sizes[c] > small) != large) continue;
      next[c] = ends.empty() ? 0 : ends.back();
      ends.push_back(next[c] + sizes[c]);
    }
  }
  if (ends.size() == 1) return ends;
  const std::vector<SplitSite> before(sites_.begin(), sites_.end());
  for (std::size_t c = 0; c < cells; ++c) {
    for (std::size_t i = starts_[c], group = find(c); i < starts_[c + 1]; ++i)
      sites_[next[group]++] = before[i];
  }
  return ends;
}

SparseMatrix CellList::matrix(const Correlation& correlation, double variance, double jitter,
                              const Context& context) const {
  const auto build = [&](std::size_t first, std::size_t count, SparseMatrix::Band& band) {
    RowWriter writer(sites_, term_, band);
    std::size_t cell = std::ranges::upper_bound(starts_, first) - starts_.begin() - 1;
    for (std::size_t i = first; i < first + count; ++cell) {
      writer.clear_candidates();
      for_adjacent(cell, [&](std::size_t a, std::size_t b) {
        writer.add_candidates(starts_[a], starts_[b]);
      });
      for (; i < std::min<std::size_t>(starts_[cell + 1], first + count); ++i)
        writer.add_row(i, reach_);
    }
    writer.finish(first, correlation, variance, jitter);
  };
  return {sites_.size(), build, context};
}

SparseMatrix group_matrix(std::span<const SplitSite> sites, std::span<const std::size_t> ends,
                          const Component& term, const Correlation& correlation, double variance,
                          double jitter, const Context& context) {
  const auto build = [&](std::size_t first, std::size_t count, SparseMatrix::Band& band) {
    RowWriter writer(sites, term, band);
    auto end = std::ranges::upper_bound(ends, first);
    for (std::size_t i = first; i < first + count; ++end) {
      writer.clear_candidates();
      writer.add_candidates(end == ends.begin() ? 0 : *(end - 1), *end);
      for (; i < std::min(*end, first + count); ++i) writer.add_row(i, correlation.support());
    }
    writer.finish(first, correlation, variance, jitter);
  };
  return {sites.size(), build, context};
}

}  // namespace bochner
