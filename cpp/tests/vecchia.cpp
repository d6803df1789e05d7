#include <algorithm>
#include <array>
#include <numeric>
#include <vector>

#include "analysis/lane_batch.hpp"
#include "analysis/local_system.hpp"
#include "analysis/vecchia/order.hpp"
#include "check.hpp"
#include "support/random.hpp"

namespace bochner::tests {
namespace {

std::vector<Vector> clustered_points(std::size_t count) {
  Stream stream(2, 0, 0);
  std::vector<Vector> points(count);
  for (Vector& x : points) x = {std::pow(stream.uniform(), 4), stream.uniform(), 0};
  return points;
}

double distance(const Vector& a, const Vector& b) { return length(combine({a, b}, {1, -1, 0})); }

TEST(the_order_is_nearly_maximin_and_neighbours_are_the_nearest_earlier_points) {
  const Context context;
  std::vector<Vector> points = clustered_points(300), ordered;
  points[7] = points[200];
  const MaximinOrder order = maximin_order(points, context);
  for (const std::uint32_t i : order.indices) ordered.push_back(points[i]);
  CHECK(std::ranges::is_permutation(ordered, points));
  CHECK(order.lengths.back() == 0);
  constexpr std::size_t count = 5;
  const std::vector<std::uint32_t> near = earlier_neighbors(ordered, count, context);
  std::vector<double> gaps(points.size(), infinity);
  for (std::size_t i = 1; i < points.size(); ++i) {
    for (std::size_t j = i; j < points.size(); ++j)
      gaps[j] = std::min(gaps[j], distance(ordered[j], ordered[i - 1]));
    CHECK_NEAR(order.lengths[i], gaps[i], 1e-15);
    CHECK(gaps[i] >= 0.8 * std::ranges::max(std::span(gaps).subspan(i)));
    std::vector<double> earlier(i);
    for (std::size_t j = 0; j < i; ++j) earlier[j] = distance(ordered[i], ordered[j]);
    std::ranges::sort(earlier);
    for (std::size_t j = 0; j < count; ++j)
      CHECK_NEAR(distance(ordered[i], ordered[near[i * count + j]]), j < i ? earlier[j] : 0, 1e-15);
  }
}

TEST(each_lane_solves_its_own_system) {
  const Model model("Exponential", {{"scale", 0.3}});
  const std::vector<Vector> points = clustered_points(200);
  const std::array<double, simd::max_lanes> least{};
  for (const std::size_t size : {2, 3, 4, 11, 18}) {
    LaneBatch batch(2, size + 1);
    for (std::size_t lane = 0; lane < batch.width(); ++lane) {
      batch.pad(lane, 0, points[0]);
      for (std::size_t i = 0; i < size; ++i)
        batch.set(lane, i + 1, points[lane * size + i], i == 0 ? 0.1 : 0);
    }
    batch.take_lags();
    batch.take_covariances(model);
    const double* pivots = batch.factor(least.data());
    const double* weights = batch.weights();
    std::vector<double> solved(&batch.matrix()[batch.row(size)], &batch.matrix()[batch.entries()]);
    for (std::size_t lane = 0; lane < batch.width(); ++lane) {
      LocalSystem system({&model, 2});
      for (std::size_t i = 0; i < size; ++i) system.add(points[lane * size + i], i == 0 ? 0.1 : 0);
      system.solve();
      CHECK_NEAR(pivots[size * batch.width() + lane], system.variance(), 1e-13);
      for (std::size_t i = 0; i + 1 < size; ++i)
        CHECK_NEAR(weights[(i + 1) * batch.width() + lane], system.weights()[i], 1e-12);
    }
    // The last row of the factor is the forward solution for the last row of the matrix.
    std::vector<double> factor(batch.matrix(), batch.matrix() + batch.entries());
    batch.take_covariances(model);
    simd::lane_systems().forward(factor.data(), size, &batch.matrix()[batch.row(size)]);
    for (std::size_t e = 0; e < size * batch.width(); ++e)
      CHECK_NEAR(batch.matrix()[batch.row(size) + e], solved[e], 1e-13);
  }
}

}  // namespace
}  // namespace bochner::tests
