#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "bochner/model.hpp"
#include "support/context.hpp"

namespace bochner {

/// Each point with each of its nearest neighbours (Bevilacqua et al., eqs. 35 and 36). Mutual
/// neighbours count twice.
class NeighborPairs {
 public:
  /// `thinned` adds neighbours within ever sparser subsets of the points, so that long lags count
  /// too.
  NeighborPairs(int dim, std::span<const Vector> points, std::size_t neighbors, bool thinned,
                const Context& context);

  [[nodiscard]] std::size_t size() const { return first_.size(); }
  /// How many pairs each point is in.
  [[nodiscard]] const std::vector<double>& multiplicities() const { return multiplicities_; }

  /// Returns the sum of the log determinants of the pairs' covariance matrices. `gram` gets the
  /// products of every two of the `count` rows of `columns` under the sum of their inverses.
  double forms(const Model& model, const double* error_variances, const double* columns,
               std::size_t count, double* gram, const Context& context) const;

 private:
  /// Among points whose indices are `members`; all of them if that is empty.
  void add_pairs(std::span<const Vector> points, std::span<const std::uint32_t> members,
                 std::size_t neighbors, const Context& context);

  int dim_;
  std::vector<std::uint32_t> first_, second_;
  std::array<std::vector<double>, 3> lags_;
  std::vector<double> multiplicities_;
};

}  // namespace bochner
