#include "methods/lattice/lattice_model.hpp"

#include <algorithm>
#include <cmath>

#include "models/correlation.hpp"
#include "simd/arrays.hpp"

namespace bochner {
namespace {

constexpr std::size_t block = 1024;

/// Replaces distances, given along a line, by the function with its ending.
void apply(const Ending& ending, const Correlation& correlation, std::span<double> x) {
  const auto& [tail, diameter, r, b, a0, a2] = ending;
  const auto inside = [d = diameter](double distance) { return distance <= d; };
  const auto first = std::find_if(x.begin(), x.end(), inside),
             last = std::find_if_not(first, x.end(), inside);
  std::array<double, block> phi;
  const std::span<double> values(phi.data(), std::copy(first, last, phi.begin()) - phi.begin());
  if (!values.empty()) correlation.evaluate(values);
  const double curvature = a2 / (diameter * diameter);
  for (std::size_t i = 0; i < values.size(); ++i) {
    double& distance = *(first + static_cast<std::ptrdiff_t>(i));
    distance = a0 + curvature * distance * distance + values[i];
  }
  for (const std::span<double> outside : {std::span(x.begin(), first), std::span(last, x.end())}) {
    for (double& distance : outside) {
      const double t = std::min(distance / diameter, r), rest = r - t;
      distance = b * (tail == Ending::Tail::cubic    ? rest * rest * rest / t
                      : tail == Ending::Tail::square ? rest * rest
                                                     : std::sqrt(r) - std::sqrt(t));
    }
  }
}

/// The lags that index j of a torus stands for, with their weights.
struct Images {
  std::array<double, 2> lag;
  int count = 1;
  double weight = 1;

