#include "analysis/kriging/variances.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "simd/product.hpp"
#include "support/memory.hpp"

namespace bochner {
namespace {

constexpr std::size_t most_neighbors = 4096;
/// Of the solutions for the trend's columns.
constexpr double trend_tolerance = 1e-6;

}  // namespace

/// A mean square over so many fields passes up to `accepted`, as a share of the variance. One of
/// 0.04 does that less than once in 3,000 times. The truth is seldom over `margin` times as large.
struct Evidence {
  std::size_t fields;
  double accepted, margin;
};
constexpr Evidence slight{4, 5e-4, 10}, firm{16, 8e-3, 3};

/// Sums of the data's covariance functions, with random weights x that have about the inverse
/// covariance. Kriging from all the data reproduces them, and they have the data's law.
class VarianceBounds::Trials {
 public:
  Trials(const VarianceBounds& owner, std::span<const Vector> targets, const Context& context)
      : targets(targets), owner_(owner), product_(product(owner, targets, context)) {}

  /// Adds to those that there are.
  void draw(const Evidence& wanted, const Context& context) {
    const AllData& all = owner_.all_;
    const Observations& data = all.data();
    const std::size_t count = data.size(), more = wanted.fields - evidence.fields;
    const std::size_t terms = owner_.degree_ > all.model().order() ? 1 : 0;
    const std::span<const double> shares = owner_.block_.weights();
    const std::size_t sites = count + targets.size() * shares.size();
    std::vector<double> weights(more * count), values(more * sites);
    for (std::size_t s = 0; s < more; ++s)
      all.solver().random_weights(evidence.fields + s, terms, &weights[s * count],
                                  context.part(0, 0));
    product_.apply(weights.data(), more, values.data(), context);
    for (std::size_t s = 0; s < more; ++s) {
      const double* own = &values[s * sites];
      for (std::size_t i = 0; i < count; ++i)
        at_data.push_back(own[i] + data.error_variances[i] * weights[s * count + i]);
      for (std::size_t t = 0; t < targets.size(); ++t)
        at_targets.push_back(inner(shares, own + count + t * shares.size()));
    }
    evidence = wanted;
  }

  std::span<const Vector> targets;
  Evidence evidence{};
  /// A row for each field.
  std::vector<double> at_data, at_targets;

 private:
  /// It needs three digits of the values, where the means need six.
  static VariableProduct product(const VarianceBounds& owner, std::span<const Vector> targets,
                                 const Context& context) {
    const Observations& data = owner.all_.data();
    std::vector<Vector> sites = owner.block_.nodes(targets);
    // A node on a datum must not get its nugget, which the block averages out.
    for (Vector& node : sites)
      node[0] = owner.block_.is_point() ? node[0] : std::nextafter(node[0], infinity);
    sites.insert(sites.begin(), data.points.begin(), data.points.end());
    std::vector<Variable> variables = data.variables;
    if (!variables.empty()) variables.resize(sites.size(), owner.block_.variable());
    return {owner.all_.model(),
            data.dim,
            {sites, variables},
            data.marked(),
            {3e3 * owner.all_.product_tolerance(), 3},
            context};
  }

