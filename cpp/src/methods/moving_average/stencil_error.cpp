#include "methods/moving_average/stencil_error.hpp"

#include <algorithm>
#include <cmath>

#include "methods/lattice/gauge.hpp"
#include "models/correlation.hpp"

namespace bochner {
namespace {

/// Lags at which the model takes milliseconds, and those at which it takes some tenths of a second.
constexpr double few_lags = 0x1p18, most_lags = 0x1p24;

TorusArray autocovariance(const std::vector<Stencil>& stencils, const Shape& torus, bool even,
                          const Context& context) {
  TorusArray total(torus, even);
  std::fill_n(total.line(0), volume(total.extent()), 0.0);
  for (const Stencil& stencil : stencils) {
    const TorusArray spectrum = stencil.spectrum(torus, even, context);
    for (std::size_t i = 0; i < volume(total.extent()); ++i)
      total.line(0)[i] += std::pow(spectrum.line(0)[i], 2) / real_volume(torus);
  }
  total.transform(context);
  return total;
}

/// The model's largest size, as a fraction of the variance, at the lags among `far` nodes that are
/// not among `near` ones.
double largest_between(const LatticeModel& given, Shape near, Shape far, const Context& context) {
  const int longest = static_cast<int>(std::ranges::max_element(far) - far.begin());
  const LatticeModel model = with_axis_first(given, longest);
  std::swap(near[0], near[longest]);
  std::swap(far[0], far[longest]);
  const Shape low{model.even() ? 0 : far[0] - 1, model.even() ? 0 : far[1] - 1, 0};
  const std::size_t across = low[1] + far[1];
  std::vector<double> largest(context.threads());
  context.for_blocks(
      across * far[2], ceil_div(16384, far[0]),
      [&](std::size_t first, std::size_t count, int worker) {
        std::array<double, 1024> values;
        double found = largest[worker];
        for (std::size_t line = first; line < first + count; ++line) {
          const double h1 = real(line % across) - real(low[1]), h2 = real(line / across);
          const auto scan = [&](std::ptrdiff_t begin, std::ptrdiff_t end) {
            for (; begin < end; begin += std::ssize(values)) {
              const std::size_t size = std::min(std::ssize(values), end - begin);
              model.line({static_cast<double>(begin), h1, h2}, size, values.data());
              for (std::size_t i = 0; i < size; ++i) found = std::max(found, std::abs(values[i]));
            }
          };
          const bool crosses_near = std::abs(h1) < real(near[1]) && h2 < real(near[2]);
          scan(-signed_size(low[0]), crosses_near ? 1 - signed_size(near[0]) : 0);
          scan(crosses_near ? signed_size(near[0]) : 0, signed_size(far[0]));
        }
        largest[worker] = found;
      });
  return std::ranges::max(largest) / model.at({});
}

/// The fewest nodes, up to `nodes`, that hold each term's lags below `distance(correlation)`.
template <class Distance>
Shape nodes_within(const LatticeModel& model, const Shape& nodes, const Distance& distance) {
  Vector half{};
  for (const LatticeTerm& term : model.terms)
    half = larger(half, term.box(distance(*term.correlation)));
  Shape result{};
  for (int k = 0; k < 3; ++k)
    result[k] = static_cast<std::size_t>(std::min(half[k] + 1, real(nodes[k])));
  return result;
}

/// Extends an `error` among `near` nodes to all `nodes`. Out there the covariance produced is 0,
/// but the model may have another peak, or a thin ridge that meets only some of the lags.
double with_far_lags(double error, const LatticeModel& model, const Shape& near, const Shape& nodes,
                     const Context& context) {
  const auto is_near = [&](const Shape& far) {
    return far[0] <= near[0] && far[1] <= near[1] && far[2] <= near[2];
  };
  const Shape all = nodes_within(model, nodes, [](const Correlation& c) { return c.support(); });
  if (is_near(all)) return error;
  const bool may_return = std::ranges::any_of(
      model.terms, [](const LatticeTerm& term) { return term.correlation->may_return(); });
  if (may_return && real_volume(all) <= few_lags)
    return std::max(error, largest_between(model, near, all, context));
  // Lags where the model is below the error cannot add to it. If too many are left, a bound must
  // do.
  for (double level = std::max(error, 1e-16);; level *= 1.5) {
    if (level >= 1) return std::max(error, 1.0);
    // The margin is for the top of a peak, which may lie between two probes.
    const Shape far = nodes_within(model, all, [&](const Correlation& c) {
      return c.final_reach(c.may_return() ? 0.8 * level : level);
    });
    if (is_near(far)) return level;
    if (real_volume(far) <= most_lags + 8 * real_volume(near))
      return std::max(level, largest_between(model, near, far, context));
  }
}

}  // namespace

double covariance_error(const std::vector<Stencil>& stencils, const LatticeModel& model,
                        const Shape& nodes, const Context& context) {
  if (!model.terms.empty() && nodes[0] == 1 && nodes[2] > 1 &&
      model.terms[0].step[0] == Vector{}) {  // a 1-D grid lies along axis 2
    std::vector<Stencil> lines = stencils;
    for (Stencil& line : lines) std::swap(line.radius[0], line.radius[2]);
    return covariance_error(lines, with_axis_first(model, 2), {nodes[2], 1, 1}, context);
  }
  Shape radius{}, lags{};
  for (int k = 0; k < 3; ++k) {
    for (const Stencil& stencil : stencils) radius[k] = std::max(radius[k], stencil.radius[k]);
    if (nodes[k] > 1) radius[k] = std::max<std::size_t>(radius[k], 1);
  }
  const Shape torus = fast_sides(radius, 4);
  for (int k = 0; k < 3; ++k) lags[k] = std::min(nodes[k], torus[k] / 2 + 1);
  LatticeModel wanted = model;
  for (LatticeTerm& term : wanted.terms) term.tabulated = volume(lags) > 1000;
  const double error =
      Gauge(wanted, lags, false)
          .error(autocovariance(stencils, torus, model.even(), context), {}, false, context);
  return with_far_lags(error, model, lags, nodes, context);
}

bool good_enough(const Stencil& stencil, const LatticeModel& model, const Shape& reach,
                 double tolerance, const Context& context) {
  const Shape torus = fast_sides(stencil.radius, 4);
  const TorusArray produced = autocovariance({stencil}, torus, model.even(), context);
  for (int k = 0; k < 3; ++k) {
    if (torus[k] == 1) continue;
    double next = 0;
    produced.read(k == 0 ? 1 : 0, k == 1 ? 1 : 0, k == 2 ? 1 : 0, 1, &next);
    const double wanted = model.at({k == 0 ? 1.0 : 0, k == 1 ? 1.0 : 0, k == 2 ? 1.0 : 0});
    if (std::abs(next - wanted) > 10 * tolerance * (model.at({}) - wanted) + 1e-13 * model.at({}))
      return false;
  }
  const Shape lags{torus[0] / 2 + 1, torus[1] / 2 + 1, torus[2] / 2 + 1};
  return Gauge(model, lags, false).error(produced, {}, false, context) <= tolerance &&
         largest_between(model, lags, {reach[0] + 1, reach[1] + 1, reach[2] + 1}, context) <=
             tolerance;
}

}  // namespace bochner
