// Cross-validation of many data. The inverse matrix times the values is exact, by iteration. The
// blocks of that matrix come from the data around them, which double until the errors settle.

#include <algorithm>
#include <cmath>
#include <iterator>
#include <optional>
#include <unordered_map>
#include <utility>
#include <vector>

#include "analysis/kriging/all_data.hpp"
#include "analysis/kriging/cross_validation.hpp"
#include "analysis/kriging/hidden.hpp"
#include "analysis/local_system.hpp"
#include "support/sites.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

class TiledValidation {
 public:
  TiledValidation(const Validation& job, const AllData& all, const HiddenSets& hidden,
                  const Context& context)
      : job_(job),
        all_(all),
        hidden_(hidden),
        row_of_(job.data.size()),
        trend_(all.solve_trend(1e-6, context)) {
    for (std::uint32_t row = 0; row < row_of_.size(); ++row) row_of_[all.order()[row]] = row;
  }

  /// Returns the last changes in a mean and in a variance.
  [[nodiscard]] std::pair<double, double> validate(const Tile& tile, const Context& context) const {
    const double wanted = 0.1 * promised_mean_error * std::sqrt(all_.sensitivity().unit);
    Members members{.box = tile.cell};
    for (const std::uint32_t g : tile.targets) members.add(*this, hidden_.groups()[g]);
    require(members.rows.size() <= most_for_dense, "folds and radius hide ", members.rows.size(),
            " data from one place, too many to use all the others: give a number of neighbors");
    std::pair<double, double> change{infinity, infinity};
    for (std::size_t count = all_.first_count(), round = 0;; count *= 2, ++round) {
      const std::optional<Precision> found = precision(members, count, context);
      if (!found) return {infinity, infinity};
      change = write(tile, members, *found, context);
      if (members.rows.size() + count >= job_.data.size() && round > 0) return change;
      // The larger a system is, the nearer the end must be for the next to be worth its time.
      const double worth = count < 700 ? infinity : count < 1400 ? 100 : count < 2800 ? 10 : 0;
      if (round > 0 && (change.first <= wanted || change.first > worth * wanted)) return change;
    }
  }

 private:
  /// All that a tile's groups hide, and each group's places among them.
  struct Members {
    std::vector<std::uint32_t> rows;
    std::unordered_map<std::uint32_t, std::uint32_t> places;
    std::vector<std::vector<std::uint32_t>> hidden;
    Box box;

    void add(const TiledValidation& owner, std::span<const std::uint32_t> group) {
      hidden.emplace_back();
      for (const std::uint32_t datum : owner.hidden_.hidden_by(group)) {
        const auto [entry, is_new] = places.try_emplace(owner.row_of_[datum], rows.size());
        if (is_new) rows.push_back(entry->first);
        hidden.back().push_back(entry->second);
        box.include(owner.all_.space()(owner.job_.data.points[datum]));
      }
    }
  };

  /// None if the trend hangs on one of them: its precision is then a difference without digits.
  [[nodiscard]] std::optional<Precision> precision(const Members& members, std::size_t count,
                                                   const Context& context) const {
    const std::size_t size = members.rows.size(), all = job_.data.size();
    // So many digits need every datum nearby, and not just some at each distance.
    std::vector<std::uint32_t> rows = all_.neighbors(members.box, 2 * size + count / 2);
    std::ranges::copy(all_.surroundings().nearest(members.box, size + count),
                      std::back_inserter(rows));
    std::ranges::sort(rows);
    rows.erase(std::ranges::unique(rows).begin(), rows.end());
    std::erase_if(rows, [&](std::uint32_t row) { return members.places.contains(row); });
    const std::size_t first = rows.size();
    rows.insert(rows.end(), members.rows.begin(), members.rows.end());
    const Subsystem local(job_.model, all_.data(), std::move(rows), job_.model.order(), context);
    const bool whole = !hidden_.are_single();
    Precision found{local.system.precision(first, whole, context)};
    for (const std::uint32_t row : members.rows)
      found.times_values.push_back(all_.duals().weights[row]);
    const std::vector<double> before = found.matrix;
    // An unknown trend takes one direction from the precision for each of its columns.
    for (std::size_t j = 0; j < trend_.size; ++j) {
      std::vector<double> lost(size);
      for (std::size_t e = 0; e < (j + 1) * size; ++e)
        lost[e % size] += trend_.mixing[j * trend_.size + e / size] *
                          trend_.duals.weights[e / size * all + members.rows[e % size]];
      for (std::size_t e = 0; e < found.matrix.size(); ++e)
        found.matrix[e] -= lost[whole ? e / size : e] * lost[e % size];
    }
    for (std::size_t e = 0; e < before.size(); e += whole ? size + 1 : 1) {
      if (found.matrix[e] < before[e] / 4) return std::nullopt;
    }
    return found;
  }