  Images(std::size_t j, std::size_t period, bool periodic, bool even)
      : lag{real(j), real(j) - real(period)} {
    if (j > 0 && (periodic || (2 * j == period && !even))) {
      count = 2;
      weight = periodic ? 1 : 0.5;
    } else if (2 * j > period) {
      lag[0] = lag[1];
    }
  }
};

}  // namespace

Vector LatticeTerm::box(double distance) const {
  Vector half{};
  for (int k = 0; k < 3; ++k) {
    // The part of this step that no combination of the other steps can undo.
    Vector own = step[k], other = step[(k + 1) % 3], third = step[(k + 2) % 3];
    const auto remove = [](Vector& from, const Vector& along) {
      const double norm = dot(along, along);
      if (norm > 0) from = combine({from, along}, {1, -dot(from, along) / norm, 0});
    };
    remove(third, other);
    remove(own, other);
    remove(own, third);
    if (step[k] != Vector{}) half[k] = distance / length(own);
  }
  return half;
}

double LatticeTerm::diameter(const Shape& nodes) const {
  double longest = 0;
  for (const double second : {-1, 1}) {
    for (const double third : {-1, 1}) {
      const Vector corner{real(nodes[0] - 1), second * real(nodes[1] - 1),
                          third * real(nodes[2] - 1)};
      longest = std::max(longest, length(combine(step, corner)));
    }
  }
  return longest;
}

void LatticeTerm::add_line(const Vector& lag, std::size_t count, double* out) const {
  const Vector start = combine(step, lag);
  std::size_t begin = 0;
  const double end = ending ? ending->r * ending->diameter : correlation->support();
  if (const double norm = dot(step[0], step[0]); std::isfinite(end) && norm > 0) {
    const double nearest = -dot(start, step[0]) / norm;
    const Vector closest = combine({start, step[0]}, {1, nearest, 0});
    const double squared = (end * end * (1 + 1e-12) - dot(closest, closest)) / norm;
    if (squared < 0) return;
    begin =
        static_cast<std::size_t>(std::clamp(nearest - std::sqrt(squared) - 1, 0.0, real(count)));
    count =
        static_cast<std::size_t>(std::clamp(nearest + std::sqrt(squared) + 2, 0.0, real(count)));
  }
  // Counted from the middle of the line, a lag of 0 is exactly 0.
  const Vector across = combine(step, {0, lag[1], lag[2]});
  std::array<double, block> x;
  for (std::size_t first = begin; first < count; first += block) {
    const std::size_t size = std::min(block, count - first);
    simd::arrays().line_lengths(across.data(), step[0].data(), lag[0] + real(first), size,
                                x.data());
    if (ending) {
      apply(*ending, *correlation, {x.data(), size});
    } else if (tabulated) {
      correlation->evaluate({x.data(), size});
    } else {
      correlation->evaluate_directly({x.data(), size});
    }
    simd::arrays().add_scaled(x.data(), variance, size, out + first);
  }
}

LatticeModel::LatticeModel(const Model& model, const Domain& grid, const Squeezed& axes)
    : nugget(model.nugget()) {
  for (const Component& component : model.components()) {
    LatticeTerm term{component.correlation, component.variance, {}, {}};
    for (int k = 0; k < 3; ++k) {
      Vector lag{};
      if (axes.axis[k] >= 0) lag[axes.axis[k]] = grid.spacing(axes.axis[k]);
      term.step[k] = component.scaled(lag);
    }
    terms.push_back(term);
  }
}

bool LatticeModel::even() const {
  return std::ranges::all_of(terms, [](const LatticeTerm& term) {
    const auto square = [&](int i, int j) {
      return std::abs(dot(term.step[i], term.step[j])) <=
             1e-15 * length(term.step[i]) * length(term.step[j]);
    };
    return square(0, 1) && square(0, 2) && square(1, 2);
  });
}

void LatticeModel::line(const Vector& lag, std::size_t count, double* out) const {
  std::fill_n(out, count, 0.0);
  for (const LatticeTerm& term : terms) term.add_line(lag, count, out);
  if (lag[1] == 0 && lag[2] == 0 && lag[0] <= 0 && -lag[0] < real(count)) {
    out[static_cast<std::size_t>(-lag[0])] += nugget;
  }
}

double LatticeModel::at(const Vector& lag) const {
  double value = 0;
  line(lag, 1, &value);
  return value;
}

TorusArray LatticeModel::first_row(const Shape& torus, bool periodic,
                                   const Context& context) const {
  TorusArray row(torus, even());
  const std::size_t period = torus[0], stored = row.extent()[0];
  // Along axis 0 the lags j count up to `ahead`, and the lags j - period from `behind`.
  const std::size_t ahead = periodic ? stored : period / 2 + 1;
  const std::size_t behind = periodic ? 1 : row.even() ? stored : (period + 1) / 2;
  row.for_lines(context, [&](std::size_t number, std::size_t j1, std::size_t j2, int) {
    double* out = row.line(number);
    std::fill_n(out, stored, 0.0);
    const Images second(j1, torus[1], periodic, row.even()),
        third(j2, torus[2], periodic, row.even());
    for (int image = 0; image < second.count * third.count; ++image) {
      const double h1 = second.lag[image % second.count], h2 = third.lag[image / second.count];
      for (const LatticeTerm& term : terms) {
        term.add_line({0, h1, h2}, ahead, out);
        if (behind < stored)
          term.add_line({real(behind) - real(period), h1, h2}, stored - behind, out + behind);
      }
    }
    if (!periodic && behind < ahead) out[behind] /= 2;
    if (const double weight = second.weight * third.weight; weight != 1) {
      for (std::size_t j = 0; j < stored; ++j) out[j] *= weight;
    }
  });
  row.line(0)[0] += nugget;
  return row;
}

std::vector<Vector> LatticeModel::slopes() const {
  std::vector<Vector> slopes;
  for (const LatticeTerm& term : terms) {
    if (!term.ending || term.ending->a2 == 0) continue;
    const double deviation = std::sqrt(2 * term.ending->a2 * term.variance) / term.ending->diameter;
    for (int i = 0; i < 3; ++i) {
      const Vector slope{deviation * term.step[0][i], deviation * term.step[1][i],
                         deviation * term.step[2][i]};
      if (slope != Vector{}) slopes.push_back(slope);
    }
  }
  return slopes;
}

}  // namespace bochner
