#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "analysis/covariance_product.hpp"
#include "methods/conditional/periodic_field.hpp"
#include "methods/multiscale/root_polynomial.hpp"
#include "support/sparse_matrix.hpp"

namespace bochner {

/// Draws what the nodes of a torus leave open at some points. That has the covariance
/// R = K_pp - K_pn K_nn^-1 K_np, which is known only by its products. With G from the nearest
/// nodes and points, A = G R G' is near the identity, and G^-1 p(A) is a root if p(A)^2 = A.
class BetweenNodes {
 public:
  /// The points are distinct, sorted and in cells. `white` is each one's own variance, and
  /// `allowed` the error of a covariance. Throws EmbeddingError if a root would be too slow.
  BetweenNodes(const PeriodicField& field, const Model& compact, int dim,
               std::span<const Vector> points, double white, double allowed,
               const Context& context);

  [[nodiscard]] double error() const { return error_; }
  /// Replaces each of `sets` rows of normals by values at the points.
  void draw(double* normals, std::size_t sets, const Context& context) const;
  /// The transpose, for one row.
  void transpose(double* values, const Context& context) const;

 private:
  void whiten(const Model& compact, int dim, const Context& context);
  [[nodiscard]] Operator whitened(std::size_t sets) const;

  const PeriodicField& field_;
  std::span<const Vector> points_;
  double white_, error_ = 0;
  CovarianceProduct among_points_;
  /// The points from coarse to fine. A row of G has its own point last, after earlier ones.
  std::vector<std::uint32_t> order_;
  SparseMatrix factor_, flipped_;
  std::optional<RootPolynomial> root_;
};

}  // namespace bochner
