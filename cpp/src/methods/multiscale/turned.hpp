#pragma once

#include "analysis/split/interpolation.hpp"
#include "methods/lattice/lattice_model.hpp"
#include "models/gaussians.hpp"

namespace bochner {

/// Gaussians whose axes are not a grid's. A pyramid along their own axes is interpolated to the
/// nodes of a coarser grid as if those were scattered, and that grid to the given one.
class TurnedPlan {
 public:
  /// Nothing if it would have over `most_nodes`.
  static std::optional<TurnedPlan> of(const LatticeTerm& term, const Shape& nodes,
                                      std::span<const Gaussian> gaussians, double allowed,
                                      double most_nodes);

  [[nodiscard]] double cost() const { return box_.cost + carry_.cost(); }
  [[nodiscard]] std::unique_ptr<Layer> layer(const Context& context) const;

 private:
  TurnedPlan(Kronecker carry, const std::array<Vector, 3>& step, const Vector& origin, Places frame,
             BoxPlan box, double error)
      : carry_(std::move(carry)),
        step_(step),
        origin_(origin),
        frame_(std::move(frame)),
        box_(std::move(box)),
        error_(error) {}

  Kronecker carry_;
  /// Where the coarser grid's nodes lie in the pyramid's box.
  std::array<Vector, 3> step_;
  Vector origin_;
  Places frame_;
  BoxPlan box_;
  double error_;
};

}  // namespace bochner
