#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "bochner/domain.hpp"
#include "bochner/model.hpp"
#include "support/context.hpp"

namespace bochner {

/// A model on a grid as the sum of two: one so smooth that the nodes determine it everywhere, and a
/// rest of compact terms. Both take lengths in cells, and neither has the nugget.
struct TwoBands {
  /// The nodes on each side of a point that interpolation takes along an axis.
  static constexpr std::size_t half_taps = 12;

  /// For lags within a box of these `cells`. None if a term is neither a mixture of Gaussians nor
  /// compact. `allowed` is the error of a covariance.
  static std::optional<TwoBands> of(const Model& model, const Domain& grid, const Vector& cells,
                                    double allowed);

  std::vector<Component> smooth, compact;
  double error = 0;
};

/// Lagrange's interpolation from a grid to some positions, which are in cells and clear of its
/// edges.
class NodeInterpolation {
 public:
  NodeInterpolation(const Domain& grid, std::span<const Vector> positions);

  void add(const double* field, double* values, const Context& context) const;
  void add_transposed(const double* values, double* field) const;

 private:
  /// Calls `body(first node, weight, weights along the line)` for each line of a point's stencil.
  template <class Body>
  void for_lines(std::size_t point, const Body& body) const;

  int dim_;
  Shape shape_;
  std::span<const Vector> positions_;
};

}  // namespace bochner
