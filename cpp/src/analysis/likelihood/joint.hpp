#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "analysis/likelihood/changes.hpp"
#include "bochner/model.hpp"

namespace bochner {

/// The place of two variables in a lower triangle, by rows.
constexpr std::uint32_t pair_of(std::uint32_t a, std::uint32_t b) {
  return a > b ? a * (a + 1) / 2 + b : b * (b + 1) / 2 + a;
}

/// The variable of each datum, where `sizes` of them follow each other.
std::vector<std::uint32_t> variables_of(std::span<const std::size_t> sizes);

/// The covariance of all the data: one variable's, or a sum of structures times matrices.
class JointChanges {
 public:
  explicit JointChanges(CovarianceChanges only);
  /// `matrices` holds a lower triangle for each structure. The moves are the structures' own, and
  /// then, if `moves_matrices`, a unit step in each entry of `matrices`.
  JointChanges(std::vector<CovarianceChanges> structures, std::vector<double> matrices,
               std::span<const std::size_t> sizes, bool moves_matrices);

  [[nodiscard]] std::size_t size() const { return size_; }
  /// That of each datum; empty without matrices.
  [[nodiscard]] std::span<const std::uint32_t> variables() const { return variables_; }
  /// Only a lone structure may be intrinsic.
  [[nodiscard]] const Model& first_model() const { return structures_[0].model(); }

  /// As `CovarianceChanges::evaluate`, but `changes` may be null. With matrices, `pairs` gives the
  /// variables at the ends of each lag, and `room` is scratch for `count` numbers.
  void evaluate(int dim, const double* const* lag, const std::uint32_t* pairs, std::size_t count,
                double* covariances, double* changes, double* room) const;

 private:
  std::vector<CovarianceChanges> structures_;
  std::vector<double> matrices_;
  std::vector<std::uint32_t> variables_;
  std::size_t own_moves_ = 0, size_ = 0;
};

}  // namespace bochner
