#include "analysis/lane_batch.hpp"

#include <algorithm>

#include "models/correlation.hpp"
#include "simd/arrays.hpp"

namespace bochner {

LaneBatch::LaneBatch(int dim, std::size_t size)
    : dim_(dim),
      size_(size),
      x_(3 * size * width_),
      errors_(size * width_),
      lags_(dim * entries()),
      matrix_(entries()),
      pivots_(size * width_),
      weights_(size * width_) {
  // Lanes that are never set must still hold numbers.
  std::fill_n(x_.data(), x_.size(), 0.0);
  std::fill_n(errors_.data(), errors_.size(), 0.0);
  for (int k = 0; k < dim; ++k) lag_rows_[k] = &lags_[k * entries()];
}

void LaneBatch::take_lags() {
  for (int k = 0; k < dim_; ++k)
    simd::lane_systems().differences(&x_[k * size_ * width_], size_, &lags_[k * entries()]);
}

void LaneBatch::take_covariances(const Model& model) {
  model.covariances(dim_, lags(), entries(), matrix());
  add_to_diagonal(0);
}

void LaneBatch::take_covariances_of_points(const Model& model) {
  const std::array<const double*, 3> x{x_.data(), &x_[size_ * width_], &x_[2 * size_ * width_]};
  bool coincide = model.components().empty();
  for (const Component& term : model.components()) {
    const bool is_first = &term == model.components().data();
    double* own = is_first ? matrix() : lags_.data();
    const std::array rows{term.metric[0].data(), term.metric[1].data(), term.metric[2].data()};
    coincide = simd::lane_systems().distances(dim_, x.data(), rows.data(), size_, own);
    term.correlation->evaluate({own, entries()});
    if (is_first) {
      simd::arrays().scale_and_mark_zeros(dim_, lags(), term.variance, 0, entries(), own);
    } else {
      simd::arrays().add_scaled(own, term.variance, entries(), matrix());
    }
  }
  if (!coincide || model.nugget() == 0) return add_to_diagonal(model.nugget());
  take_lags();
  take_covariances(model);
}

void LaneBatch::add_to_diagonal(double nugget) {
  for (std::size_t i = 0; i < size_; ++i) {
    double* diagonal = &matrix_[row(i) + i * width_];
    for (std::size_t lane = 0; lane < width_; ++lane)
      diagonal[lane] = (diagonal[lane] + nugget) + errors_[i * width_ + lane];
  }
}

const double* LaneBatch::factor(const double* least_pivots) {
  simd::lane_systems().factor(matrix(), size_, least_pivots, pivots_.data());
  return pivots_.data();
}

const double* LaneBatch::weights() {
  std::copy_n(&matrix_[row(size_ - 1)], (size_ - 1) * width_, weights_.data());
  simd::lane_systems().backward(matrix(), size_ - 1, weights_.data());
  return weights_.data();
}

}  // namespace bochner
