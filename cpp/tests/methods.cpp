// The law of each method through the C++ interface, on sizes small enough for the sanitizers.

#include <algorithm>
#include <numeric>
#include <thread>

#include "analysis/pair_likelihood.hpp"
#include "analysis/variogram.hpp"
#include "bochner/bochner.h"
#include "bochner/bochner.hpp"
#include "check.hpp"
#include "support/sites.hpp"

namespace bochner::tests {
namespace {

Model turned(const std::string& family, const Parameters& parameters, int dim, double scale) {
  if (dim == 1) return {family, parameters, {scale}};
  if (dim == 2) return {family, parameters, {scale, scale / 2}, {0.8, 0.6, -0.6, 0.8}};
  return {family, parameters, {scale, scale / 2, scale / 2}, {0.8, 0, 0.6, 0, 1, 0, -0.6, 0, 0.8}};
}

Domain small_grid(int dim) {
  const std::array<std::vector<std::size_t>, 3> shapes{{{13}, {5, 4}, {3, 2, 3}}};
  return Domain::grid(shapes[dim - 1], {0.9}, {-1.3});
}

Domain as_points(const Domain& grid) {
  std::vector<double> coordinates;
  for (const Vector& x : all_sites(grid))
    coordinates.insert(coordinates.end(), x.begin(), x.begin() + grid.dim());
  return Domain::points(grid.dim(), coordinates);
}

/// Of the covariance, or of the variogram if the field is not stationary.
double true_error(const Simulator& simulator, const Model& model) {
  const std::vector<Vector> sites = all_sites(simulator.domain());
  const std::size_t n = sites.size();
  std::vector<double> noise(simulator.noise_size()), field(n), produced(n * n);
  for (double& unit : noise) {
    unit = 1;
    simulator.transform(noise, field);
    unit = 0;
    for (std::size_t i = 0; i < n * n; ++i) produced[i] += field[i / n] * field[i % n];
  }
  double worst = 0;
  for (std::size_t i = 0; i < n * n; ++i) {
    const double level =
        (produced[i / n * (n + 1)] + produced[i % n * (n + 1)]) / 2 - model.covariance({});
    const double wanted = model.covariance(combine({sites[i / n], sites[i % n]}, {1, -1, 0}));
    worst = std::max(worst,
                     std::abs(produced[i] - wanted - (simulator.report().stationary ? 0 : level)));
  }
  return worst / model.variance();
}

double largest_gap(const std::vector<double>& a, const std::vector<double>& b) {
  return std::transform_reduce(
      a.begin(), a.end(), b.begin(), 0.0, [](double x, double y) { return x > y ? x : y; },
      [](double x, double y) { return std::abs(x - y); });
}

TEST(linear_methods_have_the_models_covariance) {
  for (int dim = 1; dim <= 3; ++dim) {
    const Domain grid = small_grid(dim);
    const Model model = turned("Spherical", {}, dim, 2.5) + Model("Nugget", {{"variance", 0.2}});
    for (const Simulator& exact :
         {circulant(model, grid), cholesky(model, grid), sequential(model, as_points(grid))}) {
      CHECK_NEAR(true_error(exact, model), 0, 1e-10);
    }
    CHECK_NEAR(true_error(screening(model, grid), model), 0, 0.1);
    for (const Simulator& rough : {moving_average(model, grid, {.tolerance = 0.05}),
                                   sequential(model, grid, {2}), screening(model, grid)}) {
      CHECK_NEAR(true_error(rough, model), rough.report().covariance_error.value_or(-1), 1e-12);
    }
  }
}

TEST(cutoff_and_intrinsic_embeddings_are_exact) {
  const Domain grid = small_grid(2);
  const Model stable("PoweredExponential", {{"alpha", 0.8}, {"scale", 3}}),
      brownian = turned("Power", {{"alpha", 1.7}}, 2, 9);
  CHECK_NEAR(true_error(circulant(stable, grid, {Embedding::cutoff}), stable), 0, 1e-10);
  CHECK_NEAR(true_error(circulant(brownian, grid), brownian), 0, 1e-10);
  CHECK(throws<EmbeddingError>([&] {
    circulant(Model("Cauchy", {{"alpha", 2}, {"beta", 1}, {"scale", 90}}), grid,
              {.max_memory = 1e6});
  }));
}

TEST(transforms_equal_the_direct_sum) {
  const std::array<std::vector<std::size_t>, 3> shapes{{{900}, {37, 30}, {9, 12, 10}}};
  for (int dim = 1; dim <= 3; ++dim) {
    const Domain grid = Domain::grid(shapes[dim - 1], {0.3}, {740'000});
    const Model model =
        turned("Matern", {{"nu", 0.2}}, dim, 9) + Model("Power", {{"alpha", 1.5}, {"scale", 20}}) +
        Model("Kummer", {{"nu", 1}, {"mu", 2}, {"scale", 9}}) + Model("Spherical", {{"scale", 9}});
    const auto field = [&](const Domain& domain, Summation summation) {
      return spectral(model, domain, {600, summation}).sample({3});
    };
    const std::vector<double> wanted = field(as_points(grid), Summation::direct);
    CHECK_NEAR(largest_gap(field(as_points(grid), Summation::nufft), wanted), 0, 1e-6);
    CHECK_NEAR(largest_gap(field(grid, Summation::nufft), wanted), 0, 1e-6);
    CHECK_NEAR(largest_gap(field(grid, Summation::direct), wanted), 0, 1e-6);
  }
}

TEST(bits_do_not_depend_on_threads_windows_or_precision) {
  const Model model("SingularPower", {{"q", 0.3}, {"scale", 14}});
  const Domain grid = Domain::grid({300, 270});
  const MovingAverageOptions varying{.tolerance = 0.02,
                                     .scale_factor = std::vector(grid.size(), 0.3)};
  for (const Simulator& simulator :
       {circulant(model, grid), moving_average(model, grid, {{Basis::Kind::gamma}}),
        moving_average(model, grid, varying), dilution(model, grid, {3})}) {
    const std::vector<double> one = simulator.sample({1, 5}, {1});
    std::vector<double> other;
    std::thread beside([&] { other = simulator.sample({1, 5}, {3}); });
    std::vector<float> part(6);
    simulator.sample({1, 5, 1, Window{{200, 7, 0}, {2, 3, 1}, {50, 100, 1}}}, part);
    beside.join();
    CHECK(one == other);
    CHECK_NEAR(part[5], one[250 * 270 + 207], 1e-5);
  }
}

TEST(a_callback_can_cancel) {
  const Simulator simulator = turning_bands(Model("Gaussian", {}), Domain::grid({9, 9}));
  const Execution cancelling{2, [](double) { throw std::range_error("stop"); }};
  CHECK(throws<std::range_error>(
      [&] { std::ignore = simulator.sample({.count = 10'000}, cancelling); }));
}

TEST(loops_over_pairs) {
  const std::vector<Vector> line = all_sites(Domain::grid({300}));
  std::vector<double> values(300);
  std::iota(values.begin(), values.end(), 0);
  const auto bins = bin_pairs(line, values, std::array{0.0, 1.0, 2.0}, {},
                              simd::PairTerm::squared_difference, Context());
  CHECK(bins[0].pairs == 299 && bins[1].lags == 2 * 298 && bins[1].terms == 4 * 298);
  double form = 0;
  const std::vector ones(300, 1.0);
  const double log_determinant =
      NeighborPairs(1, line, 1, false, Context())
          .forms(Model("Exponential", {}), nullptr, ones.data(), 1, &form, Context());
  CHECK_NEAR(log_determinant, 300 * std::log1p(-std::exp(-2)), 1e-11);
  CHECK_NEAR(form, 600 / (1 + std::exp(-1)), 1e-11);
}

TEST(the_c_interface_gives_the_same_numbers_and_statuses) {
  bochner_model* model = nullptr;
  bochner_domain* domain = nullptr;
  bochner_simulator* simulator = nullptr;
  const std::array x{0.0, 0.5, 2.0}, values{1.5, 2.0, 3.0};
  CHECK(bochner_model_create(&model) == BOCHNER_OK &&
        bochner_domain_points(1, 3, x.data(), &domain) == BOCHNER_OK);
  CHECK(bochner_cholesky(model, domain, 0, &simulator) == BOCHNER_INVALID_ARGUMENT &&
        simulator == nullptr);
  CHECK(bochner_model_add(model, "Matern", "nu sclae", values.data()) == BOCHNER_INVALID_ARGUMENT);
  CHECK(std::string(bochner_last_error()).find("sclae") != std::string::npos);
  CHECK(bochner_model_add(model, "Matern", "nu scale variance", values.data()) == BOCHNER_OK);
  CHECK(bochner_spectral(model, nullptr, 100, 0, &simulator) == BOCHNER_INVALID_ARGUMENT);
  CHECK(bochner_spectral(model, domain, 1'000'000'000'000, 0, &simulator) == BOCHNER_OUT_OF_MEMORY);
  CHECK(bochner_spectral(model, domain, 100, 0, &simulator) == BOCHNER_OK);
  bochner_model_free(model);
  bochner_domain_free(domain);
  std::vector<double> out(3);
  CHECK(bochner_sample(simulator, 4, 1, 2, nullptr, nullptr, 0, out.data(), 3) ==
        BOCHNER_INVALID_ARGUMENT);
  CHECK(bochner_sample(simulator, 4, 1, 1, nullptr, nullptr, 0, out.data(), 3) == BOCHNER_OK);
  bochner_simulator_free(simulator);
  const Model same("Matern", {{"nu", 1.5}, {"scale", 2}, {"variance", 3}});
  CHECK(out == spectral(same, Domain::points(1, x), {100}).sample({4, 1}));
}

}  // namespace
}  // namespace bochner::tests
