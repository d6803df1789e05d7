#pragma once

#include <array>
#include <span>
#include <string>
#include <vector>

#include "analysis/increments.hpp"
#include "models/matrix.hpp"
#include "support/memory.hpp"

namespace bochner {

/// A system whose pivots fall below this share of its largest entry is ill-conditioned, and gets
/// the first of the jitters, as such shares, that lifts them.
constexpr double least_pivot = 1e-11;
constexpr std::array<double, 4> jitters{0, 1e-10, 1e-8, 1e-6};

[[noreturn]] void reject_undetermined(const Vector& target, int dim, std::size_t neighbors);

/// Coordinates in which the model's strongest component is isotropic, for finding neighbours.
class SearchSpace {
 public:
  SearchSpace(const Model& model, const Vector& origin);
  [[nodiscard]] Vector operator()(const Vector& x) const;
  [[nodiscard]] std::vector<Vector> operator()(std::span<const Vector> points) const;

 private:
  const Component* strongest_ = nullptr;
  Vector origin_;
};

/// The kriging system of one target and a few neighbours. Each thread reuses one.
class alignas(64) LocalSystem {
 public:
  /// `degree` is that of the polynomial trend, or -1.
  LocalSystem(const Model& model, int dim, int degree, std::size_t drifts);

  void clear();
  /// Neighbours come first, nearest first, and the target last.
  void add(const Vector& x, double error_variance = 0, const double* drift = nullptr) {
    points_.push_back(x);
    errors_.push_back(error_variance);
    for (std::size_t j = 0; j < drifts_; ++j) drift_.push_back(drift[j]);
  }
  void solve();

  /// One for each neighbour.
  [[nodiscard]] std::span<const double> weights() const {
    return {weights_.data(), points_.size() - 1};
  }
  double variance = 0;
  /// The largest that any of its systems needed.
  double jitter = 0;

 private:
  void compute_covariances();
  void choose_anchors();

  const Model* model_;
  int dim_;
  std::size_t drifts_;
  Monomials monomials_;
  Increments increments_;
  std::vector<Vector> points_;
  std::vector<double> errors_, drift_, basis_, packed_, weights_;
  Buffer<double> storage_;
  std::array<std::vector<double>, 3> x_, lags_;
};

/// A system for each thread.
std::vector<LocalSystem> local_systems(const Model& model, int dim, int degree, std::size_t drifts,
                                       const Context& context);

}  // namespace bochner
