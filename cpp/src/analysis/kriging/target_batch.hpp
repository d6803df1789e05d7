#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "analysis/kriging/all_data.hpp"
#include "analysis/variable_product.hpp"

namespace bochner {

/// Some targets, ready to turn duals into predictions.
class TargetBatch {
 public:
  /// `backward` makes it ready for `gather` instead of `predict`.
  TargetBatch(const AllData& all, const Block& block, std::vector<Vector> targets,
              const double* drift, bool backward, const Context& context);

  /// How many targets a batch may have.
  static std::size_t most(const AllData& all, const Block& block);

  [[nodiscard]] std::span<const Vector> targets() const { return targets_; }
  /// The trend's functions at a target.
  [[nodiscard]] const double* trend(std::size_t target) const {
    return trend_.data() + target * terms_;
  }

  /// A row for each set.
  [[nodiscard]] std::vector<double> predict(const Duals& duals, const Context& context) const;
  /// Adds the sum of the targets' covariances with the data, and that of their trends, weighted by
  /// a field over these targets.
  void gather(const double* field, double* covariances, double* trends,
              const Context& context) const;
  /// The largest error of some of these predictions from one set, by sums over all pairs.
  [[nodiscard]] double defect(const Duals& duals, const double* predictions,
                              const Context& context) const;

 private:
  const AllData& all_;
  const Block& block_;
  std::vector<Vector> targets_;
  std::size_t terms_;
  std::vector<double> trend_;
  VariableProduct product_;
};

}  // namespace bochner
