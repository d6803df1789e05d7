#pragma once

#include <optional>

#include "analysis/split/scattered.hpp"
#include "bochner/domain.hpp"

namespace bochner {

/// The product of a model's covariance matrix between two sets of sites with a vector. It takes
/// time in proportion to the sites for mixtures of Gaussians and for short compact terms; other
/// terms are summed over all pairs. For an intrinsic model the covariance is the generalized one.
class CovarianceProduct {
 public:
  /// `tolerance` bounds the error of each entry, as a fraction of the variance or of the largest
  /// semivariance.
  CovarianceProduct(const Model& model, const Domain& targets, const Domain& sources,
                    double tolerance, const Context& context);

  /// Writes a value for each target, from a weight for each source.
  void apply(const double* weights, double* out, const Context& context) const;
  [[nodiscard]] std::size_t targets() const { return target_sites_.size(); }
  [[nodiscard]] std::size_t sources() const { return source_sites_.size(); }
  /// A bound on the error of each entry of the matrix.
  [[nodiscard]] double error() const { return error_; }

 private:
  int dim_;
  /// The distinct locations of both sets together, and which of them each site has.
  std::vector<SplitSite> sites_;
  std::vector<std::size_t> target_sites_, source_sites_;
  std::vector<ScatteredSplit> splits_;
  std::vector<Component> direct_;
  /// An intrinsic term's split has its generalized covariance plus a constant.
  double nugget_, constant_ = 0, error_ = 0;
};

}  // namespace bochner
