#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "analysis/pair_sums.hpp"
#include "analysis/split/scattered.hpp"

namespace bochner {

/// The product of a model's covariance matrix between two sets of sites with vectors. It takes time
/// in proportion to the sites for mixtures of Gaussians; other terms, and few sites, are summed
/// over the pairs in reach. For an intrinsic model the covariance is the generalized one.
class CovarianceProduct {
 public:
  struct Options {
    /// Bounds the error of each entry, as a fraction of the variance or of the largest
    /// semivariance. With 0 every pair is summed.
    double tolerance;
    /// How many products will share the set-up. With 0 a term is split wherever it can be.
    double uses = 1;
  };
  CovarianceProduct(const Model& model, int dim, std::span<const Vector> targets,
                    std::span<const Vector> sources, const Options& options,
                    const Context& context);

  /// Writes a row of values at the targets for each of `sets` rows of weights at the sources.
  void apply(const double* weights, std::size_t sets, double* out, const Context& context) const;
  [[nodiscard]] std::size_t targets() const { return target_sites_.size(); }
  [[nodiscard]] std::size_t sources() const { return source_sites_.size(); }
  /// A bound on the error of each entry of the matrix.
  [[nodiscard]] double error() const { return error_; }

 private:
  /// False if the term must be summed pair by pair.
  bool split(const Component& term, int dim, const std::vector<SplitSite>& sites,
             const Options& options, const Context& context);

  /// The distinct locations of both sets together, and which of them each site has.
  std::size_t locations_ = 0;
  std::vector<std::size_t> target_sites_, source_sites_;
  std::vector<ScatteredSplit> splits_;
  std::vector<PairSums> direct_;
  /// An intrinsic term's split has its generalized covariance plus a constant.
  double nugget_, constant_ = 0, error_ = 0;
};

}  // namespace bochner
