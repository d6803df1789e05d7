#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "analysis/block.hpp"
#include "analysis/increments.hpp"
#include "analysis/kriging/accuracy.hpp"
#include "analysis/kriging/observations.hpp"
#include "support/context.hpp"
#include "support/memory.hpp"

namespace bochner {

/// The factorised kriging matrix of some data, for any number of targets. It refers to the model
/// and the data.
class DenseSystem {
 public:
  /// Targets are taken so many at a time, each in a column.
  static constexpr std::size_t width = 96;

  DenseSystem(const Coregionalization& model, const Observations& data, const Context& context);

  [[nodiscard]] double jitter() const { return jitter_; }
  /// The size of a dual vector: the data, then the anchors of the trend.
  [[nodiscard]] std::size_t depth() const { return size_ + increments_.anchors().size(); }
  /// The numbers that `right_sides` writes.
  [[nodiscard]] std::size_t room() const { return (2 * depth() - size_) * width; }
  /// The size of the matrix's entries.
  [[nodiscard]] double largest() const { return largest_; }
  /// The variance of each datum given the earlier ones.
  [[nodiscard]] std::vector<double> pivots() const;
  /// An estimate of what rounding does to the data's predictions, against this variance.
  [[nodiscard]] KrigingAccuracy accuracy(double unit) const;

  /// The vector whose product with a target's column is the prediction from these values.
  void solve_dual(const double* values, double* dual) const;
  /// The transpose of that: turns a column, or a sum of them, into a weight for each datum.
  void solve_weights(double* column, double* weights) const;

  /// Writes the columns of some targets, and their variances before the data are seen.
  void right_sides(const Block& block, std::span<const Vector> targets, const double* drift,
                   double* columns, double* variances) const;
  /// Takes off the variances what the data explain, and destroys the columns.
  void explain(const Block& block, double* columns, std::size_t count, double* variances) const;

  struct Weights {
    std::vector<double> weights;
    double variance;
  };
  [[nodiscard]] Weights weights(const Block& block, const Vector& target,
                                const double* drift) const;

  /// The inverse covariance of the data from number `first` on, given the others and the trend:
  /// the whole matrix, or its diagonal.
  [[nodiscard]] std::vector<double> precision(std::size_t first, bool whole,
                                              const Context& context) const;
  /// The precision of all the data times their values.
  [[nodiscard]] std::vector<double> precision_times_values() const;

 private:
  /// Columns of the inverse factor, whose rows above `start` are 0 and not stored.
  struct Whitened {
    std::size_t start, count;
    std::vector<double> rows;
  };
  [[nodiscard]] Whitened whitened_data(std::size_t first, std::size_t count) const;
  bool factorise(double jitter, const Context& context);
  /// Multiplies by the inverse matrix.
  void substitute(double* dual) const;
  /// From the increments back to the data.
  void spread(const double* dual, double* weights) const;

  const Coregionalization& model_;
  const Observations& data_;
  std::size_t size_, stride_;
  Monomials monomials_;
  std::size_t terms_;
  Increments increments_;
  /// The Cholesky factor above the diagonal, and its transpose below.
  Buffer<double> factor_;
  double largest_ = 0, jitter_ = 0;
};

}  // namespace bochner
