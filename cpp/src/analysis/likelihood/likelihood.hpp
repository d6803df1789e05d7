#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "analysis/likelihood/joint.hpp"
#include "support/context.hpp"
#include "support/geometry.hpp"

namespace bochner {

/// Vectors with an entry for each point, such as the values and the terms of their mean.
struct LikelihoodColumns {
  const double* entries;
  std::size_t count;
  /// May be null.
  const double* error_variances;
};

/// All that Fisher scoring needs of a Gaussian likelihood, with K the covariance matrix, D its
/// change under a move, and X the columns. Matrices are row-major.
struct LikelihoodSums {
  LikelihoodSums(std::size_t columns, std::size_t changes)
      : gram(columns * columns), traces(changes), gram_changes(changes * columns * columns) {}

  /// Infinite if K is singular; the rest then means nothing.
  double log_determinant = infinity;
  /// X' K^-1 X.
  std::vector<double> gram;
  /// For each move, the change of those two.
  std::vector<double> traces, gram_changes;
  /// For every two moves, half the trace of K^-1 D K^-1 D. May be empty.
  std::vector<double> information;
  /// The products under K^-1 of all the vectors D K^-1 X, by move and then column. May be empty.
  std::vector<double> curvature;
};

/// Below this share of the variance, a pivot is mostly rounding.
constexpr double least_likelihood_pivot = 1e-13;

/// `information` and `curvature` cost a product of matrices for each move, so they are optional.
LikelihoodSums exact_likelihood(int dim, std::span<const Vector> points,
                                const JointChanges& covariance, const LikelihoodColumns& columns,
                                bool with_information, const Context& context);

/// Each datum given its nearest earlier ones in maximin order (Vecchia 1988, Guinness 2021).
class VecchiaLikelihood {
 public:
  /// The order and the neighbours are those of `stretched`, the points in the model's metric. They
  /// belong to variables of these `sizes`, and a datum has `neighbors` of each variable.
  VecchiaLikelihood(int dim, std::span<const Vector> points, std::span<const Vector> stretched,
                    std::span<const std::size_t> sizes, std::size_t neighbors,
                    const Context& context);

  [[nodiscard]] std::size_t size() const { return points_.size(); }

  /// With the nearest `neighbors` of each variable. It gives no `curvature`.
  [[nodiscard]] LikelihoodSums sums(const JointChanges& covariance,
                                    const LikelihoodColumns& columns, std::size_t neighbors,
                                    const Context& context) const;

 private:
  class Worker;

  int dim_;
  std::size_t variable_count_, most_;
  std::vector<std::uint32_t> order_, neighbors_, variables_;
  std::vector<Vector> points_;
  Box box_;
};

}  // namespace bochner