  const VarianceBounds& owner_;
  VariableProduct product_;
};

VarianceBounds::VarianceBounds(const AllData& all, const Block& block,
                               std::optional<AllData::TrendDuals>& trend)
    : all_(all),
      block_(block),
      trend_(trend),
      // A constant is estimated well enough within a tile, which saves a solve.
      degree_(all.model().is_plain() && all.data().degree == 0 && all.data().drifts == 0
                  ? 0
                  : all.model().order()) {}

void VarianceBounds::bound(const Subsystem& local, std::span<const std::uint32_t> targets,
                           const Trials& trials, double* variances, double* excesses,
                           const Context& context) const {
  constexpr std::size_t width = DenseSystem::width;
  const std::size_t fields = trials.evidence.fields, depth = local.system.depth();
  std::vector<double> values(local.rows.size()), duals(fields * depth);
  for (std::size_t s = 0; s < fields; ++s) {
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = trials.at_data[s * all_.data().size() + local.rows[i]];
    local.system.solve_dual(values.data(), &duals[s * depth]);
  }
  // The weights have the covariance M, which can be this far below the inverse.
  const double doubt = all_.duals().spread;
  const Scratch<double> scratch(context.threads(), local.system.room());
  context.for_blocks(targets.size(), width, [&](std::size_t first, std::size_t count, int worker) {
    const auto some = targets.subspan(first, count);
    double* columns = scratch[worker];
    std::array<Vector, width> sites;
    std::array<double, width> found;
    std::array<double, firm.fields * width> predictions{};
    std::ranges::transform(some, sites.begin(), [&](std::uint32_t t) { return trials.targets[t]; });
    local.system.right_sides(block_, std::span(sites).first(some.size()), nullptr, columns,
                             found.data());
    simd::product().add({fields, some.size(), depth, duals.data(), depth, columns, width,
                         predictions.data(), width});
    local.system.explain(block_, columns, some.size(), found.data());
    for (std::size_t i = 0; i < some.size(); ++i) {
      double squares = 0;
      for (std::size_t s = 0; s < fields; ++s)
        squares += std::pow(
            predictions[s * width + i] - trials.at_targets[s * trials.targets.size() + some[i]], 2);
      variances[some[i]] = found[i];
      // No excess is above the variance itself.
      excesses[some[i]] =
          std::min(trials.evidence.margin * doubt * squares / real(fields), found[i]);
    }
  });
}

double VarianceBounds::add_trend_term(const TargetBatch& batch, double* variances,
                                      const Context& context) {
  const std::size_t own = all_.solver().trend().anchors().size(), count = batch.targets().size();
  if (degree_ > all_.model().order() || own == all_.solver().trend().size()) return 0;
  const double deviation = std::sqrt(all_.sensitivity().unit);
  if (!trend_)
    trend_ = all_.solve_trend(trend_tolerance * deviation / all_.reach(), context.part(0, 0.8));
  const auto& [duals, mixing, size] = *trend_;
  const std::vector<double> kriged = batch.predict(duals, context.part(0.8, 1));
  const double slack = 4 * std::max(duals.misfit * all_.reach(), trend_tolerance * deviation);
  std::vector<double> missed(size);
  double largest = 0;
  for (std::size_t t = 0; t < count; ++t) {
    double total = 0;
    for (std::size_t j = 0; j < size; ++j)
      missed[j] = batch.trend(t)[own + j] - kriged[j * count + t];
    for (std::size_t j = 0; j < size; ++j) total += std::pow(inner(missed, &mixing[j * size]), 2);
    variances[t] += std::pow(std::sqrt(total) + slack, 2);
    largest = std::max(largest, total);
  }
  return 4 * slack * (std::sqrt(largest) + slack);
}

double VarianceBounds::compute(const TargetBatch& batch, double* variances,
                               const Context& context) {
  const std::span<const Vector> targets = batch.targets();
  const double unit = all_.sensitivity().unit, size = real(all_.data().size());
  Trials trials(*this, targets, context.part(0, 0.1));
  // Where pairs are summed one by one, further fields cost little.
  trials.draw(size * (size + real(targets.size())) < 3e8 ? firm : slight, context.part(0.1, 0.3));
  std::vector<double> excesses(targets.size());
  std::vector<std::uint32_t> open(targets.size());
  std::iota(open.begin(), open.end(), 0U);
  double done = 0.3;
  for (std::size_t count = all_.first_count(); !open.empty(); done += (0.9 - done) / 2) {
    std::vector<Vector> places(open.size());
    std::ranges::transform(open, places.begin(), [&](std::uint32_t t) { return targets[t]; });
    std::vector<Tile> tiles = all_.tiles(places, count, context.part(done, done));
    const Context step = context.part(done, done + (0.9 - done) / 2);
    if (size <= most_for_dense && real(tiles.size()) * std::pow(real(count) / size, 3) > 0.3) {
      std::vector<std::uint32_t> rows(all_.data().size());
      std::iota(rows.begin(), rows.end(), 0U);
      const Subsystem whole(all_.model(), all_.data(), rows, degree_, step.part(0, 0.5));
      bound(whole, open, trials, variances, excesses.data(), step.part(0.5, 1));
      break;
    }
    step.for_each(tiles.size(), [&](std::size_t i, int) {
      for (std::uint32_t& t : tiles[i].targets) t = open[t];
      const double share = real(i) / real(tiles.size());
      const Context alone = step.part(share, share).with_threads(1);
      const Subsystem local(all_.model(), all_.data(), all_.neighbors(tiles[i].cell, count),
                            degree_, alone);
      bound(local, tiles[i].targets, trials, variances, excesses.data(), alone);
    });
    const Evidence evidence = trials.evidence;
    std::erase_if(open, [&](std::uint32_t t) {
      return excesses[t] <= evidence.margin * evidence.accepted * unit ||
             variances[t] <= firm.margin * firm.accepted * unit;
    });
    if (!open.empty() && evidence.fields < firm.fields &&
        (count >= 8 * all_.first_count() || 8 * open.size() > targets.size())) {
      trials.draw(firm, step.part(1, 1));
    } else if (2 * count > most_neighbors) {
      break;
    } else {
      count *= 2;
    }
  }
  return add_trend_term(batch, variances, context.part(0.9, 1)) + largest_size(excesses) +
         1e-5 * unit;
}

}  // namespace bochner
