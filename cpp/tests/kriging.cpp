#include "analysis/kriging/kriging.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <vector>

#include "analysis/kriging/cross_validation.hpp"
#include "check.hpp"
#include "methods/conditional/conditional.hpp"
#include "support/random.hpp"
#include "support/sites.hpp"

namespace bochner::tests {
namespace {

Observations scattered_data(std::size_t count, int degree) {
  Stream stream(3, 0, 0);
  Observations data{2, std::vector<Vector>(count), {}, std::vector(count, 0.01), {}, 0, degree};
  for (Vector& x : data.points) x = {12 * stream.uniform(), 9 * stream.uniform(), 0};
  std::ranges::sort(data.points);
  for (const Vector& x : data.points) data.values.push_back(std::sin(x[0]) + x[1] / 5);
  return data;
}

double widest_gap(const std::vector<double>& a, const std::vector<double>& b) {
  return std::transform_reduce(
      a.begin(), a.end(), b.begin(), 0.0, [](double x, double y) { return std::max(x, y); },
      [](double x, double y) { return std::abs(x - y); });
}

TEST(three_ways_to_cross_validate_agree) {
  const Observations data = scattered_data(90, 1);
  const std::size_t n = data.size();
  const Coregionalization model(Model("Power", {{"alpha", 1.2}}));
  const Context context;
  std::vector<std::uint32_t> folds(n);
  for (std::uint32_t i = 0; i < n; ++i) folds[i] = i / 7;
  for (const double radius : {-1.0, 1.5}) {
    std::vector<double> local(2 * n), dense(2 * n), tiled(2 * n);
    const auto job = [&](std::vector<double>& out) {
      return Validation{model, data, folds, radius, out.data(), &out[n]};
    };
    cross_validate(job(local), {.search = Search{.count = n}}, context);
    cross_validate(job(dense), {}, context);
    validate_by_tiles(job(tiled), context);
    CHECK_NEAR(widest_gap(local, dense), 0, 1e-9);
    CHECK_NEAR(widest_gap(tiled, dense), 0, 1e-5);
  }
}

TEST(iteration_gives_the_dense_means_and_weights) {
  const Model model = Model("Exponential", {{"scale", 3}}) + Model("Spherical", {{"scale", 2}});
  const Domain targets = Domain::grid({7, 5}, {2});
  const Context context;
  for (const std::vector<double>& sides : {std::vector<double>{}, {0.3}}) {
    const auto problem = std::make_shared<const Kriging::Problem>(
        Kriging::Problem{model, scattered_data(200, 1), {targets}, {Block(model, 2, sides)}});
    std::vector<std::vector<double>> means, variances, weights;
    for (const auto& kriging :
         {dense_kriging(problem, context), iterative_kriging(problem, {}, context)}) {
      const KrigingJob job{targets.whole(), nullptr, 1, Output(means.emplace_back(35).data()),
                           variances.emplace_back(35).data()};
      CHECK(kriging->predict(job, context).mean_error < 1e-5);
      kriging->transpose(std::vector(35, 1.0).data(), 1, weights.emplace_back(200).data(), context);
    }
    CHECK_NEAR(widest_gap(means[0], means[1]), 0, 1e-5);
    CHECK_NEAR(widest_gap(variances[0], variances[1]), 0, 0.04);
    CHECK_NEAR(widest_gap(weights[0], weights[1]), 0, 1e-6);
  }
}

TEST(every_exact_way_to_condition_gives_the_kriging_variance) {
  const Model model = Model("Exponential", {{"scale", 3}}) + Model("Spherical", {{"scale", 4}});
  const Domain grid = Domain::grid({11, 9});
  const Context context;
  const std::shared_ptr<const Kriging> kriging =
      Kriging::make(model, scattered_data(12, 0), {grid}, {}, context);
  std::vector<double> means(grid.size()), variances(grid.size()), unit(grid.size());
  std::ignore =
      kriging->predict({grid.whole(), nullptr, 1, Output(means.data()), variances.data()}, context);
  unit[40] = 1;
  for (const Way way : {Way::together, Way::torus}) {
    const Simulator simulator(
        std::make_shared<Conditional>(kriging, std::vector{Drawing{.way = way}}, Execution{}));
    std::vector<double> noise(simulator.noise_size()), column(grid.size());
    simulator.adjoint(unit, noise);
    simulator.transform(noise, column);
    CHECK(simulator.report().exact());
    CHECK_NEAR(column[40] - means[40], variances[40], 1e-10);
  }
}

}  // namespace
}  // namespace bochner::tests
