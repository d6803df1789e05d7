#include "analysis/variogram.hpp"

#include <algorithm>

#include "support/kd_tree.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

constexpr std::size_t leaf_size = 128;
/// Successive pairs often share a bin, and would wait on each other's sums.
constexpr std::size_t copies = 4;

/// Finds a lag's slot: 0 below the first edge, and one past the last bin above the last edge.
class Slots {
 public:
  explicit Slots(std::span<const double> edges)
      : tops_(edges.begin(), edges.end()), per_lag_((cells - 2) / edges.back()) {
    tops_.push_back(infinity);
    for (int cell = 0; cell < cells; ++cell) {
      first_[cell] = static_cast<std::uint16_t>(
          std::ranges::lower_bound(tops_, (cell - 1e-6) / per_lag_) - tops_.begin());
    }
  }

  [[nodiscard]] std::size_t size() const { return tops_.size(); }

  void add(const double* lags, const double* terms, std::size_t count, BinSums* sums) const {
    std::array<int, leaf_size> cell;
    for (std::size_t i = 0; i < count; ++i) {
      const double place = lags[i] * per_lag_;
      cell[i] = static_cast<int>(place < cells - 1 ? place : cells - 1);
    }
    for (std::size_t i = 0; i < count; ++i) {
      const double lag = lags[i];
      std::size_t slot = first_[cell[i]];
      while (lag > tops_[slot]) [[unlikely]]
        ++slot;
      BinSums& sum = sums[slot * copies + i % copies];
      sum.pairs += 1;
      sum.lags += lag;
      sum.terms += terms[i];
    }
  }

 private:
  static constexpr int cells = 8192;
  std::vector<double> tops_;
  double per_lag_;
  std::array<std::uint16_t, cells> first_{};
};

}  // namespace

std::vector<BinSums> bin_pairs(std::span<const Vector> points, std::span<const double> values,
                               std::span<const double> edges, const simd::Cone& cone,
                               simd::PairTerm term, const Context& context) {
  require(values.size() == points.size(), "values must have one entry for each point");
  require(edges.size() >= 2 && edges.size() <= 10'001 && edges.back() > 0,
          "bins must have 2 to 10001 edges");
  const KdTree tree(points, leaf_size, context.part(0, 0));
  const Slots slots(edges);
  std::vector<double> ordered = tree.arranged(values.data());
  ordered.resize(points.size() + simd::max_lanes);
  const auto leaves = tree.leaves();
  const double reach = edges.back() * edges.back() * (1 + 1e-12);

  // A fixed number of partial sums keeps the result the same for any number of threads.
  const std::size_t tasks = std::min<std::size_t>(leaves.size(), 128);
  std::vector<std::vector<BinSums>> partial(tasks);
  context.for_each(tasks, [&](std::size_t task, int) {
    std::vector<BinSums> sums(slots.size() * copies);
    std::array<double, leaf_size> lags, terms;
    for (std::size_t a = task; a < leaves.size(); a += tasks) {
      for (std::size_t b = a; b < leaves.size(); ++b) {
        if (squared_gap(leaves[a].box, leaves[b].box) > reach) continue;
        context.step(task, tasks).checkpoint(real(a) / real(leaves.size()));
        for (std::size_t i = leaves[a].first; i < leaves[a].first + leaves[a].count; ++i) {
          const std::array from{tree.axis(0)[i], tree.axis(1)[i], tree.axis(2)[i], ordered[i]};
          const Vector at{from[0], from[1], from[2]};
          if (squared_gap({at, at}, leaves[b].box) > reach) continue;
          const std::size_t first = a == b ? i + 1 : leaves[b].first,
                            count = leaves[b].first + leaves[b].count - first;
          const std::array<const double*, 4> others{tree.axis(0) + first, tree.axis(1) + first,
                                                    tree.axis(2) + first, &ordered[first]};
          simd::pairs().lags_and_terms(from.data(), others.data(), count, cone, term, lags.data(),
                                       terms.data());
          slots.add(lags.data(), terms.data(), count, sums.data());
        }
      }
    }
    partial[task] = std::move(sums);
  });
  std::vector<BinSums> bins(edges.size() - 1);
  for (const auto& sums : partial) {
    for (std::size_t i = 0; i < bins.size() * copies; ++i) {
      const BinSums& part = sums[copies + i];
      BinSums& bin = bins[i / copies];
      bin = {bin.pairs + part.pairs, bin.lags + part.lags, bin.terms + part.terms};
    }
  }
  return bins;
}

}  // namespace bochner
