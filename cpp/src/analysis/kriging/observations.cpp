#include "analysis/kriging/observations.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numbers>
#include <numeric>

#include "support/memory.hpp"
#include "support/neighbor_search.hpp"
#include "support/sites.hpp"

namespace bochner {
namespace {

/// The site furthest toward each corner of the domain's box.
std::vector<std::size_t> outermost_sites(const Domain& domain) {
  std::vector<std::size_t> sites;
  for (std::size_t corner = 0; corner < 1U << static_cast<unsigned>(domain.dim()); ++corner) {
    const Shape side{corner % 2, corner / 2 % 2, corner / 4};
    std::size_t best = 0;
    if (domain.is_grid()) {
      for (int k = 0; k < 3; ++k)
        best = best * domain.shape()[k] + side[k] * (domain.shape()[k] - 1);
    } else {
      double furthest = -infinity;
      for (std::size_t i = 0; i < domain.size(); ++i) {
        double along = 0;
        for (int k = 0; k < domain.dim(); ++k) along += (real(side[k]) - 0.5) * domain.point(i)[k];
        if (along > furthest) std::tie(furthest, best) = std::pair(along, i);
      }
    }
    sites.push_back(best);
  }
  return sites;
}

/// Two close data give a slope, which is carried some way along the line through them. So these are
/// places on that line, at doubling distances to both sides, for the few most crowded data.
std::vector<Vector> places_by_close_data(const Observations& data, std::span<const double> pivots) {
  std::vector<std::size_t> rows(data.size());
  std::iota(rows.begin(), rows.end(), 0);
  const auto end = rows.begin() + signed_size(std::min<std::size_t>(rows.size(), 6));
  std::ranges::partial_sort(rows, end, {}, [&](std::size_t i) { return std::pair(pivots[i], i); });
  std::vector<Vector> places;
  for (const std::size_t i : std::span(rows.begin(), end)) {
    Vector step{};
    for (const Vector& other : data.points) {
      const Vector lag = combine({other, data.points[i]}, {1, -1, 0});
      if (lag != Vector{} && (step == Vector{} || dot(lag, lag) < dot(step, step))) step = lag;
    }
    for (int octave = 0; octave < 40 && step != Vector{}; ++octave) {
      for (const double side : {-1.0, 1.0})
        places.push_back(combine({data.points[i], step}, {1, std::ldexp(side, octave), 0}));
    }
  }
  return places;
}

std::vector<std::size_t> nearest_sites(const Domain& domain, std::span<const Vector> places,
                                       const Context& context) {
  std::vector<std::size_t> sites(places.size());
  if (!domain.is_grid()) {
    const KdTree tree(all_sites(domain), 64, context);
    NeighborSearch nearest(tree, 1);
    std::ranges::transform(places, sites.begin(),
                           [&](const Vector& x) { return nearest(x)[0].index; });
    return sites;
  }
  for (std::size_t p = 0; p < places.size(); ++p) {
    for (int k = 0; k < domain.dim(); ++k) {
      const double index = std::rint((places[p][k] - domain.node(k, 0)) / domain.spacing(k));
      sites[p] = sites[p] * domain.shape()[k] +
                 static_cast<std::size_t>(std::clamp(index, 0.0, real(domain.shape()[k] - 1)));
    }
  }
  return sites;
}

}  // namespace

std::pair<std::size_t, std::size_t> Observations::range_of(Variable variable) const {
  if (variables.empty()) return {0, size()};
  const auto own = std::ranges::equal_range(variables, variable);
  return {own.begin() - variables.begin(), own.end() - variables.begin()};
}

Observations Observations::subset(std::span<const std::uint32_t> rows) const {
  Observations some{.dim = dim, .drifts = drifts, .degree = degree, .trended = trended};
  some.points.reserve(rows.size());
  some.values.reserve(rows.size());
  some.error_variances.reserve(rows.size());
  for (const std::uint32_t i : rows) {
    some.points.push_back(points[i]);
    some.values.push_back(values[i]);
    if (!variables.empty()) some.variables.push_back(variables[i]);
    some.error_variances.push_back(error_variances[i]);
    some.drift.insert(some.drift.end(), drift_at(i), drift_at(i + 1));
  }
  return some;
}

std::vector<double> Targets::drift_at(std::span<const std::size_t> sites, std::size_t drifts,
                                      double gap) const {
  std::vector<double> rows(sites.size() * drifts);
  if (!rows.empty()) drift(sites, rows.data());
  std::ranges::replace_if(rows, [](double x) { return std::isnan(x); }, gap);
  return rows;
}

std::vector<double> Targets::drift_over(const Window& window, std::size_t first, std::size_t count,
                                        std::size_t drifts, double gap) const {
  if (drifts == 0) return {};
  require_memory(real(count) * 8 * real(drifts + 8), "the drift", "take the targets in parts");
  std::vector<std::size_t> sites(count);
  for (std::size_t i = 0; i < count; ++i) sites[i] = site_number(domain, window, first + i);
  return drift_at(sites, drifts, gap);
}

std::vector<std::size_t> Targets::sample(std::size_t count, const Observations& data,
                                         std::span<const double> pivots,
                                         const Context& context) const {
  std::vector<std::size_t> sites = outermost_sites(domain);
  if (domain.size() > count)
    std::ranges::copy(nearest_sites(domain, places_by_close_data(data, pivots), context),
                      std::back_inserter(sites));
  for (std::size_t i = 0; i < std::min(count, domain.size()); ++i)
    sites.push_back(domain.size() <= count ? i : spread_index(i, domain.size()));
  std::ranges::sort(sites);
  sites.erase(std::ranges::unique(sites).begin(), sites.end());
  return sites;
}

std::size_t spread_index(std::size_t i, std::size_t size) {
  const double share = std::fmod(0.5 + real(i) * std::numbers::phi, 1);
  return std::min(static_cast<std::size_t>(share * real(size)), size - 1);
}

}  // namespace bochner
