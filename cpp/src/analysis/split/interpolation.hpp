#pragma once

#include <limits>
#include <optional>

#include "analysis/split/pyramid.hpp"
#include "simd/gaussian_taps.hpp"

namespace bochner {

/// Points in a box from 0 to `extent`, with as many axes as they need.
struct Places {
  int dim = 1;
  Vector extent{};
  /// `rest` is what rounding took from x. It is empty where that does not matter.
  std::array<std::vector<double>, 3> x, rest;
  /// If many share all coordinates but the last: all of them, sorted by their coordinates.
  std::vector<std::uint32_t> by_lines;

  [[nodiscard]] std::size_t size() const { return x[0].size(); }
  [[nodiscard]] std::array<const double*, 6> rows() const {
    const auto data = [](const auto& row) { return row.empty() ? nullptr : row.data(); };
    return {data(x[0]), data(x[1]), data(x[2]), data(rest[0]), data(rest[1]), data(rest[2])};
  }
};

/// The nanoseconds that a point takes to gather from a lattice.
double gather_cost(int dim, const Taps& taps);

/// How far coordinates up to `diameter`, held as `Real`, can move a Gaussian correlation.
template <class Real = double>
double rounding_error(double width, double diameter) {
  constexpr auto epsilon = static_cast<double>(std::numeric_limits<Real>::epsilon());
  return 2 * epsilon * diameter * std::min(1 / std::sqrt(width), diameter / width);
}

/// A pyramid over a whole box, whose first lattice is interpolated to points.
struct BoxPlan {
  /// The widths are in the unit of `extent`. Nothing if the lattice has over `most_nodes`.
  static std::optional<BoxPlan> of(int dim, const Vector& extent, double points,
                                   std::vector<AxisGaussian> gaussians, double allowed,
                                   double most_nodes);

  Taps taps;
  Vector spacing;
  PyramidPlan pyramid;
  double error, cost;
};

std::unique_ptr<Layer> box_layer(std::shared_ptr<const Places> places, BoxPlan plan,
                                 const Context& context);

/// One Gaussian, as white noise that each point averages with Gaussian weights. The lattice has
/// noise only near the points, so it may be far finer than a box could hold.
std::unique_ptr<Layer> sparse_layer(std::shared_ptr<const Places> places, double width,
                                    double weight, double allowed, const Context& context);

}  // namespace bochner
