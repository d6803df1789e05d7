#include "analysis/split/places.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "support/eigen.hpp"
#include "support/random.hpp"

namespace bochner {
namespace {

/// Axes, and the sites' box along them.
struct Frame {
  std::array<Vector, 3> axes;
  Box box;
};

/// The sites' principal axes, if they give a smaller box than the term's own.
Frame frame_of(std::span<const SplitSite> sites, const Component& term, int dim, double cell,
               double flat) {
  const auto lag = [&](const SplitSite& site) { return scaled_lag(term, site.x, sites[0].x); };
  const std::size_t stride = ceil_div(sites.size(), 2000), size = dim;
  std::vector<double> moments(size * size);
  Vector sum{};
  double count = 0;
  for (std::size_t i = 0; i < sites.size(); i += stride, ++count) {
    const Vector x = lag(sites[i]);
    sum = combine({sum, x}, {1, 1, 0});
    for (std::size_t e = 0; e < moments.size(); ++e) moments[e] += x[e / size] * x[e % size];
  }
  for (std::size_t e = 0; e < moments.size(); ++e)
    moments[e] -= sum[e / size] * sum[e % size] / count;
  const Eigensystem principal(moments, size);
  std::array<Vector, 3> axes{};
  for (std::size_t e = 0; e < moments.size(); ++e) axes[e / size][e % size] = principal.vectors[e];
  Box plain, turned;
  for (const SplitSite& site : sites) {
    const Vector x = lag(site);
    plain.include(x);
    turned.include(Vector{dot(axes[0], x), dot(axes[1], x), dot(axes[2], x)});
  }
  const auto room = [&](const Box& box) {
    double product = 1;
    for (const double side : box.extent()) product *= side > flat ? side / cell + 20 : 1;
    return product;
  };
  if (room(turned) < 0.9 * room(plain)) return {axes, turned};
  return {{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}, plain};
}

/// Calls `store(i, place)` with each site's coordinate along one axis, from the first site.
template <class Real, class Store>
void along_axis(std::span<const SplitSite> sites, const Component& term, const Vector& axis,
                const Store& store) {
  std::array<Real, 3> row{};
  for (int e = 0; e < 9; ++e)
    row[e % 3] += static_cast<Real>(axis[e / 3]) * term.metric[e / 3][e % 3];
  for (std::size_t i = 0; i < sites.size(); ++i) {
    Real place = 0;
    for (int k = 0; k < 3; ++k)
      place += row[k] * (static_cast<Real>(sites[i].x[k]) - sites[0].x[k]);
    store(i, place);
  }
}

void sort_into_lines(Places& places) {
  if (places.dim < 2 || !places.rest[0].empty()) return;
  const auto key = [&](std::size_t i) {
    return std::tuple(places.x[0][i], places.x[places.dim - 2][i], places.x[places.dim - 1][i]);
  };
  // One line in 16 is looked at.
  std::vector<std::uint64_t> lines;
  for (std::size_t i = 0; i < places.size(); ++i) {
    const std::uint64_t line = mix(mix(0, std::get<0>(key(i))), std::get<1>(key(i)));
    if (line % 16 == 0) lines.push_back(line);
  }
  std::ranges::sort(lines);
  if (3 * std::ranges::unique(lines).size() <= 2 * lines.size()) return;
  places.by_lines.resize(places.size());
  std::iota(places.by_lines.begin(), places.by_lines.end(), 0U);
  std::ranges::stable_sort(places.by_lines, {}, key);
}

}  // namespace

double largest_coordinate(std::span<const SplitSite> sites, const Component& term) {
  Box box;
  for (const SplitSite& site : sites) box.include(site.x);
  Vector sums{};
  for (int e = 0; e < 9; ++e)
    sums[e / 3] += std::abs(term.metric[e / 3][e % 3]) * box.extent()[e % 3];
  return length(sums);
}

std::shared_ptr<const Places> places_of(std::span<const SplitSite> sites, const Component& term,
                                        int dim, double cell, double flat, bool extended) {
  const auto [axes, box] = frame_of(sites, term, dim, cell, flat);
  auto places = std::make_shared<Places>();
  places->dim = 0;
  // Two ways to round a coordinate must not put it outside the box.
  const double margin = 0x1p-49 * largest_coordinate(sites, term);
  for (int k = 0; k < dim; ++k) {
    if (box.extent()[k] <= flat && k != box.widest_axis()) continue;
    std::vector<double>&x = places->x[places->dim], &rest = places->rest[places->dim];
    const double origin = box.low[k] - margin;
    x.resize(sites.size());
    if (extended) {
      rest.resize(sites.size());
      along_axis<long double>(sites, term, axes[k], [&](std::size_t i, long double place) {
        x[i] = static_cast<double>(place - origin);
        rest[i] = static_cast<double>(place - origin - x[i]);
      });
    } else {
      along_axis<double>(sites, term, axes[k],
                         [&](std::size_t i, double place) { x[i] = place - origin; });
    }
    places->extent[places->dim++] = std::ranges::max(x);
  }
  sort_into_lines(*places);
  return places;
}

}  // namespace bochner
