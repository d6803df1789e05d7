#include "analysis/kriging/all_data.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "analysis/local_system.hpp"
#include "support/cholesky_factor.hpp"
#include "support/sites.hpp"

namespace bochner {
namespace {

/// The finest that a split product can be.
constexpr double least_product_tolerance = 1e-12;

Observations without_drift(Observations data, int degree) {
  data.drift.clear();
  data.drifts = 0;
  data.degree = degree;
  return data;
}

std::vector<std::size_t> ends_of_variables(const Coregionalization& model,
                                           const Observations& data) {
  std::vector<std::size_t> ends(model.variables());
  for (Variable a = 0; a < ends.size(); ++a) ends[a] = data.range_of(a).second;
  return ends;
}

std::vector<Vector> places_in_order(const SearchSpace& space, const Observations& data,
                                    std::span<const std::uint32_t> order) {
  std::vector<Vector> places(order.size());
  std::ranges::transform(order, places.begin(),
                         [&](std::uint32_t i) { return space(data.points[i]); });
  return places;
}

}  // namespace

Subsystem::Subsystem(const Coregionalization& model, const Observations& all,
                     std::vector<std::uint32_t> rows, int degree, const Context& context)
    : rows(std::move(rows)),
      data(without_drift(all.subset(this->rows), degree)),
      system(model, data, context) {}

AllData::AllData(const Coregionalization& model, const Observations& data, const Targets& targets,
                 double mean_error, const Context& context)
    : model_(model),
      space_(SearchSpace::of_all_terms(model.blend(), data.points[0])),
      order_(maximin_order(space_(data.points), ends_of_variables(model, data),
                           context.part(0, 0.03))),
      places_(places_in_order(space_, data, order_.indices)),
      surroundings_(data.dim, places_, order_.lengths, context.part(0.03, 0.04)),
      solver_(model, data.subset(order_.indices), places_, context.part(0.04, 0.15)) {
  if (!solver_.usable()) return;
  probe(targets, context.part(0.15, 0.16));
  solve_data(mean_error, context.part(0.16, 1));
}

std::size_t AllData::first_count() const {
  return std::array<std::size_t, 3>{32, 96, 192}[data().dim - 1] * (model_.variables() + 1) / 2;
}

std::vector<Tile> AllData::tiles(std::span<const Vector> targets, std::size_t count,
                                 const Context& context) const {
  return surroundings_.tiles(space_(targets), 3 * count / 4, context);
}

std::vector<std::uint32_t> AllData::neighbors(const Box& cell, std::size_t count) const {
  const std::span<const std::uint32_t> anchors = solver_.trend().anchors();
  std::vector<std::uint32_t> rows = surroundings_.around(cell, count);
  std::erase_if(rows,
                [&](std::uint32_t i) { return std::ranges::find(anchors, i) != anchors.end(); });
  rows.insert(rows.begin(), anchors.begin(), anchors.end());
  return rows;
}

/// Local weights, with what they miss of the trend made up by all the data, are near the true ones.
void AllData::probe(const Targets& targets, const Context& context) {
  const TrendBasis& trend = solver_.trend();
  const std::vector<std::size_t> sites =
      targets.sample(48, data(), solver_.pivots(), context.part(0, 0));
  const std::vector<double> drift = targets.drift_at(sites, data().drifts);
  const std::vector<Block> points = Block::of_variables(model_, data().dim);
  const Context alone = context.part(1, 1).with_threads(1);
  std::optional<Subsystem> anchors;
  if (!trend.anchors().empty()) {
    anchors.emplace(model_, data(), std::vector(trend.anchors().begin(), trend.anchors().end()),
                    model_.order(), alone);
  }
  std::vector<double> variances(points.size() * sites.size()), reaches(variances.size());
  sensitivity_.gains.resize(variances.size());
  context.for_each(variances.size(), [&](std::size_t p, int) {
    const Block& point = points[p / sites.size()];
    const std::size_t site = sites[p % sites.size()];
    const Vector x = site_at(targets.domain, site);
    std::vector<double> missed(trend.size()), weights(data().size());
    trend.evaluate(point, x, drift.data() + p % sites.size() * data().drifts, missed.data());
    const auto estimated = std::span(missed).subspan(trend.anchors().size());
    reaches[p] =
        inner(estimated, estimated.data()) +
        (anchors ? anchors->system.weights(point, x, nullptr).variance : model_.largest_variance());
    const Subsystem local(model_, data(),
                          neighbors(tiles({&x, 1}, first_count(), alone)[0].cell, first_count()),
                          model_.order(), alone);
    const DenseSystem::Weights found = local.system.weights(point, x, nullptr);
    for (std::size_t i = 0; i < local.rows.size(); ++i) weights[local.rows[i]] = found.weights[i];
    for (std::size_t j = 0; j < trend.size(); ++j)
      missed[j] -= inner(trend.at_data(j), weights.data());
    solver_.add_unbiased(missed, weights.data());
    sensitivity_.gains[p] = {point.variable() * targets.domain.size() + site,
                             sum_of_sizes(weights)};
    variances[p] = found.variance + inner(estimated, estimated.data());
  });
  std::ranges::stable_sort(sensitivity_.gains, std::greater(), &Amplification::gain);
  sensitivity_.unit = unit_of(model_, variances, solver_.largest());
  reach_ = std::sqrt(std::max(largest_size(reaches), sensitivity_.unit));
}

/// An error in the products does to a prediction what one in the data would. Its size is guessed
/// from the weights that the preconditioner gives, and measured once the true ones are known.
void AllData::solve_data(double mean_error, const Context& context) {
  const double deviation = std::sqrt(sensitivity_.unit),
               gain = 3 * (1 + sensitivity_.gains[0].gain);
  const double allowed = 0.4 * mean_error * deviation;
  const std::size_t terms = solver_.trend().size();
  std::vector<double> rest = data().values, guess(data().size()), coefficients(terms);
  solver_.precondition(rest.data(), terms, coefficients.data(), guess.data(), context.part(0, 0));
  // Simulated values have weights too, whatever the data are.
  const double weight = std::max(largest_size(guess), 1 / std::sqrt(solver_.least_variance()));
  // A product stays far within its bound.
  double tolerance = std::min(10 * allowed / (gain * weight * solver_.largest()), 1e-7);
  for (int attempt = 0;; ++attempt) {
    const Context step = attempt == 0 ? context : context.part(1, 1);
    const bool by_pairs = tolerance < least_product_tolerance / 100 && data().size() < 50'000;
    product_tolerance_ = by_pairs ? 0 : std::max(tolerance, least_product_tolerance);
    solver_.prepare_products(product_tolerance_, step.part(0, 0.1));
    duals_ = solver_.solve(data().values, terms, {.absolute = allowed / (2 * reach_)},
                           step.part(0.1, 1));
    accuracy_ = {.mean_error = infinity,
                 .jitter = solver_.jitter(),
                 .iterations = std::max<std::size_t>(duals_.iterations, 1)};
    if (duals_.misfit == infinity) return;
    const double defect = gain * solver_.defect(duals_, data().values.data(), step.part(1, 1));
    accuracy_.mean_error = (2 * duals_.misfit * reach_ + defect) / deviation;
    if (defect <= allowed || !duals_.converged || attempt == 2 || by_pairs ||
        (tolerance < least_product_tolerance && data().size() >= 50'000))
      return;
    tolerance *= allowed / defect / 30;
  }
}

AllData::TrendDuals AllData::solve_trend(double tolerance, const Context& context) const {
  const TrendBasis& trend = solver_.trend();
  const std::size_t own = trend.anchors().size(), size = trend.size() - own,
                    stride = round_up(size, 8) + 8;
  std::vector<double> columns;
  for (std::size_t j = own; j < trend.size(); ++j)
    columns.insert(columns.end(), trend.at_data(j).begin(), trend.at_data(j).end());
  TrendDuals found{solver_.solve(std::move(columns), own, {.absolute = tolerance}, context),
                   std::vector<double>(size * size), size};
  if (size == 0) return found;
  std::vector<double> information(size * stride);
  for (std::size_t e = 0; e < size * size; ++e) {
    information[e / size * stride + e % size] =
        inner(trend.at_data(own + e / size), &found.duals.weights[e % size * data().size()]);
  }
  if (!factor_in_place(information.data(), size, stride, 0, context.part(1, 1)))
    reject_indefinite(data().dim);
  mirror_upper(information.data(), size, stride, context.part(1, 1));
  for (std::size_t j = 0; j < size; ++j) found.mixing[j * size + j] = 1;
  solve_lower(information.data(), stride, size, found.mixing.data(), size, size);
  return found;
}

}  // namespace bochner
