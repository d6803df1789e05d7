#include "analysis/kriging/accuracy.hpp"

#include <algorithm>
#include <cmath>

#include "simd/stencil.hpp"

namespace bochner {

void KrigingAccuracy::include(const KrigingAccuracy& other) {
  mean_error = std::max(mean_error, other.mean_error);
  variance_error = std::max(variance_error, other.variance_error);
  jitter = std::max(jitter, other.jitter);
  iterations = std::max(iterations, other.iterations);
  stand_in_neighbors = std::max(stand_in_neighbors, other.stand_in_neighbors);
  unreached += other.unreached;
  block_error = std::max(block_error, other.block_error);
}

double unit_of(const Coregionalization& model, std::span<const double> variances, double size) {
  if (model.order() < 0) return model.least_variance();
  const double largest = largest_size(variances);
  return largest > 1e-13 * size ? largest : 1e-4 * size;
}

double sum_of_sizes(std::span<const double> values) {
  double total = 0;
  for (const double value : values) total += std::abs(value);
  return total;
}

double largest_size(std::span<const double> values) {
  double largest = 0;
  for (const double value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

double inner(std::span<const double> a, const double* b) {
  return simd::stencil().dot(a.data(), 0, b, 0, 1, a.size());
}

}  // namespace bochner
