#include "support/integrals.hpp"

#include <numbers>
#include <numeric>
#include <vector>

#include "support/special.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

using std::numbers::pi;

/// Half periods over which an oscillating tail is summed, and how many of them are averaged.
constexpr int tail_panels = 96, averaged = 40;

/// The edges of panels that are at most half a period wide, and halve toward singular points.
std::vector<double> panel_edges(double support, double half_period) {
  const double end = std::isfinite(support) ? support : std::min(half_period, 0x1p100);
  std::vector<double> edges{0, end};
  for (int k = 1; std::ldexp(end, -k) > 0x1p-56 * std::min({end, half_period, 1.0}); ++k) {
    edges.push_back(std::ldexp(end, -k));
  }
  if (std::isfinite(support)) {
    for (int k = 2; k < 40; ++k) {
      const double gap = std::ldexp(end, -k);
      edges.insert(edges.end(), {end - gap, end / 2 - gap, end / 2 + gap});
    }
    require(end / half_period < 1e6, "omega times the range must be below 3e6 for this model");
    for (int k = 1; k * half_period < end; ++k) edges.push_back(k * half_period);
  } else if (half_period <= end) {
    for (int k = 2; k <= tail_panels; ++k) edges.push_back(k * half_period);
  }
  std::ranges::sort(edges);
  return edges;
}

}  // namespace

double radial_transform(const std::function<void(std::span<double>)>& function, double support,
                        double omega, int dim) {
  const std::vector<double> edges = panel_edges(support, pi / omega);
  const auto rule = gauss_legendre<16>();
  std::vector<double> x;
  for (std::size_t p = 1; p < edges.size(); ++p) {
    for (const Node& node : rule) x.push_back(std::lerp(edges[p - 1], edges[p], node.x));
  }
  std::vector<double> values = x, sums(edges.size());
  function(values);
  for (std::size_t i = 0; i < x.size(); ++i) {
    const std::size_t p = i / rule.size() + 1;
    sums[p] += (edges[p] - edges[p - 1]) * rule[i % rule.size()].weight * values[i] *
               std::pow(x[i], dim - 1) * mean_cosine(dim, omega * x[i]);
  }
  const double last = sums.back(), ratio = last / sums[sums.size() - 2];
  std::partial_sum(sums.begin(), sums.end(), sums.begin());
  if (!std::isfinite(support) && pi / omega <= 0x1p100) {
    // Euler's transformation: repeated means of the partial sums of an alternating series.
    for (int round = averaged; round > 0; --round) {
      for (auto sum = sums.rbegin(); sum != sums.rbegin() + round; ++sum)
        *sum = (*sum + sum[1]) / 2;
    }
  } else if (!std::isfinite(support) && last > 0) {
    // The octaves of a power law form a geometric series.
    sums.back() += ratio < 1 - 1e-9 ? last * ratio / (1 - ratio) : infinity;
  }
  return sums.back() / (dim == 1 ? pi : dim == 2 ? 2 * pi : 2 * pi * pi);
}

}  // namespace bochner
