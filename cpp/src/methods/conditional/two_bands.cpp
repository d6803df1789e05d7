#include "methods/conditional/two_bands.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <numbers>
#include <utility>

#include "analysis/split/mixture.hpp"
#include "simd/arrays.hpp"
#include "simd/stencil.hpp"
#include "support/geometry.hpp"

namespace bochner {
namespace {

constexpr std::size_t taps = 2 * TwoBands::half_taps;

/// Its weights are in units of the term's variance.
class SumOfGaussians : public Correlation {
 public:
  SumOfGaussians(Gaussians gaussians, int order)
      : gaussians_(std::move(gaussians)), order_(order) {}

  void evaluate(std::span<double> x) const override {
    for (double& distance : x) {
      double total = order_ < 0 ? 1 : 0;
      for (const auto& [width, weight] : gaussians_)
        total += weight * std::expm1(-distance * distance / (4 * width));
      distance = total;
    }
  }
  [[nodiscard]] int order() const override { return order_; }
  [[nodiscard]] double roughness() const override { return 2; }
  [[nodiscard]] std::optional<Gaussians> gaussians(const WidthRange& /*range*/) const override {
    return gaussians_;
  }

 private:
  Gaussians gaussians_;
  int order_;
};

/// Of the covariances of a field with the correlation exp(-x^2 / (4 width)) along one axis. A wave
/// is off by at most the tail of the series of 1 / cos(omega / 2) in its sine, times that cosine.
double interpolation_error(double width) {
  constexpr int steps = 64;
  const double reach = std::sqrt(45 / width), half = TwoBands::half_taps;
  double total = 0;
  for (int i = 0; i < steps; ++i) {
    const double omega = reach * (i + 0.5) / steps;
    const double off =
        omega >= std::numbers::pi
            ? 2
            : std::min(2.0, std::pow(std::sin(omega / 2), 2 * half) /
                                (std::cos(omega / 2) * std::sqrt(std::numbers::pi * half)));
    total += (2 + off) * off * std::exp(-width * omega * omega);
  }
  return total * 2 * std::sqrt(width / std::numbers::pi) * reach / steps;
}

/// In the barycentric form.
std::array<double, taps> lagrange_weights(double fraction) {
  static const std::array<double, taps> barycentric = [] {
    std::array<double, taps> binomials{1};
    for (std::size_t j = 1; j < taps; ++j)
      binomials[j] = -binomials[j - 1] * real(taps - j) / real(j);
    return binomials;
  }();
  std::array<double, taps> weights{};
  weights[TwoBands::half_taps - 1] = 1;
  if (fraction < 1e-100) return weights;
  double total = 0;
  for (std::size_t j = 0; j < taps; ++j)
    total += weights[j] = barycentric[j] / (fraction - (real(j) + 1 - TwoBands::half_taps));
  for (double& weight : weights) weight /= total;
  return weights;
}

}  // namespace

std::optional<TwoBands> TwoBands::of(const Model& model, const Domain& grid, const Vector& cells,
                                     double allowed) {
  TwoBands bands;
  allowed /= real(std::max<std::size_t>(model.components().size(), 1));
  for (Component term : model.components()) {
    std::vector<double> steps;
    double diameter = 0;
    for (int k = 0; k < grid.dim(); ++k) {
      for (Vector& row : term.metric) row[k] *= grid.spacing(k);
      steps.push_back(length({term.metric[0][k], term.metric[1][k], term.metric[2][k]}));
      diameter += steps.back() * (cells[k] + 60);
    }
    term.dim = grid.dim() > 1 ? grid.dim() : 0;
    const int order = term.correlation->order();
    const double size = term.variance * (order < 0 ? 1 : -term.correlation->value(diameter));
    const std::optional<Mixture> mixture = Mixture::of(
        term, 0.005 * std::pow(std::ranges::min(steps), 2), diameter, 1e-3 * allowed / size);
    if (!mixture) return std::nullopt;
    if (mixture->size() == 0 && term.correlation->support() < infinity) {
      bands.compact.push_back(term);
      continue;
    }
    std::size_t cut = mixture->size();
    double error = 0;
    for (; cut > 0; --cut) {
      const auto& [width, weight] = mixture->gaussians()[cut - 1];
      double more = 0;
      for (const double step : steps) more += weight * interpolation_error(width / (step * step));
      if (error + more > 0.7 * allowed) break;
      error += more;
    }
    bands.error += error + mixture->error();
    if (cut < mixture->size()) {
      Gaussians wide(mixture->gaussians().begin() + signed_size(cut), mixture->gaussians().end());
      Component smooth = term;
      if (order < 0) {
        smooth.variance = 0;
        for (const Gaussian& gaussian : wide) smooth.variance += gaussian.weight;
      }
      for (Gaussian& gaussian : wide) gaussian.weight /= smooth.variance;
      smooth.correlation = std::make_shared<SumOfGaussians>(std::move(wide), order);
      bands.smooth.push_back(smooth);
    }
    const double rest = mixture->variance_below(cut), level = 1e-4 * allowed;
    if (rest <= 0.2 * allowed) {
      bands.error += rest;
      continue;
    }
    term.variance = rest;
    term.correlation = mixture->remainder(cut, mixture->reach(cut, level), true);
    bands.compact.push_back(term);
    bands.error += level;
  }
  return bands;
}

NodeInterpolation::NodeInterpolation(const Domain& grid, std::span<const Vector> positions)
    : dim_(grid.dim()), shape_(grid.shape()), positions_(positions) {}

template <class Body>
void NodeInterpolation::for_lines(std::size_t point, const Body& body) const {
  std::array<std::array<double, taps>, 3> weights{};
  Shape first{}, lines{1, 1, 1};
  for (int k = 0; k < dim_; ++k) {
    const double cell = std::floor(positions_[point][k]);
    weights[k] = lagrange_weights(positions_[point][k] - cell);
    first[k] = static_cast<std::size_t>(cell) + 1 - TwoBands::half_taps;
    if (k + 1 < dim_) lines[k] = taps;
  }
  for (std::size_t i = 0; i < lines[0]; ++i) {
    for (std::size_t j = 0; j < lines[1]; ++j) {
      body(((first[0] + i) * shape_[1] + first[1] + j) * shape_[2] + first[2],
           (dim_ > 1 ? weights[0][i] : 1) * (dim_ > 2 ? weights[1][j] : 1),
           weights[dim_ - 1].data());
    }
  }
}

void NodeInterpolation::add(const double* field, double* values, const Context& context) const {
  context.for_blocks(positions_.size(), 256, [&](std::size_t first, std::size_t count, int) {
    for (std::size_t i = first; i < first + count; ++i) {
      for_lines(i, [&](std::size_t node, double weight, const double* line) {
        values[i] += weight * simd::stencil().dot(line, 0, field + node, 0, 1, taps);
      });
    }
  });
}

void NodeInterpolation::add_transposed(const double* values, double* field) const {
  for (std::size_t i = 0; i < positions_.size(); ++i) {
    for_lines(i, [&](std::size_t node, double weight, const double* line) {
      simd::arrays().add_scaled(line, weight * values[i], taps, field + node);
    });
  }
}

}  // namespace bochner
