#include "analysis/local_system.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>

#include "simd/arrays.hpp"
#include "simd/dense.hpp"
#include "support/context.hpp"
#include "support/text.hpp"

namespace bochner {

void reject_undetermined(const Vector& target, int dim, std::size_t neighbors) {
  std::string place;
  for (int k = 0; k < dim; ++k) place += text(k > 0 ? ", " : "", std::setprecision(10), target[k]);
  throw std::invalid_argument(
      text("the ", neighbors, " data in use do not determine the trend or drift at (", place,
           "): they are too few, or lie on a line or plane. Raise neighbors or lower trend"));
}

LocalSystem::LocalSystem(const Form& form)
    : model_(form.model),
      block_(form.block != nullptr && !form.block->is_point() ? form.block : nullptr),
      dim_(form.dim),
      drifts_(form.drifts),
      monomials_(form.dim, form.degree) {}

void LocalSystem::clear() {
  points_.clear();
  errors_.clear();
  drift_.clear();
  labels.clear();
}

/// The upper triangle, row after row, in one call of the model.
void LocalSystem::compute_covariances() {
  const std::size_t size = points_.size(), count = size * (size + 1) / 2;
  for (int k = 0; k < dim_; ++k) {
    x_[k].resize(size + simd::max_lanes);
    lags_[k].resize(count + simd::max_lanes);
    for (std::size_t i = 0; i < size; ++i) x_[k][i] = points_[i][k];
    simd::dense().differences(x_[k].data(), size, lags_[k].data());
  }
  packed_.resize(count + simd::max_lanes);
  const std::array<const double*, 3> lags{lags_[0].data(), lags_[1].data(), lags_[2].data()};
  model_->covariances(dim_, lags.data(), count, packed_.data());
  if (block_ == nullptr) return;
  for (std::size_t i = 0, end = size; i + 1 < size; end += size - ++i)
    block_->covariances(points_.back(), {&points_[i], 1}, &packed_[end - 1]);
  packed_[count - 1] = block_->variance();
}

bool LocalSystem::choose_anchors() {
  const std::size_t size = points_.size(), terms = monomials_.size();
  basis_.resize((terms + drifts_) * size);
  monomials_.adapt(points_);
  monomials_.evaluate(points_, basis_.data(), size);
  if (block_ != nullptr && terms > 0)
    block_->average(monomials_, points_.back(), &basis_[size - 1], size);
  for (std::size_t j = 0; j < drifts_; ++j) {
    for (std::size_t i = 0; i < size; ++i) basis_[(terms + j) * size + i] = drift_[i * drifts_ + j];
  }
  increments_.choose(basis_, size, size - 1);
  return increments_.determined(size - 1);
}

void LocalSystem::solve() {
  if (!try_to_solve()) reject_undetermined(points_.back(), dim_, points_.size() - 1);
}

bool LocalSystem::try_to_solve() {
  const std::size_t size = points_.size(), last = size - 1,
                    stride = round_up(size, simd::max_lanes) + simd::max_lanes;
  compute_covariances();
  if (!choose_anchors()) return false;
  double largest = packed_[0] > 0 ? packed_[0] : 1e-300;
  for (std::size_t j = 1; j < size; ++j) largest = std::max(largest, std::abs(packed_[j]));
  if (storage_.size() < size * stride) storage_ = Buffer<double>(size * stride);
  double* const matrix = storage_.data();
  for (std::size_t attempt = 0;; ++attempt) {
    if (attempt == jitters.size()) reject_indefinite(dim_);
    simd::dense().unpack(packed_.data(), size, stride, matrix);
    for (std::size_t i = 0; i < last; ++i)
      matrix[i * stride + i] += errors_[i] + jitters[attempt] * largest;
    matrix[last * stride + last] += errors_[last];
    increments_.reduce(matrix, stride, largest);
    if (!simd::dense().factor(matrix, last, size, stride, least_pivot * largest)) continue;
    jitter = std::max(jitter, jitters[attempt] * largest);
    break;
  }
  double explained = 0;
  for (std::size_t i = 0; i < last; ++i) explained += std::pow(matrix[i * stride + last], 2);
  variance = matrix[last * stride + last] - explained;
  if (block_ == nullptr && variance < -1e-5 * largest) reject_indefinite(dim_);
  variance = std::max(variance, 0.0);
  weights_.resize(last + simd::max_lanes);
  simd::dense().substitute(matrix, last, stride, weights_.data());
  for (std::size_t a = 0; a < increments_.anchors().size(); ++a) {
    const double* share = increments_.weights(a);
    double rest = share[last];
    for (std::size_t i = 0; i < last; ++i) rest -= weights_[i] * share[i];
    weights_[increments_.anchors()[a]] += rest;
  }
  return true;
}

}  // namespace bochner
