#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "analysis/kriging/observations.hpp"
#include "models/coregionalization.hpp"
#include "support/context.hpp"
#include "support/sparse_matrix.hpp"

namespace bochner {

/// A sparse U for which U'U is near the inverse covariance of some data (Schaefer, Katzfuss and
/// Owhadi, "Sparse Cholesky factorization by Kullback-Leibler minimization"). A row is a datum's
/// standardized error, when kriged from its nearest earlier ones.
class VecchiaFactor {
 public:
  /// The data run from coarse to fine, and lie at `places` in the model's metric. An intrinsic
  /// model needs `anchors` that determine its polynomials: U takes those to 0.
  VecchiaFactor(const Coregionalization& model, const Observations& data,
                std::span<const Vector> places, std::span<const std::uint32_t> anchors,
                std::size_t neighbors, const Context& context);

  /// The least variance of an error, or 0 if some system needed a jitter.
  [[nodiscard]] double least_variance() const { return least_variance_; }
  [[nodiscard]] std::span<const double> variances() const { return variances_; }
  /// Writes U'U x.
  void apply(const double* x, double* out, const Context& context) const;
  /// Writes U'x.
  void apply_root(const double* x, double* out, const Context& context) const {
    columns_.multiply(x, out, context);
  }

 private:
  SparseMatrix rows_, columns_;
  std::vector<double> variances_;
  double least_variance_ = 0;
};

}  // namespace bochner
