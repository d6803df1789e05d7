#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "analysis/increments.hpp"
#include "models/coregionalization.hpp"

namespace bochner {

/// What is predicted at a target: a variable's value there, or its mean over a box around it.
class Block {
 public:
  /// No `sides` give a point. One serves every axis, and a side may be 0.
  Block(const Coregionalization& model, int dim, std::span<const double> sides = {});
  /// The same for each variable, with one rule.
  static std::vector<Block> of_variables(const Coregionalization& model, int dim,
                                         std::span<const double> sides = {});

  [[nodiscard]] Variable variable() const { return variable_; }

  [[nodiscard]] bool is_point() const { return offsets_.size() == 1; }
  /// That of the covariance between a datum and the box, in which a nugget averages out.
  [[nodiscard]] const Coregionalization& model() const { return model_; }
  /// The quadrature rule. Its weights add up to 1.
  [[nodiscard]] std::span<const Vector> offsets() const { return offsets_; }
  [[nodiscard]] std::span<const double> weights() const { return weights_; }
  [[nodiscard]] double variance() const;
  /// An estimate of the rule's error in a covariance, in the model's units and as a share.
  [[nodiscard]] double error() const { return error_; }
  [[nodiscard]] double relative_error() const { return error_ / unit_; }

  /// The rule's nodes around each centre in turn.
  [[nodiscard]] std::vector<Vector> nodes(std::span<const Vector> centres) const;
  /// The covariances of the block at `from` with some points.
  void covariances(const Vector& from, const Marked& others, double* out) const;
  /// A row, `stride` apart, for each of `points`, with a column for each block.
  void covariances(const Marked& points, std::span<const Vector> blocks, double* out,
                   std::size_t stride) const;
  /// Writes the mean of each monomial over the block at `centre`.
  void average(const Monomials& monomials, const Vector& centre, double* out,
               std::size_t stride) const;

 private:
  /// For one term.
  void term_row(const Model& model, const Vector& from, std::span<const Vector> others,
                double* out) const;
  void term_matrix(const Model& model, std::span<const Vector> points,
                   std::span<const Vector> blocks, double* out, std::size_t stride) const;

  Coregionalization model_;
  Variable variable_ = 0;
  /// Of each term.
  std::vector<double> variances_;
  int dim_;
  std::vector<Vector> offsets_{Vector{}};
  std::vector<double> weights_{1};
  double error_ = 0, unit_ = 1;
};

}  // namespace bochner
