#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "bochner/domain.hpp"
#include "models/coregionalization.hpp"
#include "support/context.hpp"
#include "support/geometry.hpp"

namespace bochner {

/// Measurements. Only those with an error may share a location.
struct Observations {
  int dim;
  std::vector<Vector> points;
  std::vector<double> values, error_variances;
  /// Row-major: `drifts` external variables for each point, of a size near 1.
  std::vector<double> drift;
  std::size_t drifts;
  /// Of the polynomial trend; -1 for a mean of 0.
  int degree;
  /// With several variables: each datum's, and those that have a trend and a drift of their own.
  std::vector<Variable> variables, trended;

  [[nodiscard]] std::size_t size() const { return points.size(); }
  [[nodiscard]] const double* drift_at(std::size_t i) const { return drift.data() + i * drifts; }
  [[nodiscard]] Marked marked() const { return {points, variables}; }
  [[nodiscard]] Variable variable(std::size_t i) const {
    return variables.empty() ? 0 : variables[i];
  }
  /// Where a variable's data begin and end, if they are sorted by it.
  [[nodiscard]] std::pair<std::size_t, std::size_t> range_of(Variable variable) const;
  [[nodiscard]] Observations subset(std::span<const std::uint32_t> rows) const;
};

/// Where to predict.
struct Targets {
  Domain domain;
  /// Writes a row of the drifts for each of some sites, given by their numbers in the domain.
  /// A row of NaN marks a site whose prediction is not needed. It is then read as `gap`.
  std::function<void(std::span<const std::size_t> sites, double* out)> drift;

  /// The rows of `drifts` variables for `count` sites of a window, from its site `first`.
  [[nodiscard]] std::vector<double> drift_over(const Window& window, std::size_t first,
                                               std::size_t count, std::size_t drifts,
                                               double gap = 0) const;
  [[nodiscard]] std::vector<double> drift_at(std::span<const std::size_t> sites, std::size_t drifts,
                                             double gap = 0) const;
  /// The numbers of the sites where kriging's weights may be largest: the outermost, those around
  /// the data with the least `pivots`, and about `count` more that are spread over the rest.
  [[nodiscard]] std::vector<std::size_t> sample(std::size_t count, const Observations& data,
                                                std::span<const double> pivots,
                                                const Context& context) const;
};

/// The i-th of a sequence of numbers below `size` that spreads evenly, however many are taken.
std::size_t spread_index(std::size_t i, std::size_t size);

}  // namespace bochner
