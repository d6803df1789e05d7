// The multiscale method, adjoints and the fast product, on sizes that the sanitizers can take.

#include <algorithm>
#include <numeric>

#include "analysis/covariance_product.hpp"
#include "bochner/bochner.h"
#include "bochner/bochner.hpp"
#include "check.hpp"
#include "methods/multiscale/root_polynomial.hpp"
#include "support/sites.hpp"

namespace bochner::tests {
namespace {

/// Spread over the unit cube, but for the last third, which is one tight cluster.
Domain clustered_points(int dim, std::size_t count) {
  Stream stream(1, 0, 0);
  std::vector<double> coordinates(count * dim);
  for (std::size_t i = 0; i < coordinates.size(); ++i)
    coordinates[i] =
        3 * i < 2 * coordinates.size() ? stream.uniform() : 0.5 + 1e-3 * stream.uniform();
  return Domain::points(dim, coordinates);
}

/// How far a column is from the model's for the last site.
double last_column_gap(const std::vector<double>& column, const Model& model,
                       const Domain& domain) {
  const std::vector<Vector> sites = all_sites(domain);
  double worst = 0;
  for (std::size_t i = 0; i < sites.size(); ++i)
    worst = std::max(
        worst,
        std::abs(column[i] - model.covariance(combine({sites[i], sites.back()}, {1, -1, 0}))));
  return worst;
}

void check_last_column(const Simulator& simulator, const Model& model, double tolerance) {
  std::vector<double> column(simulator.domain().size()), noise(simulator.noise_size());
  column.back() = 1;
  simulator.adjoint(column, noise);
  simulator.transform(noise, column);
  const double reported = simulator.report().covariance_error.value_or(1);
  CHECK(reported <= tolerance);
  CHECK_NEAR(last_column_gap(column, model, simulator.domain()) / model.variance(), 0, reported);
}

TEST(multiscale_grids_have_the_models_columns) {
  const Model plain = Model("Cauchy", {{"alpha", 1.5}, {"beta", 1}, {"scale", 30}}) +
                      Model("Nugget", {{"variance", 0.1}});
  for (const auto& shape :
       std::vector<std::vector<std::size_t>>{{700}, {150, 70}, {9, 1, 40}, {12, 11, 10}})
    check_last_column(multiscale(plain, Domain::grid(shape)), plain, 1e-10);
  const Model turned("Exponential", {}, {300, 30}, {0.8, 0.6, -0.6, 0.8});
  check_last_column(multiscale(turned, Domain::grid({130, 90})), turned, 1e-10);
  check_last_column(exact(turned, Domain::grid({130, 90})), turned, 1e-10);
}

TEST(multiscale_points_have_the_models_columns) {
  const Model model =
      Model("Exponential", {{"scale", 0.2}}) + Model("Spherical", {{"scale", 0.05}});
  for (int dim = 1; dim <= 3; ++dim) {
    const double tolerance = dim < 3 ? 1e-10 : 1e-4;
    check_last_column(multiscale(model, clustered_points(dim, 900), {tolerance}), model, tolerance);
  }
}

TEST(the_fast_product_gives_the_models_column) {
  const Model model("Power", {{"alpha", 1.2}});
  const Domain points = clustered_points(2, 900);
  const CovarianceProduct product(model, points.dim(), all_sites(points), all_sites(points),
                                  {1e-10, 0}, Context());
  std::vector<double> unit(points.size()), column(points.size());
  unit.back() = 1;
  product.apply(unit.data(), 1, column.data(), Context());
  CHECK(product.error() < 2e-10);
  CHECK_NEAR(last_column_gap(column, model, points), 0, product.error());
}

TEST(a_root_polynomial_finds_one_stray_eigenvalue_among_many) {
  constexpr std::size_t size = 20'000;
  for (const double stray : {0.3, 1.4}) {
    const auto eigenvalue = [=](std::size_t i) {
      return i == 77 ? stray : 0.99 + 0.02 * real(i) / size;
    };
    const Operator diagonal = [&](const double* x, double* out, const Context&) {
      for (std::size_t i = 0; i < size; ++i) out[i] = eigenvalue(i) * x[i];
    };
    const auto root = RootPolynomial::for_operator(diagonal, size, 1e-9, 100, Context());
    if (!root) return CHECK(root.has_value());
    std::vector<double> x(size, 1.0);
    root->apply(diagonal, x.data(), size, Context());
    CHECK(root->error <= 1.001e-9);
    for (std::size_t i = 0; i < size; ++i) CHECK_NEAR(x[i] * x[i] / eigenvalue(i), 1, root->error);
  }
}

TEST(the_c_interface_has_multiscale_and_its_adjoint) {
  bochner_model* model = nullptr;
  bochner_domain* grid = nullptr;
  const double scale = 900;
  const std::array<std::int64_t, 2> shape{60, 50};
  CHECK(bochner_model_create(&model) + bochner_model_add(model, "Exponential", "scale", &scale) +
            bochner_domain_grid(2, shape.data(), nullptr, nullptr, &grid) ==
        BOCHNER_OK);
  for (const bool chosen : {false, true}) {
    bochner_simulator* simulator = nullptr;
    CHECK((chosen ? bochner_exact(model, grid, 0, &simulator)
                  : bochner_multiscale(model, grid, 1e-10, 0, &simulator)) == BOCHNER_OK);
    std::int64_t size = 0;
    CHECK(bochner_noise_size(simulator, &size) == BOCHNER_OK);
    std::vector<double> column(3000), noise(size);
    column.back() = 1;
    CHECK(bochner_adjoint(simulator, column.data(), 1, 0, noise.data()) == BOCHNER_OK);
    CHECK(bochner_transform(simulator, noise.data(), 1, 0, column.data()) == BOCHNER_OK);
    CHECK_NEAR(column[0], std::exp(-std::hypot(59, 49) / scale), 1e-10);
    bochner_simulator_free(simulator);
  }
  bochner_domain_free(grid);
  bochner_model_free(model);
}

}  // namespace
}  // namespace bochner::tests
