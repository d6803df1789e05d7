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

/// The kriging system of one target and a few neighbours. Each thread reuses one.
class alignas(64) LocalSystem {
 public:
  struct Form {
    const Model* model;
    int dim;
    /// Of the polynomial trend, or -1.
    int degree = -1;
    std::size_t drifts = 0;
    const Block* block = nullptr;
  };
  explicit LocalSystem(const Form& form);

  void clear();
  /// Neighbours come first, nearest first, and the target last.
  void add(const Vector& x, double error_variance = 0, const double* drift = nullptr) {
    points_.push_back(x);
    errors_.push_back(error_variance);
    for (std::size_t j = 0; j < drifts_; ++j) drift_.push_back(drift[j]);
  }
  /// Returns false if the neighbours do not determine the trend at the target.
  bool try_to_solve();
  void solve();

  /// One for each neighbour.
  [[nodiscard]] std::span<const double> weights() const {
    return {weights_.data(), points_.size() - 1};
  }
  double variance = 0;
  /// The largest that any of its systems needed.
  double jitter = 0;
  /// For the caller to know the neighbours by; emptied by `clear`.
  std::vector<std::uint32_t> labels;

 private:
  friend class LocalBatch;
  void compute_covariances();
  bool choose_anchors();

  const Model* model_;
  /// Null for a point.
  const Block* block_;
  int dim_;
  std::size_t drifts_;
  Monomials monomials_;
  Increments increments_;
  std::vector<Vector> points_;
  std::vector<double> errors_, drift_, basis_, packed_, weights_;
  Buffer<double> storage_;
  std::array<std::vector<double>, 3> x_, lags_;
};

}  // namespace bochner
