#pragma once

#include <memory>
#include <optional>

#include "methods/conditional/cover.hpp"
#include "methods/conditional/joint.hpp"
#include "methods/conditional/two_bands.hpp"

namespace bochner {

/// A grid and data off its nodes, drawn exactly at near the cost of the grid. The model's smooth
/// band is interpolated to the data. The rest is drawn on a torus, and at the data given all of it.
struct TorusPlan {
  /// None if the method does not reach the model or the data. `size` is the variance or the
  /// largest semivariance, of which `tolerance` is a share.
  static std::optional<TorusPlan> of(const JointSites& sites, double size, double tolerance);

  /// Throws EmbeddingError.
  [[nodiscard]] std::unique_ptr<Joint> set_up(const JointSites& sites,
                                              const Execution& execution) const;

  double size, tolerance;
  TwoBands bands;
  Cover cover;
  Shape torus;
  /// In nanoseconds of one core, for the set-up and ten fields.
  double cost;
};

}  // namespace bochner
