#include "analysis/kriging/kriging.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "support/geometry.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// A dense solve gives exact variances, so it is kept until it takes about a third of a second.
bool dense_is_cheap(double data, double targets, bool variances) {
  return data <= 1000 || data * data * (data / 6 + (variances ? targets / 2 : 0)) <= 5e9;
}

}  // namespace

void require_krigeable(const Coregionalization& model, const Observations& data) {
  for (const Coregionalization::Term& term : model.terms()) term.model.require_valid(data.dim);
  require(model.is_plain()
              ? data.variables.empty()
              : data.variables.size() == data.size() && std::ranges::is_sorted(data.variables) &&
                    !data.variables.empty() && data.variables.back() < model.variables(),
          "each datum must have one of the model's variables, in rising order");
  require(model.least_variance() > 0, "the model's variance must be positive, got 0");
  require(data.size() > 0 && data.values.size() == data.size() &&
              data.error_variances.size() == data.size() &&
              data.drift.size() == data.size() * data.drifts,
          "values, error variances and drift must have one row for each point");
  require(data.degree >= model.order(), "the trend must have at least the model's order, ",
          model.order());
}

std::pair<Search, KrigingAccuracy> stand_in_search(int dim) {
  const std::size_t count = dim == 3 ? 64 : 32;
  return {{.count = count},
          {.mean_error = infinity, .variance_error = infinity, .stand_in_neighbors = count}};
}

std::unique_ptr<Kriging> Kriging::make(const Coregionalization& model, Observations data,
                                       Targets targets, const KrigingOptions& options,
                                       const Context& context) {
  require_krigeable(model, data);
  require(targets.domain.dim() == data.dim, "the data have ", data.dim,
          " coordinates but the targets have ", targets.domain.dim());
  const std::size_t count = data.size();
  const double sites = real(model.variables()) * real_volume(targets.domain.shape());
  std::vector<Block> blocks = Block::of_variables(model, data.dim, options.block);
  const auto problem = std::make_shared<const Problem>(
      Problem{model, std::move(data), std::move(targets), std::move(blocks)});
  if (options.search) return local_kriging(problem, *options.search, {}, context);
  if (options.dense || (options.exact && count <= most_for_dense / 2) ||
      dense_is_cheap(real(count), sites, options.variances))
    return dense_kriging(problem, context);
  std::unique_ptr<Kriging> found = iterative_kriging(problem, options, context);
  if (found && found->known().mean_error <= promised_mean_error) return found;
  const bool in_good_time = !options.variances || real(count * count) * sites < 1e12;
  if (count <= most_for_dense && in_good_time && 8 * real(count * count) < available_memory() / 2)
    return dense_kriging(problem, context.part(1, 1));
  if (found) return found;
  const auto [search, known] = stand_in_search(problem->data.dim);
  return local_kriging(problem, search, known, context.part(1, 1));
}

std::optional<std::size_t> Kriging::datum_at(const Vector& target, Variable variable) const {
  const auto [first, end] = data().range_of(variable);
  const Vector* points = data().points.data();
  const std::size_t datum = std::lower_bound(points + first, points + end, target) - points;
  if (datum == end || points[datum] != target || data().error_variances[datum] > 0 ||
      !blocks()[0].is_point())
    return std::nullopt;
  return datum;
}

void Kriging::overwrite(const KrigingJob& job, Variable variable, std::size_t site, double value,
                        double variance) const {
  for (std::size_t s = 0; s < job.sets; ++s)
    job.fields.store(offset(job, s, variable) + site, &value, 1);
  if (job.variances != nullptr) job.variances[offset(job, 0, variable) + site] = variance;
}

void Kriging::copy_data(const KrigingJob& job, std::span<const Vector> targets,
                        std::size_t first) const {
  for (Variable a = 0; a < variables(); ++a) {
    for (std::size_t t = 0; t < targets.size(); ++t) {
      if (const auto datum = datum_at(targets[t], a))
        overwrite(job, a, first + t, value_of(job, *datum), 0);
    }
  }
}

void Kriging::drop_at_data(double* fields, std::size_t sets, std::span<const Vector> targets,
                           std::size_t first) const {
  copy_data({problem_->targets.domain.whole(), nullptr, sets, Output(fields), nullptr, false},
            targets, first);
}

}  // namespace bochner
