#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <numeric>

#include "analysis/lane_batch.hpp"
#include "analysis/likelihood/likelihood.hpp"
#include "analysis/vecchia/order.hpp"
#include "simd/scoring.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace bochner {

namespace {

/// As `earlier_neighbors`, but `count` of each variable, which take turns in a row. Were they
/// simply the nearest, a dense variable would hide a sparse one from itself.
std::vector<std::uint32_t> earlier_of_each(std::span<const Vector> points,
                                           std::span<const std::uint32_t> variables,
                                           std::size_t variable_count, std::size_t count,
                                           const Context& context) {
  if (variable_count == 1) return earlier_neighbors(points, count, context);
  std::vector<std::uint32_t> near(points.size() * count * variable_count);
  for (std::size_t v = 0; v < variable_count; ++v) {
    std::vector<std::uint32_t> among;
    for (std::uint32_t i = 0; i < points.size(); ++i) {
      if (variables[i] == v) among.push_back(i);
    }
    const auto own = earlier_neighbors(points, among, count, context.step(v, variable_count));
    for (std::size_t k = 0; k < own.size(); ++k) near[k * variable_count + v] = own[k];
  }
  return near;
}

}  // namespace

VecchiaLikelihood::VecchiaLikelihood(int dim, std::span<const Vector> points,
                                     std::span<const Vector> stretched,
                                     std::span<const std::size_t> sizes, std::size_t neighbors,
                                     const Context& context)
    : dim_(dim), variable_count_(sizes.size()), most_(neighbors * sizes.size()) {
  require(neighbors >= 1 && neighbors < points.size() && stretched.size() == points.size(),
          "neighbors must be at least 1 and below the number of points");
  const std::vector<std::uint32_t> variables = variables_of(sizes);
  require(variables.size() == points.size() && std::ranges::min(sizes) > 0,
          "the variables do not fit the points");
  require_memory(real(points.size()) * (4 * real(most_) + 160), "the lists of neighbours",
                 "use fewer neighbors");
  std::vector<std::size_t> ends(sizes.size());
  std::partial_sum(sizes.begin(), sizes.end(), ends.begin());
  order_ = maximin_order(stretched, ends, context.part(0, 0.3)).indices;
  points_.resize(points.size());
  variables_.resize(points.size());
  std::ranges::transform(order_, variables_.begin(), [&](std::uint32_t i) { return variables[i]; });
  std::ranges::transform(order_, points_.begin(), [&](std::uint32_t i) { return stretched[i]; });
  neighbors_ =
      earlier_of_each(points_, variables_, variable_count_, neighbors, context.part(0.3, 1));
  std::ranges::transform(order_, points_.begin(), [&](std::uint32_t i) { return points[i]; });
  for (const Vector& point : points_) box_.include(point);
}

/// One thread's room. A datum's record holds its error variance and then its columns.
class VecchiaLikelihood::Worker {
 public:
  Worker(const VecchiaLikelihood& owner, const JointChanges& covariance, const double* records,
         std::size_t columns, std::size_t neighbors)
      : owner_(owner),
        covariance_(covariance),
        polynomials_(covariance.first_model(), owner.box_),
        records_(records),
        columns_(columns),
        batch_(owner.dim_, neighbors + 1),
        length_(batch_.size() * batch_.width()),
        members_(length_),
        kinds_(length_),
        pairs_(covariance.variables().empty() ? 0 : batch_.entries()),
        room_(pairs_.size() + 1),
        errors_(length_),
        triangles_(covariance.size() * batch_.entries() + 1),
        vectors_((columns + covariance.size() + 1) * length_),
        sums_(sum_count(columns, covariance.size()) * batch_.width()) {}

  /// As `add_conditionals` lays them out.
  static std::size_t sum_count(std::size_t columns, std::size_t changes) {
    return columns * columns + changes * (1 + columns * columns + changes);
  }

  /// Writes the sums over some data, and returns their log determinant.
  double run(std::size_t first, std::size_t count, double* out) {
    const std::size_t width = batch_.width();
    std::ranges::fill(sums_, 0.0);
    double log_determinant = 0;
    for (std::size_t i = first; i < first + count && log_determinant < infinity; i += width)
      log_determinant += add(i, std::min(width, first + count - i));
    for (std::size_t k = 0; k < sums_.size(); ++k) out[k / width] += sums_[k];
    return log_determinant;
  }

 private:
  void gather(std::size_t lane, std::size_t datum) {
    const std::size_t last = batch_.size() - 1;
    const std::uint32_t* near = &owner_.neighbors_[datum * owner_.most_];
    for (std::size_t i = 0, at = lane; i <= last; ++i, at += batch_.width()) {
      const std::size_t member = i < last ? near[i] : datum;
      const double* record = records_ + member * (columns_ + 1);
      members_[at] = member;
      batch_.set(lane, i, owner_.points_[member], 0);
      // A vast error leaves out the padding of the first data.
      errors_[at] = i < last && member == datum ? 1e100 : record[0];
      for (std::size_t a = 0; a < columns_; ++a) vectors_[a * length_ + at] = record[a + 1];
    }
  }

  void take_pairs() {
    const std::size_t width = batch_.width();
    for (std::size_t i = 0; i < length_; ++i) kinds_[i] = owner_.variables_[members_[i]];
    std::uint32_t* pair = pairs_.data();
    for (std::size_t i = 0; i < length_; i += width) {
      for (std::size_t j = 0; j <= i; j += width) {
        for (std::size_t lane = 0; lane < width; ++lane)
          *pair++ = pair_of(kinds_[i + lane], kinds_[j + lane]);
      }
    }
  }

