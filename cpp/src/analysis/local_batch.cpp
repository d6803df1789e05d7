#include "analysis/local_batch.hpp"

#include <algorithm>

namespace bochner {
namespace {

/// Beyond, the lanes' matrices no longer fit in the first-level cache, and gain nothing.
constexpr std::size_t most_in_lanes = 64;

}  // namespace

LocalBatch::LocalBatch(const LocalSystem::Form& form, std::optional<std::size_t> most)
    : sill_(form.model->covariance({})) {
  if (most && *most <= most_in_lanes && form.model->order() < 0 && form.degree <= 0 &&
      form.drifts == 0 && form.several == nullptr &&
      (form.blocks.empty() || form.blocks[0].is_point()))
    lanes_.emplace(form.dim, *most + 1);
  for (std::size_t lane = 0; lane < (lanes_ ? lanes_->width() : 1); ++lane)
    systems_.emplace_back(form);
}

std::array<bool, simd::max_lanes> LocalBatch::solve(std::size_t used) {
  if (used == 0) return {};
  if (!lanes_) return {systems_[0].try_to_solve()};
  LaneBatch& lanes = *lanes_;
  const std::size_t last = lanes.size() - 1;
  for (std::size_t lane = 0; lane < used; ++lane) {
    const LocalSystem& system = systems_[lane];
    const std::size_t count = system.points_.size() - 1;
    for (std::size_t i = 0; i < count; ++i)
      lanes.set(lane, i, system.points_[i], system.errors_[i]);
    for (std::size_t i = count; i < last; ++i) lanes.pad(lane, i, system.points_.back());
    lanes.set(lane, last, system.points_.back(), system.errors_.back());
  }
  lanes.take_covariances_of_points(*systems_[0].model_);
  if (systems_[0].monomials_.size() > 0)
    simd::lane_systems().take_increments(lanes.matrix(), lanes.size());
  std::array<double, simd::max_lanes> least;
  least.fill(least_pivot * sill_);
  const double* pivots = lanes.factor(least.data());
  const double* weights = lanes.weights();
  std::array<bool, simd::max_lanes> determined{};
  for (std::size_t lane = 0; lane < used; ++lane)
    determined[lane] = take(lane, pivots + lane, weights + lane) || systems_[lane].try_to_solve();
  return determined;
}

bool LocalBatch::take(std::size_t lane, const double* pivots, const double* weights) {
  LocalSystem& system = systems_[lane];
  const std::size_t count = system.points_.size() - 1, width = simd::lane_systems().width;
  const double variance = pivots[(lanes_.value().size() - 1) * width];
  bool sound = count > 0 && variance >= -1e-5 * sill_;
  double total = 0;
  system.weights_.resize(count + 1);
  for (std::size_t i = 0; i < count; ++i) {
    sound = sound && pivots[i * width] > least_pivot * sill_;
    total += system.weights_[i] = weights[i * width];
  }
  if (sound && system.monomials_.size() > 0) system.weights_[0] = 1 - total;
  system.variances_[0] = std::max(variance, 0.0);
  return sound;
}

double LocalBatch::jitter() const {
  return std::ranges::max_element(systems_, {}, &LocalSystem::jitter)->jitter;
}

std::vector<LocalBatch> local_batches(const LocalSystem::Form& form,
                                      std::optional<std::size_t> most, const Context& context) {
  std::vector<LocalBatch> batches;
  batches.reserve(context.threads());
  for (int worker = 0; worker < context.threads(); ++worker) batches.emplace_back(form, most);
  return batches;
}

double largest_jitter(const std::vector<LocalBatch>& batches) {
  return std::ranges::max_element(batches, {}, &LocalBatch::jitter)->jitter();
}

}  // namespace bochner
