#pragma once

#include "analysis/split/cells.hpp"
#include "analysis/split/layer.hpp"
#include "analysis/split/mixture.hpp"

namespace bochner {

/// What is left of a term on a run of the sites, which is independent of all others.
struct NearField {
  std::size_t first;
  SparseMatrix matrix;
  /// Its diagonal, and the error that is left for a root of it.
  double variance, allowed;
  /// If it falls into small groups: where each ends.
  std::vector<std::size_t> group_ends;
};

/// One term at scattered sites: its wide Gaussians on lattices, and the rest as sparse matrices.
///
/// A group of sites gives Gaussians to lattices, from the widest down, until few pairs are within
/// reach of the rest. Whenever it falls apart on the way, each part goes on by itself. So the
/// lattices are as fine as the densest cluster needs, but only there.
struct ScatteredSplit {
  struct Options {
    /// The error to allow in each entry of the covariance.
    double allowed;
    /// For the sparse matrices, in bytes.
    double max_memory;
    /// Whether they are to be definite, and well conditioned enough for a root.
    bool for_roots;
    /// Whether `allowed` is a share of a semivariogram, which may be far below the variance.
    bool intrinsic = false;
    /// How many times longer than for a root their rows may be.
    double row_factor = 1;
  };

  /// Throws OutOfMemory if the matrices would be too large.
  ScatteredSplit(const Component& term, const Mixture& mixture, int dim,
                 std::vector<SplitSite> sites, const Options& options, const Context& context);

  /// The sites' indices, in the order that the lattices and the matrices use.
  std::vector<std::uint32_t> order;
  /// Its `error` is that of the whole split.
  std::unique_ptr<Layer> lattices;
  std::vector<NearField> near;
};

/// What an entry of a sparse matrix takes, with its share of a preconditioner.
constexpr double entry_bytes = 15;

/// Two sites that are at least half as far apart as any.
std::pair<Vector, Vector> far_pair(std::span<const SplitSite> sites, const Component& term);

/// The term's mixture for lags within a box, if it is a mixture of Gaussians or compact.
std::optional<Mixture> scattered_mixture(const Component& term, std::span<const SplitSite> sites,
                                         double tolerance);

}  // namespace bochner
