#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>

#include "support/geometry.hpp"

namespace bochner {

/// log(1 + e^s) and its derivative.
inline double softplus(double s) { return std::max(s, 0.0) + std::log1p(std::exp(-std::abs(s))); }
inline double logistic(double s) { return 1 / (1 + std::exp(-s)); }

/// The logarithm of the integral of exp(f) over the real line, for a concave f that is linear to
/// rounding outside [linear_below, linear_above]. The trapezoid rule converges geometrically here,
/// and gives special functions where library routines overflow or cancel.
template <class F, class Slope>
double log_concave_integral(const F& f, const Slope& slope, double linear_below,
                            double linear_above) {
  double low = -2048, high = 2048;
  while (high - low > 1e-6) (slope((low + high) / 2) > 0 ? low : high) = (low + high) / 2;
  const double mode = low, peak = f(mode);
  if (!(peak > -1e9)) return -infinity;
  const double curvature = (slope(mode - 1e-3) - slope(mode + 1e-3)) / 2e-3;
  const double step = 0.4 / std::sqrt(std::max(curvature, 4.0));
  double total = 1;
  for (const double stride : {-step, step}) {
    double term = 1, side = 0;
    for (int i = 1; term > 1e-18; ++i) {
      const double s = mode + i * stride;
      term = std::exp(f(s) - peak);
      side += term;
      if (stride < 0 ? s < linear_below : s > linear_above) {
        side += term / std::expm1(-slope(s) * stride);
        break;
      }
    }
    total += side;
  }
  return peak + std::log(total * step);
}

/// The Fourier transform, over (2 pi)^dim, of a radial function that vanishes beyond `support` and
/// may be singular at 0, at `support` and halfway. Infinite if it diverges.
double radial_transform(const std::function<void(std::span<double>)>& function, double support,
                        double omega, int dim);

}  // namespace bochner
