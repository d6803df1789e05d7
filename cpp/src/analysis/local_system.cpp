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
      blocks_(form.blocks.empty() || form.blocks[0].is_point() ? std::span<const Block>()
                                                               : form.blocks),
      several_(form.several),
      trended_(form.trended),
      dim_(form.dim),
      drifts_(form.drifts),
      monomials_(form.dim, form.degree) {}

void LocalSystem::clear() {
  points_.clear();
  errors_.clear();
  drift_.clear();
  variables_.clear();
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
  if (several_ == nullptr) {
    model_->covariances(dim_, lags.data(), count, packed_.data());
  } else {
    couple_terms(lags.data());
  }
  if (!blocks_.empty()) cover_blocks();
}

void LocalSystem::couple_terms(const double* const* lags) {
  const std::size_t size = points_.size(), count = size * (size + 1) / 2,
                    variables = several_->variables();
  part_.resize(count);
  factors_.resize(variables * size);
  std::fill_n(packed_.begin(), count, 0.0);
  for (const Coregionalization::Term& term : several_->terms()) {
    term.model.covariances(dim_, lags, count, part_.data());
    for (std::size_t a = 0; a < variables; ++a) {
      for (std::size_t j = 0; j < size; ++j)
        factors_[a * size + j] = term.matrix[a * variables + variables_[j]];
    }
    for (std::size_t i = 0, row = 0; i < size; row += size - i++)
      simd::dense().add_products(&factors_[variables_[i] * size + i], &part_[row], size - i,
                                 &packed_[row]);
  }
}

/// The targets' covariances with each other are not needed.
void LocalSystem::cover_blocks() {
  const std::size_t size = points_.size(), last = size - goals;
  const auto entry = [&](std::size_t i, std::size_t j) -> double& {
    return packed_[i * (2 * size - i - 1) / 2 + j];
  };
  const Marked neighbors{std::span(points_).first(last), variables_};
  part_.resize(last);
  for (std::size_t j = last; j < size; ++j) {
    const Block& block = blocks_[neighbors.variable(j)];
    block.covariances(points_[j], neighbors, part_.data());
    for (std::size_t i = 0; i < last; ++i) entry(i, j) = part_[i];
    entry(j, j) = block.variance();
  }
}

void LocalSystem::choose_anchors() {
  const std::size_t size = points_.size(), terms = monomials_.size();
  basis_.resize((terms + drifts_) * size);
  monomials_.adapt(points_);
  monomials_.evaluate(points_, basis_.data(), size);
  for (std::size_t j = size - goals; j < size && !blocks_.empty() && terms > 0; ++j)
    blocks_[0].average(monomials_, points_[j], &basis_[j], size);
  for (std::size_t j = 0; j < drifts_; ++j) {
    for (std::size_t i = 0; i < size; ++i) basis_[(terms + j) * size + i] = drift_[i * drifts_ + j];
  }
  split_by_variable(basis_, {points_, variables_}, trended_);
  increments_.choose(basis_, size, size - goals);
}

void LocalSystem::solve() {
  if (!try_to_solve()) reject_undetermined(points_.back(), dim_, points_.size() - 1);
}

bool LocalSystem::try_to_solve() {
  const std::size_t size = points_.size(), last = size - goals,
                    stride = round_up(size, simd::max_lanes) + simd::max_lanes;
  compute_covariances();
  choose_anchors();
  variances_.resize(goals);
  for (std::size_t g = 0; g < goals; ++g)
    variances_[g] = increments_.determined(last + g) ? 0 : NAN;
  if (std::ranges::count(variances_, 0) == 0) return false;
  double largest = packed_[0] > 0 ? packed_[0] : 1e-300;
  for (std::size_t j = 1; j < size; ++j) largest = std::max(largest, std::abs(packed_[j]));
  if (storage_.size() < size * stride) storage_ = Buffer<double>(size * stride);
  double* const matrix = storage_.data();
  for (std::size_t attempt = 0;; ++attempt) {
    if (attempt == jitters.size()) reject_indefinite(dim_);
    simd::dense().unpack(packed_.data(), size, stride, matrix);
    for (std::size_t i = 0; i < last; ++i)
      matrix[i * stride + i] += errors_[i] + jitters[attempt] * largest;
    for (std::size_t i = last; i < size; ++i) matrix[i * stride + i] += errors_[i];
    increments_.reduce(matrix, stride, largest);
    if (!simd::dense().factor(matrix, last, size, stride, least_pivot * largest)) continue;
    jitter = std::max(jitter, jitters[attempt] * largest);
    break;
  }
  weights_.resize(goals * size + simd::max_lanes);
  for (std::size_t g = 0; g < goals; ++g) {
    if (variances_[g] == 0) solve_for(g, matrix, stride, largest);
  }
  return true;
}

void LocalSystem::solve_for(std::size_t goal, double* matrix, std::size_t stride, double largest) {
  const std::size_t last = points_.size() - goals, own = last + goal;
  double variance = matrix[own * stride + own];
  // The substitution takes the column that follows the neighbours'.
  for (std::size_t i = 0; i < last; ++i)
    variance -= std::pow(matrix[i * stride + last] = matrix[i * stride + own], 2);
  if (blocks_.empty() && variance < -1e-5 * largest) reject_indefinite(dim_);
  variances_[goal] = std::max(variance, 0.0);
  double* weights = &weights_[goal * points_.size()];
  simd::dense().substitute(matrix, last, stride, weights);
  for (std::size_t a = 0; a < increments_.anchors().size(); ++a) {
    const double* share = increments_.weights(a);
    double rest = share[own];
    for (std::size_t i = 0; i < last; ++i) rest -= weights[i] * share[i];
    weights[increments_.anchors()[a]] += rest;
  }
}

}  // namespace bochner
