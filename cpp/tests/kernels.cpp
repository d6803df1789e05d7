// Each vector kernel against the slow, obvious loop.

#include <algorithm>
#include <numbers>

#include "check.hpp"
#include "simd/arrays.hpp"
#include "simd/dense.hpp"
#include "simd/pairs.hpp"
#include "simd/philox.hpp"
#include "simd/product.hpp"
#include "simd/waves.hpp"
#include "support/neighbor_search.hpp"
#include "support/random.hpp"
#include "support/special.hpp"

namespace bochner::tests {
namespace {

using std::numbers::pi;

std::vector<double> uniforms(std::size_t count, double low, double high, std::uint64_t key = 1) {
  Stream stream(key, 0, 0);
  std::vector<double> values(count);
  for (double& value : values) value = std::lerp(low, high, stream.uniform());
  return values;
}

// The vectors published with Random123, by Salmon, Moraes, Dror and Shaw.
TEST(philox_gives_its_published_vectors) {
  constexpr std::uint64_t ones = ~std::uint64_t{0};
  const std::array<std::array<std::uint64_t, 5>, 3> cases{{
      {0, 0, 0, 0xE169C58D6627E8D5, 0x9B00DBD8BC57AC4C},
      {ones, ones, ones, 0x41C83B0E408F276D, 0x6D5451FDA20BC7C6},
      {0x299F31D0A4093822, 0x0370734413198A2E, 0x85A308D3243F6A88, 0x94FDCCEBD16CFE09,
       0x24126EA15001E420},
  }};
  for (const auto& [key, stream, block, low, high] : cases) {
    for (std::size_t place = 0; place < 210; ++place) {
      std::vector<std::uint64_t> words(2 * (place + 1));
      simd::philox().words(key, stream, block - place, place + 1, words.data());
      CHECK(words[2 * place] == low && words[2 * place + 1] == high);
    }
  }
}

TEST(normals_are_box_muller_of_those_words) {
  constexpr std::size_t pairs = 1001;
  std::vector<std::uint64_t> words(2 * pairs);
  std::vector<double> normals(2 * pairs), shifted(7);
  simd::philox().words(5, 3, 0, pairs, words.data());
  Noise{5, 3}.normals(0, normals.size(), normals.data());
  for (std::size_t i = 0; i < words.size(); i += 2) {
    const double radius = std::sqrt(-2 * std::log(1 - real(words[i] >> 12U) * 0x1p-52));
    const double angle = 2 * pi * real(words[i + 1] >> 12U) * 0x1p-52;
    CHECK_NEAR(normals[i], radius * std::cos(angle), 1e-14);
    CHECK_NEAR(normals[i + 1], radius * std::sin(angle), 1e-14);
  }
  Noise{5, 3}.normals(101, shifted.size(), shifted.data());
  CHECK(std::equal(shifted.begin(), shifted.end(), normals.begin() + 101));
}

TEST(scalar_variates_have_their_laws) {
  constexpr int count = 200'000;
  const auto check_share = [](double probability, auto event) {
    Stream stream(9, 0, 0);
    int hits = 0;
    for (int i = 0; i < count; ++i) hits += event(stream) ? 1 : 0;
    CHECK_NEAR(hits, count * probability, 4 * std::sqrt(count * probability * (1 - probability)));
  };
  for (const double x : {-3.7, -1.0, 0.1, 2.0}) {
    check_share(std::erfc(-x / std::numbers::sqrt2) / 2, [=](Stream& s) { return s.normal() < x; });
  }
  check_share(std::erf(0.5), [](Stream& s) { return s.log_gamma(0.5) < std::log(0.25); });
  check_share(std::exp(-2) / std::tgamma(1.001),
              [](Stream& s) { return s.log_gamma(0.001) < -2000; });
  for (const double mean : {3.0, 14.0})
    check_share(poisson_probability(7, mean), [=](Stream& s) { return s.poisson(mean) == 7; });
}

TEST(elementary_functions_reach_rounding) {
  const std::vector<double> x = uniforms(1003, 0, 30);
  std::vector<double> a(x.size()), b(x.size());
  simd::arrays().exp_negative(x.data(), x.size(), a.data());
  simd::arrays().power(x.data(), 1.7, x.size(), b.data());
  for (std::size_t i = 0; i < x.size(); ++i) {
    CHECK_NEAR(a[i] * std::exp(x[i]), 1, 1e-15);
    CHECK_NEAR(b[i] / std::pow(x[i], 1.7), 1, 4e-15);
  }
  simd::pairs().sinh_arcsinh(x.data(), 0.7, -1, x.size(), a.data(), b.data());
  for (std::size_t i = 0; i < x.size(); ++i) {
    CHECK_NEAR(a[i], std::sinh(0.7 * std::asinh(x[i]) - 1), 1e-14);
    CHECK_NEAR(b[i], std::log(0.7 * std::hypot(1, a[i]) / std::hypot(1, x[i])), 1e-14);
  }
}

TEST(cosine_sums_equal_the_slow_ones) {
  for (int dim = 1; dim <= 3; ++dim) {
    const std::vector<double> f = uniforms(900, -40, 40), x = uniforms(303, -3, 3, 2),
                              phase = uniforms(300, 0, 1, 3);
    const simd::WaveArrays waves{
        dim, 300, {f.data(), &f[300], &f[600]}, phase.data(), phase.data()};
    const std::array at{x.data(), &x[101], &x[202]};
    std::vector<double> fast(101), exact(101);
    simd::waves().add_cosines(waves, at.data(), 101, fast.data());
    simd::waves().add_exact_cosines(waves, at.data(), 101, exact.data());
    for (std::size_t i = 0; i < 101; ++i) {
      double slow = 0;
      for (std::size_t l = 0; l < 300; ++l) {
        double turns = phase[l];
        for (int k = 0; k < dim; ++k) turns += waves.frequency[k][l] * at[k][i];
        slow += phase[l] * std::cos(2 * pi * turns);
      }
      CHECK_NEAR(fast[i], slow, 1e-8);
      CHECK_NEAR(exact[i], slow, 1e-8);
    }
  }
}

TEST(huge_phases_are_reduced_exactly) {
  for (const double frequency : uniforms(50, 1e8, 1e10)) {
    const double x = 7'220'000.01, product = frequency * x;
    double turns = 0;
    simd::waves().add_turns(frequency, &x, 1, &turns);
    const double wanted =
        std::remainder(product, 1) + std::fma(frequency, x, -product) + product * 0x1p-52;
    CHECK_NEAR(std::remainder(turns - wanted, 1), 0, 1e-13);
  }
}

TEST(products_equal_the_slow_ones) {
  constexpr std::size_t rows = 7, columns = 29, depth = 131;
  const std::vector<double> a = uniforms(rows * depth, -1, 1),
                            b = uniforms(depth * columns, -1, 1, 2);
  std::vector<double> c(rows * columns, 1);
  simd::product().add(
      {rows, columns, depth, a.data(), depth, b.data(), columns, c.data(), columns, -2});
  for (std::size_t i = 0; i < c.size(); ++i) {
    double slow = 1;
    for (std::size_t k = 0; k < depth; ++k)
      slow -= 2 * a[i / columns * depth + k] * b[k * columns + i % columns];
    CHECK_NEAR(c[i], slow, 1e-13);
  }
}

TEST(small_systems_are_solved) {
  for (std::size_t rows = 0; rows < 42; ++rows) {
    constexpr std::size_t stride = 56;
    const std::vector<double> x = uniforms(rows + 1, 0, 9, rows);
    const auto entry = [&](std::size_t i, std::size_t j) {
      return std::exp(-std::abs(x[i] - x[j]));
    };
    std::vector<double> matrix((rows + 1) * stride), weights(rows + simd::max_lanes, 7);
    for (std::size_t i = 0; i <= rows; ++i) {
      for (std::size_t j = i; j <= rows; ++j) matrix[i * stride + j] = entry(i, j);
    }
    CHECK(simd::dense().factor(matrix.data(), rows, rows + 1, stride, 0));
    simd::dense().substitute(matrix.data(), rows, stride, weights.data());
    for (std::size_t i = 0; i < rows; ++i) {
      double product = 0;
      for (std::size_t j = 0; j < rows; ++j) product += entry(i, j) * weights[j];
      CHECK_NEAR(product, entry(i, rows), 1e-14);
    }
  }
}

// Whole coordinates give ties, and their cubes a density that spoils each guess at the distance.
TEST(searches_find_the_nearest_and_break_ties_by_index) {
  const std::vector<double> x = uniforms(3000, 0, 9);
  std::vector<Vector> points(1000);
  for (std::size_t i = 0; i < x.size(); ++i) points[i / 3][i % 3] = std::pow(std::floor(x[i]), 3);
  const auto slow = [&](std::uint32_t own, std::uint32_t limit) {
    std::vector<std::pair<double, std::uint32_t>> all;
    for (std::uint32_t i = 0; i < limit; ++i) {
      const Vector lag = combine({points[i], points[own]}, {1, -1, 0});
      if (i != own) all.emplace_back(dot(lag, lag), i);
    }
    std::ranges::sort(all);
    return all;
  };
  const KdTree tree(points, 16, Context());
  for (const std::size_t wanted : {1, 20}) {
    NeighborSearch search(tree, wanted);
    const std::vector<std::uint32_t> others = nearest_others(tree, wanted, Context());
    for (std::uint32_t own = 0; own < points.size(); own += 3) {
      const auto earlier = slow(own, own), all = slow(own, 1000);
      const std::span<const Neighbor> found = search(points[own], own);
      CHECK(found.size() == std::min<std::size_t>(wanted, own));
      for (std::size_t j = 0; j < found.size(); ++j) CHECK(found[j].index == earlier[j].second);
      for (std::size_t j = 0; j < wanted; ++j) CHECK(others[wanted * own + j] == all[j].second);
    }
  }
}

// Against mpmath. The last order is where library routines fail.
TEST(bessel_functions_at_large_orders) {
  CHECK_NEAR(log_bessel_j_squared(100, 3), -646.4302888117833, 1e-10);
  CHECK_NEAR(log_bessel_j_squared(300, 290), -9.739043941936467, 1e-3);
  CHECK_NEAR(log_bessel_j_squared(500.25, 1001), -7.252343828915631, 1e-3);
}

}  // namespace
}  // namespace bochner::tests
