#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "analysis/kriging/cross_validation.hpp"
#include "support/kd_tree.hpp"

namespace bochner {

/// The data that a cross-validation hides together.
class HiddenSets {
 public:
  HiddenSets(const Validation& job, const Context& context);

  /// Whether each datum is hidden alone.
  [[nodiscard]] bool are_single() const { return job_.folds.empty() && job_.radius < 0; }
  /// The data that are predicted together, because they hide the same ones.
  [[nodiscard]] const std::vector<std::vector<std::uint32_t>>& groups() const { return groups_; }
  [[nodiscard]] const std::vector<std::vector<std::uint32_t>>& folds() const { return folds_; }
  /// What a group hides, with its own members last.
  [[nodiscard]] std::vector<std::uint32_t> hidden_by(std::span<const std::uint32_t> group) const;

 private:
  const Validation& job_;
  std::vector<std::vector<std::uint32_t>> folds_, groups_;
  std::optional<KdTree> tree_;
};

/// A part of the inverse covariance Q of all the data, and that matrix times their values.
struct Precision {
  /// The whole matrix, or only its diagonal.
  std::vector<double> matrix, times_values;

  struct Miss {
    double error, variance;
  };
  /// The errors of the last `wanted` of some rows when all of them are hidden, which are the
  /// inverse of their block of Q times their part of the product. None if the rest leave the trend
  /// open.
  [[nodiscard]] std::optional<std::vector<Miss>> misses(std::span<const std::uint32_t> rows,
                                                        std::size_t wanted,
                                                        double largest_covariance,
                                                        const Context& context) const;
};

}  // namespace bochner
