#include "analysis/kriging/cross_validation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "analysis/kriging/dense_system.hpp"
#include "analysis/kriging/hidden.hpp"
#include "analysis/local_system.hpp"
#include "support/memory.hpp"
#include "support/sites.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

KrigingAccuracy validate_densely(const Validation& job, const HiddenSets& hidden,
                                 const Context& context) {
  const Observations& data = job.data;
  const DenseSystem system(job.model, data, context.part(0, 0.3));
  const Precision precision{system.precision(0, !hidden.are_single(), context.part(0.3, 0.8)),
                            system.precision_times_values()};
  const auto& groups = hidden.groups();
  const Context step = context.part(0.8, 1),
                inside = step.with_threads(groups.size() < 8 ? step.threads() : 1);
  step.with_threads(groups.size() < 8 ? 1 : step.threads())
      .for_each(groups.size(), [&](std::size_t g, int) {
        const std::vector<std::uint32_t> rows = hidden.hidden_by(groups[g]);
        require(rows.size() < data.size(), "folds and radius leave no data to predict from");
        const auto misses = precision.misses(rows, groups[g].size(), system.largest(),
                                             inside.step(g, groups.size()));
        if (!misses)
          reject_undetermined(data.points[groups[g][0]], data.dim, data.size() - rows.size());
        for (std::size_t i = 0; i < groups[g].size(); ++i) {
          job.means[groups[g][i]] = data.values[groups[g][i]] - (*misses)[i].error;
          job.variances[groups[g][i]] = (*misses)[i].variance;
        }
      });
  return system.accuracy(unit_of(job.model, {job.variances, data.size()}, system.largest()));
}

/// Kriges each fold from the rest.
KrigingAccuracy validate_by_refitting(const Validation& job, const HiddenSets& hidden,
                                      const KrigingOptions& options, const Context& context) {
  const Observations& data = job.data;
  KrigingAccuracy accuracy;
  for (std::size_t g = 0; g < hidden.groups().size(); ++g) {
    const std::vector<std::uint32_t>& fold = hidden.groups()[g];
    std::vector<std::uint32_t> rest;
    for (std::uint32_t i = 0; i < data.size(); ++i) {
      if (!job.hides(fold[0], i)) rest.push_back(i);
    }
    const Observations own = data.subset(fold);
    Targets targets{domain_of(data.dim, own.points),
                    [&](std::span<const std::size_t> sites, double* out) {
                      for (const std::size_t i : sites)
                        out = std::copy_n(own.drift_at(i), own.drifts, out);
                    }};
    const Context step = context.step(g, hidden.groups().size());
    const auto kriging =
        Kriging::make(job.model, data.subset(rest), std::move(targets), options, step.part(0, 0.7));
    std::vector<double> means(job.model.variables() * fold.size()), variances(means.size());
    accuracy.include(kriging->predict(
        {kriging->targets().domain.whole(), nullptr, 1, Output(means.data()), variances.data()},
        step.part(0.7, 1)));
    for (std::size_t i = 0; i < fold.size(); ++i) {
      job.means[fold[i]] = means[own.variable(i) * fold.size() + i];
      job.variances[fold[i]] =
          variances[own.variable(i) * fold.size() + i] + own.error_variances[i];
    }
  }
  return accuracy;
}

}  // namespace

KrigingAccuracy cross_validate(const Validation& job, const KrigingOptions& options,
                               const Context& context) {
  require_krigeable(job.model, job.data);
  const std::size_t count = job.data.size();
  require(job.folds.empty() || (job.folds.size() == count && std::ranges::max(job.folds) < count),
          "folds must have a number for each datum, below their count");
  const HiddenSets hidden(job, context.part(0, 0));
  require(
      count > 1 && (job.folds.empty() || std::ranges::min(job.folds) < std::ranges::max(job.folds)),
      "cross-validation needs at least 2 locations and 2 folds");
  if (options.search) return validate_locally(job, *options.search, context);
  if (options.dense || count <= 2500) return validate_densely(job, hidden, context);

  // In seconds of one core, roughly.
  const double size = real(count), dense = size * size * size / 3e10,
               refitting = real(hidden.groups().size()) * size * 3e-5;
  const bool dense_fits = count <= most_for_dense && 24 * size * size < available_memory();
  const bool by_folds = !job.folds.empty() && job.radius < 0;
  if (by_folds && refitting < (dense_fits ? dense : 1800))
    return validate_by_refitting(job, hidden, options, context);
  if (dense_fits && !hidden.are_single()) return validate_densely(job, hidden, context);
  const KrigingAccuracy found = validate_by_tiles(job, context);
  if (found.mean_error <= promised_mean_error) return found;
  if (dense_fits) return validate_densely(job, hidden, context.part(1, 1));
  if (found.mean_error < infinity) return found;
  auto [search, known] = stand_in_search(job.data.dim);
  known.include(validate_locally(job, search, context.part(1, 1)));
  return known;
}

}  // namespace bochner