  [[nodiscard]] std::pair<double, double> write(const Tile& tile, const Members& members,
                                                const Precision& precision,
                                                const Context& context) const {
    std::pair<double, double> change;
    for (std::size_t t = 0; t < tile.targets.size(); ++t) {
      const std::vector<std::uint32_t>& group = hidden_.groups()[tile.targets[t]];
      const auto misses =
          precision.misses(members.hidden[t], group.size(), all_.solver().largest(), context);
      if (!misses)
        reject_undetermined(job_.data.points[group[0]], job_.data.dim,
                            job_.data.size() - members.hidden[t].size());
      for (std::size_t i = 0; i < group.size(); ++i) {
        const double mean = job_.data.values[group[i]] - (*misses)[i].error,
                     variance = (*misses)[i].variance;
        change.first =
            std::max(change.first, std::abs(mean - std::exchange(job_.means[group[i]], mean)));
        change.second = std::max(
            change.second, std::abs(variance - std::exchange(job_.variances[group[i]], variance)));
      }
    }
    return change;
  }

  const Validation& job_;
  const AllData& all_;
  const HiddenSets& hidden_;
  std::vector<std::uint32_t> row_of_;
  AllData::TrendDuals trend_;
};

}  // namespace

KrigingAccuracy validate_by_tiles(const Validation& job, const Context& context) {
  const Observations& data = job.data;
  const Targets targets{domain_of(data.dim, data.points),
                        [&](std::span<const std::size_t> sites, double* out) {
                          for (const std::size_t i : sites)
                            out = std::copy_n(data.drift_at(i), data.drifts, out);
                        }};
  const AllData all(job.model, data, targets, promised_mean_error / 2, context.part(0, 0.2));
  KrigingAccuracy accuracy = all.accuracy();
  if (accuracy.mean_error > useless_mean_error) return {.mean_error = infinity};
  const HiddenSets hidden(job, context.part(0.2, 0.2));
  const TiledValidation validation(job, all, hidden, context.part(0.2, 0.3));
  std::vector<Vector> places;
  for (const auto& group : hidden.groups()) places.push_back(data.points[group[group.size() / 2]]);
  const std::vector<Tile> tiles = all.tiles(places, 4 * all.first_count(), context.part(0.3, 0.3));
  std::fill_n(job.means, data.size(), 0.0);
  std::fill_n(job.variances, data.size(), 0.0);
  std::vector<double> means(tiles.size()), variances(tiles.size());
  const Context step = context.part(0.3, 1);
  step.for_each(tiles.size(), [&](std::size_t i, int) {
    const double done = real(i) / real(tiles.size());
    std::tie(means[i], variances[i]) =
        validation.validate(tiles[i], step.part(done, done).with_threads(1));
  });
  const double unit = unit_of(job.model, {job.variances, data.size()}, all.solver().largest());
  accuracy.mean_error = accuracy.mean_error.value_or(0) * std::sqrt(all.sensitivity().unit / unit) +
                        5 * largest_size(means) / std::sqrt(unit);
  accuracy.variance_error = 5 * largest_size(variances) / unit + 1e-9;
  return accuracy;
}

}  // namespace bochner
