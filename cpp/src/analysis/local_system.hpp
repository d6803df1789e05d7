#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "analysis/block.hpp"
#include "analysis/increments.hpp"
#include "analysis/search_space.hpp"
#include "models/matrix.hpp"
#include "support/memory.hpp"

namespace bochner {

/// A system whose pivots fall below this share of its largest entry is ill-conditioned, and gets
/// the first of the jitters, as such shares, that lifts them.
constexpr double least_pivot = 1e-11;
constexpr std::array<double, 4> jitters{0, 1e-10, 1e-8, 1e-6};

[[noreturn]] void reject_undetermined(const Vector& target, int dim, std::size_t neighbors);

/// The kriging system of one place and a few neighbours. Each thread reuses one.
class alignas(64) LocalSystem {
 public:
  struct Form {
    const Model* model;
    int dim;
    /// Of the polynomial trend, or -1.
    int degree = -1;
    std::size_t drifts = 0;
    /// One for each variable, or none for points.
    std::span<const Block> blocks;
    /// Unless null, `model` is its blend. Each of the `trended` variables has a trend of its own.
    const Coregionalization* several = nullptr;
    std::span<const Variable> trended;
  };
  explicit LocalSystem(const Form& form);

  void clear();
  /// Neighbours come first, and the targets last.
  void add(const Vector& x, double error_variance = 0, const double* drift = nullptr,
           Variable variable = 0) {
    if (several_ != nullptr) variables_.push_back(variable);
    points_.push_back(x);
    errors_.push_back(error_variance);
    for (std::size_t j = 0; j < drifts_; ++j) drift_.push_back(drift[j]);
  }
  /// Returns false if the neighbours do not determine the trend at any target.
  bool try_to_solve();
  void solve();

  /// One for each neighbour.
  [[nodiscard]] std::span<const double> weights(std::size_t goal = 0) const {
    return {&weights_[goal * points_.size()], points_.size() - goals};
  }
  /// NaN if the neighbours do not determine its trend.
  [[nodiscard]] double variance(std::size_t goal = 0) const { return variances_[goal]; }
  [[nodiscard]] Variable variable(std::size_t goal) const {
    return variables_.empty() ? 0 : variables_[points_.size() - goals + goal];
  }
  /// How many of the points are targets. All lie at one place.
  std::size_t goals = 1;
  /// The largest that any of its systems needed.
  double jitter = 0;
  /// For the caller to know the neighbours by; emptied by `clear`.
  std::vector<std::uint32_t> labels;

 private:
  friend class LocalBatch;
  void compute_covariances();
  void couple_terms(const double* const* lags);
  void cover_blocks();
  void choose_anchors();
  /// After the factorisation.
  void solve_for(std::size_t goal, double* matrix, std::size_t stride, double largest);

  const Model* model_;
  std::span<const Block> blocks_;
  const Coregionalization* several_;
  std::span<const Variable> trended_;
  int dim_;
  std::size_t drifts_;
  Monomials monomials_;
  Increments increments_;
  std::vector<Vector> points_;
  std::vector<double> errors_, drift_, basis_, packed_, part_, factors_, weights_, variances_{0};
  std::vector<Variable> variables_;
  Buffer<double> storage_;
  std::array<std::vector<double>, 3> x_, lags_;
};

}  // namespace bochner
