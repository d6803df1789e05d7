#include "analysis/variogram.hpp"

#include <algorithm>

#include "support/kd_tree.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

using simd::Binning;

/// Slot 0 is below the first edge, and the one past the last bin above the last edge.
class Slots {
 public:
  explicit Slots(std::span<const double> edges)
      : tops_(edges.begin(), edges.end()), per_lag_((Binning::cells - 3) / edges.back()) {
    tops_.push_back(infinity);
    const auto slot_at = [&](double cell) {
      return std::ranges::lower_bound(tops_, cell / per_lag_) - tops_.begin();
    };
    for (std::size_t cell = 0; cell < Binning::cells; ++cell) {
      const auto first = slot_at(real(cell) - 0.501), last = slot_at(real(cell) + 0.501);
      table_[cell] = static_cast<std::int16_t>(first == last ? first : -1 - first);
    }
  }

  [[nodiscard]] std::size_t size() const { return tops_.size(); }
  [[nodiscard]] Binning binning(const simd::Cone& cone, simd::PairTerm term,
                                simd::Tally* tallies) const {
    return {cone, term, per_lag_, table_.data(), tops_.data(), tallies};
  }

 private:
  std::vector<double> tops_;
  double per_lag_;
  std::array<std::int16_t, Binning::cells> table_{};
};

}  // namespace

std::vector<simd::Tally> bin_pairs(std::span<const Vector> points, std::span<const double> values,
                                   std::span<const double> edges, const simd::Cone& cone,
                                   simd::PairTerm term, const Context& context) {
  require(values.size() == points.size(), "values must have one entry for each point");
  require(edges.size() >= 2 && edges.size() <= 10'001 && edges.back() > 0,
          "bins must have 2 to 10001 edges");
  const KdTree tree(points, Binning::most_points, context.part(0, 0));
  const Slots slots(edges);
  std::vector<double> ordered = tree.arranged(values.data());
  ordered.resize(points.size() + simd::max_lanes);
  const auto leaves = tree.leaves();
  const double reach = edges.back() * edges.back() * (1 + 1e-12);

  // A fixed number of partial sums keeps the result the same for any number of threads.
  const std::size_t tasks = std::min<std::size_t>(leaves.size(), 128);
  std::vector<std::vector<simd::Tally>> partial(tasks);
  context.for_each(tasks, [&](std::size_t task, int) {
    std::vector<simd::Tally> sums(slots.size() * Binning::copies);
    const Binning binning = slots.binning(cone, term, sums.data());
    for (std::size_t a = task; a < leaves.size(); a += tasks) {
      for (std::size_t b = a; b < leaves.size(); ++b) {
        if (squared_gap(leaves[a].box, leaves[b].box) > reach) continue;
        context.step(task, tasks).checkpoint(real(a) / real(leaves.size()));
        for (std::size_t i = leaves[a].first; i < leaves[a].first + leaves[a].count; ++i) {
          const Vector at = tree.point(i);
          if (squared_gap({at, at}, leaves[b].box) > reach) continue;
          const std::array from{at[0], at[1], at[2], ordered[i]};
          const std::size_t first = a == b ? i + 1 : leaves[b].first,
                            count = leaves[b].first + leaves[b].count - first;
          const std::array<const double*, 4> others{tree.axis(0) + first, tree.axis(1) + first,
                                                    tree.axis(2) + first, &ordered[first]};
          simd::binning().add_pairs(from.data(), others.data(), count, binning);
        }
      }
    }
    partial[task] = std::move(sums);
  });
  std::vector<simd::Tally> bins(edges.size() - 1);
  for (const auto& sums : partial) {
    for (std::size_t i = 0; i < bins.size() * Binning::copies; ++i) {
      const simd::Tally& part = sums[Binning::copies + i];
      simd::Tally& bin = bins[i / Binning::copies];
      bin = {bin.lags + part.lags, bin.terms + part.terms, bin.pairs + part.pairs};
    }
  }
  return bins;
}

}  // namespace bochner
