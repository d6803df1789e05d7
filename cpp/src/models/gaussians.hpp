#pragma once

// Correlations as mixtures of Gaussians, by trapezoid rules in the logarithm of their width.

#include <functional>
#include <optional>
#include <vector>

namespace bochner {

/// weight * exp(-x^2 / (4 width))
struct Gaussian {
  double width, weight;
};
using Gaussians = std::vector<Gaussian>;

/// The widths that are wanted, as logarithms. A rule may reach further.
struct WidthRange {
  double low, high;
  /// For a density that is wide itself, the rule's error is about exp(-pi^2 / step).
  double step;
};

/// For the widths exp(mode + u), where u has a log-concave density that peaks at 0 with this
/// curvature.
Gaussians unimodal_gaussians(const std::function<double(double)>& log_density, double mode,
                             double curvature, const WidthRange& range);

/// For the widths `factor` G^`power`, where G is a gamma variate and the power is 1 or -1.
Gaussians gamma_gaussians(double shape, double factor, int power, const WidthRange& range);

/// Those of exp(-x^alpha) for alpha < 2, or with a `shape`, those of (1 + x^alpha)^-shape. There
/// are none where a peak is too narrow for its tails: within 1e-4 of alpha = 2.
std::optional<Gaussians> stable_gaussians(double alpha, std::optional<double> shape,
                                          const WidthRange& range);

}  // namespace bochner
