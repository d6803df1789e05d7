#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "analysis/block.hpp"
#include "analysis/increments.hpp"
#include "analysis/kriging/observations.hpp"

namespace bochner {

/// Functions that span a trend and are independent at the data. The first of them span the
/// polynomials that an intrinsic model filters: each is 1 at its anchor, where all others are 0.
class TrendBasis {
 public:
  TrendBasis(const Observations& data, int order);

  [[nodiscard]] std::size_t size() const { return functions_.size(); }
  [[nodiscard]] std::span<const std::uint32_t> anchors() const { return anchors_; }
  [[nodiscard]] std::span<const double> at_data(std::size_t j) const {
    return std::span(functions_[j]).first(count_);
  }
  /// Writes each function's mean over a block. Throws if the data do not determine the trend there.
  void evaluate(const Block& block, const Vector& target, const double* drift, double* out) const;

  /// Replaces function j by `own` times itself plus `factor` times function i.
  void combine(std::size_t j, double own, std::size_t i, double factor);

 private:
  int dim_;
  std::size_t count_, drifts_;
  std::vector<Variable> trended_;
  Monomials filtered_, monomials_;
  /// The values at the data, and then the coefficients of the monomials and the drifts.
  std::vector<std::vector<double>> functions_;
  /// The coefficients of the combinations that are 0 at all the data.
  std::vector<std::vector<double>> unseen_;
  std::vector<std::uint32_t> anchors_;
};

}  // namespace bochner
