#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "analysis/kriging/kriging.hpp"

namespace bochner {

/// Each datum is to be predicted without itself, the others of its fold, and those within a radius.
struct Validation {
  const Coregionalization& model;
  const Observations& data;
  /// For each datum a number below their count, or none.
  std::span<const std::uint32_t> folds;
  /// Euclidean; negative for none.
  double radius;
  /// A variance includes the datum's error.
  double *means, *variances;

  [[nodiscard]] bool hides(std::size_t own, std::size_t other) const {
    if (own == other || (!folds.empty() && folds[own] == folds[other])) return true;
    return radius >= 0 && length(combine({data.points[own], data.points[other]}, {1, -1, 0})) <=
                              radius * (1 + 1e-12);
  }
};

/// The data must be sorted as for `Kriging::make`.
KrigingAccuracy cross_validate(const Validation& job, const KrigingOptions& options,
                               const Context& context);

KrigingAccuracy validate_locally(const Validation& job, const Search& search,
                                 const Context& context);
/// By iteration, and blocks of the inverse matrix from the data around them. Its `mean_error` is
/// infinite if that fails.
KrigingAccuracy validate_by_tiles(const Validation& job, const Context& context);

}  // namespace bochner
