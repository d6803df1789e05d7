#pragma once

#include <array>
#include <cstddef>

#include "bochner/model.hpp"
#include "simd/lane_systems.hpp"
#include "support/memory.hpp"

namespace bochner {

/// The covariance matrices of several small sets of points, laid out for `simd::lane_systems`.
/// Each thread reuses one. A lane's result does not depend on the other lanes.
class alignas(64) LaneBatch {
 public:
  LaneBatch(int dim, std::size_t size);

  [[nodiscard]] std::size_t width() const { return width_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  /// The numbers in a triangle of all lanes.
  [[nodiscard]] std::size_t entries() const { return size_ * (size_ + 1) / 2 * width_; }
  /// Where row i begins in a triangle.
  [[nodiscard]] std::size_t row(std::size_t i) const { return i * (i + 1) / 2 * width_; }

  void set(std::size_t lane, std::size_t i, const Vector& x, double error_variance) {
    for (int k = 0; k < 3; ++k) x_[(k * size_ + i) * width_ + lane] = x[k];
    errors_[i * width_ + lane] = error_variance;
  }
  /// Fills a row that a smaller set does not need, with a point that gets no weight.
  void pad(std::size_t lane, std::size_t i, const Vector& anywhere_near) {
    set(lane, i, anywhere_near, 1e300);
  }

  /// Computes `lags` from the points.
  void take_lags();
  /// One triangle for each axis.
  [[nodiscard]] const double* const* lags() const { return lag_rows_.data(); }
  /// Computes `matrix` from the lags, with the error variances on its diagonal.
  void take_covariances(const Model& model);
  /// The same from the points, and faster, where the lags are not needed.
  void take_covariances_of_points(const Model& model);
  [[nodiscard]] double* matrix() const { return matrix_.data(); }
  /// Replaces `matrix` by its factor, and gives the pivots. See `LaneSystemKernels::factor`.
  const double* factor(const double* least_pivots);
  /// After `factor`: the weights of the other points in the prediction of the last.
  const double* weights();

 private:
  void add_to_diagonal(double nugget);

  int dim_;
  std::size_t size_, width_ = simd::lane_systems().width;
  Buffer<double> x_, errors_, lags_, matrix_, pivots_, weights_;
  std::array<const double*, 3> lag_rows_{};
};

}  // namespace bochner
