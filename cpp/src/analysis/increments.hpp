#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "models/coregionalization.hpp"
#include "support/geometry.hpp"

namespace bochner {

/// Points this close to a degenerate layout, such as a line under a planar trend, count as on it.
constexpr double degenerate_layout = 1e-8;

/// The monomials up to a degree (none for -1), in coordinates that are centred and scaled.
class Monomials {
 public:
  Monomials(int dim, int degree);
  /// Centres and scales them on some points.
  void adapt(std::span<const Vector> points);
  [[nodiscard]] std::size_t size() const { return powers_.size(); }
  [[nodiscard]] int degree() const { return degree_; }
  /// Writes a row for each monomial, `stride` apart.
  void evaluate(std::span<const Vector> points, double* out, std::size_t stride) const;

 private:
  int degree_;
  std::vector<std::array<int, 3>> powers_;
  Vector centre_{}, inverse_{};
};

/// Gives each of the `trended` variables functions of its own: those of a basis, which has a row
/// for each function, at its own points and 0 at the others. With none it leaves the basis as it
/// is.
void split_by_variable(std::vector<double>& basis, const Marked& points,
                       std::span<const Variable> trended);

/// Removes a trend from a kriging system. As many points as the trend has terms become anchors, and
/// every point is replaced by its increment over the trend through them. The covariance of the
/// increments is positive definite, also for an intrinsic model, so Cholesky can solve it.
class Increments {
 public:
  /// `basis[j * size + i]` is function j, of a size near 1, at point i. Only the first `eligible`
  /// points may be anchors; the others must be `determined` by them.
  void choose(std::span<const double> basis, std::size_t size, std::size_t eligible);

  /// Rewrites the upper triangle of a covariance matrix. An anchor's row is left with `filler` on
  /// the diagonal.
  void reduce(double* matrix, std::size_t stride, double filler);

  /// Writes the weights of the anchors in the trend at another point, or returns false if they do
  /// not determine it there.
  [[nodiscard]] bool interpolate(const double* basis, double* weights, std::size_t stride) const;
  [[nodiscard]] bool determined(std::size_t point) const;

  [[nodiscard]] std::span<const std::size_t> anchors() const { return anchors_; }
  /// The weight of anchor j at each point.
  [[nodiscard]] const double* weights(std::size_t j) const { return &columns_[j * length_]; }
  /// After `reduce`: the covariance with anchor j, less half that of the point's trend with it.
  [[nodiscard]] const double* couplings(std::size_t j) const { return &couplings_[j * size_]; }
  /// After `reduce`: the covariance of two anchors.
  [[nodiscard]] double between(std::size_t a, std::size_t b) const {
    return between_[a * anchors_.size() + b];
  }

 private:
  std::size_t size_ = 0, terms_ = 0, length_ = 0;
  /// The basis above the identity, after column operations: the anchors' columns come first.
  std::vector<double> columns_, couplings_, between_;
  std::vector<std::size_t> anchors_;
};

}  // namespace bochner
