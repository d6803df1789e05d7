#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "models/coregionalization.hpp"

namespace bochner {

/// What the default promises for means.
constexpr double promised_mean_error = 1e-5;
/// An iteration that ends further off than this has failed.
constexpr double useless_mean_error = 0.03;

/// How far a result is from that of exact arithmetic on all the data.
struct KrigingAccuracy {
  /// In the field's standard deviations, and as a share of its variance. For an intrinsic model the
  /// largest kriging variance stands in. None for a Search; infinite if unknown.
  std::optional<double> mean_error, variance_error;
  /// The largest that was added to a diagonal.
  double jitter = 0;
  /// Of conjugate gradients, if they were used.
  std::size_t iterations = 0;
  /// The nearest neighbours that were taken because the iteration failed, or 0.
  std::size_t stand_in_neighbors = 0;
  /// The targets that a Search left without a prediction.
  std::size_t unreached = 0;
  double block_error = 0;

  void include(const KrigingAccuracy& other);
};

/// The variance that errors are measured in: the field's, or else the largest of these kriging
/// variances. Where they are all but 0, a small share of the covariances' `size` stands in.
double unit_of(const Coregionalization& model, std::span<const double> variances, double size);

double sum_of_sizes(std::span<const double> values);
double largest_size(std::span<const double> values);
double inner(std::span<const double> a, const double* b);

}  // namespace bochner