  void add_polynomials() {
    const std::size_t width = batch_.width();
    double* entry = batch_.matrix();
    for (std::size_t i = 0; i < length_; i += width) {
      for (std::size_t j = 0; j <= i; j += width) {
        for (std::size_t lane = 0; lane < width; ++lane) {
          *entry++ += polynomials_.covariance(owner_.points_[members_[i + lane]],
                                              owner_.points_[members_[j + lane]]);
        }
      }
    }
  }

  double add(std::size_t first, std::size_t count) {
    const std::size_t width = batch_.width();
    std::array<double, simd::max_lanes> used{}, least{};
    for (std::size_t lane = 0; lane < width; ++lane) {
      gather(lane, first + std::min(lane, count - 1));
      used[lane] = lane < count ? 1 : 0;
    }
    batch_.take_lags();
    if (!pairs_.empty()) take_pairs();
    covariance_.evaluate(owner_.dim_, batch_.lags(), pairs_.data(), batch_.entries(),
                         batch_.matrix(), triangles_.data(), room_.data());
    if (polynomials_.needed()) add_polynomials();
    for (std::size_t lane = 0; lane < width; ++lane)
      least[lane] = least_likelihood_pivot * batch_.matrix()[lane];
    for (std::size_t i = 0; i < batch_.size(); ++i) {
      double* diagonal = batch_.matrix() + batch_.row(i) + i * width;
      for (std::size_t lane = 0; lane < width; ++lane) diagonal[lane] += errors_[i * width + lane];
    }
    const double* pivots = batch_.factor(least.data());
    bool regular = true;
    for (std::size_t i = 0; i < length_; i += width) {
      for (std::size_t lane = 0; lane < width; ++lane) regular &= pivots[i + lane] > least[lane];
    }
    if (!regular) return infinity;
    simd::scoring().add_conditionals({batch_.size(), columns_, covariance_.size(), batch_.matrix(),
                                      triangles_.data(), used.data(), vectors_.data()},
                                     sums_.data());
    double total = 0;
    for (std::size_t lane = 0; lane < count; ++lane)
      total += std::log(pivots[length_ - width + lane]);
    return total;
  }

  const VecchiaLikelihood& owner_;
  const JointChanges& covariance_;
  OpenPolynomials polynomials_;
  const double* records_;
  std::size_t columns_;
  LaneBatch batch_;
  std::size_t length_;
  std::vector<std::size_t> members_;
  std::vector<std::uint32_t> kinds_, pairs_;
  Buffer<double> room_, errors_, triangles_, vectors_;
  std::vector<double> sums_;
};

LikelihoodSums VecchiaLikelihood::sums(const JointChanges& covariance,
                                       const LikelihoodColumns& columns, std::size_t neighbors,
                                       const Context& context) const {
  require(neighbors >= 1 && neighbors <= most_ / variable_count_, "neighbors must be from 1 to ",
          most_ / variable_count_);
  const auto variables = covariance.variables();
  require(variable_count_ == (variables.empty() ? 1 : variables.back() + 1),
          "the variables do not fit the points");
  neighbors *= variable_count_;
  const std::size_t r = columns.count, changes = covariance.size();
  require_memory(32 * real(neighbors * neighbors * (changes + 4)) * context.threads(),
                 "the neighbours' matrices", "use fewer neighbors");
  const Buffer<double> records(size() * (r + 1));
  context.part(0, 0).for_blocks(size(), 32768, [&](std::size_t first, std::size_t count, int) {
    for (std::size_t i = first; i < first + count; ++i) {
      double* record = &records[i * (r + 1)];
      record[0] = columns.error_variances != nullptr ? columns.error_variances[order_[i]] : 0;
      for (std::size_t a = 0; a < r; ++a) record[a + 1] = columns.entries[a * size() + order_[i]];
    }
  });

  const std::size_t entries = Worker::sum_count(r, changes) + 1;
  // With many moves, longer blocks keep the partial sums smaller than the data.
  const std::size_t block =
      simd::max_lanes * std::max(ceil_div(30000, neighbors * neighbors),
                                 std::min<std::size_t>(size() * entries >> 27U, 32));
  std::vector<double> partial(ceil_div(size(), block) * entries);
  std::vector<std::unique_ptr<Worker>> workers(context.threads());
  std::atomic<bool> singular = false;
  context.for_blocks(size(), block, [&](std::size_t first, std::size_t count, int worker) {
    if (singular) return;
    if (!workers[worker])
      workers[worker] = std::make_unique<Worker>(*this, covariance, records.data(), r, neighbors);
    double* out = &partial[first / block * entries];
    out[0] = workers[worker]->run(first, count, out + 1);
    if (!(out[0] < infinity)) singular = true;
  });
  LikelihoodSums result(r, changes);
  if (singular) return result;
  for (std::size_t i = entries; i < partial.size(); ++i) partial[i % entries] += partial[i];

  const double* next = partial.data();
  const auto take_symmetric = [&](double* out) {
    for (std::size_t k = 0; k < r * r; ++k)
      out[k] = next[std::max(k / r, k % r) * r + std::min(k / r, k % r)];
    next += r * r;
  };
  result.log_determinant = *next++;
  take_symmetric(result.gram.data());
  result.information.resize(changes * changes);
  for (std::size_t j = 0; j < changes; ++j, next += changes) {
    result.traces[j] = *next++;
    take_symmetric(&result.gram_changes[j * r * r]);
    for (std::size_t k = 0; k <= j; ++k)
      result.information[j * changes + k] = result.information[k * changes + j] = next[k];
  }
  return result;
}

}  // namespace bochner
