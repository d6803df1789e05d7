#pragma once

#include <optional>
#include <vector>

#include "bochner/domain.hpp"
#include "bochner/model.hpp"
#include "methods/lattice/torus_array.hpp"

namespace bochner {

/// How a correlation phi is made to end. With t the distance over `diameter`, it becomes
/// a0 + a2 t^2 + phi up to t = 1, follows a tail to t = r, and is 0 beyond (Gneiting et al.).
struct Ending {
  enum class Tail : char { root, square, cubic };  // eqs. 8, 10 and 12
  Tail tail;
  double diameter, r, b, a0 = 0, a2 = 0;
};

/// One component of a model, as a function of the lag in nodes.
struct LatticeTerm {
  std::shared_ptr<const Correlation> correlation;
  double variance;
  /// One node along each axis, in units of the scale.
  std::array<Vector, 3> step;
  std::optional<Ending> ending;
  /// Off where so few values are needed that a table would cost more.
  bool tabulated = true;

  /// The half-widths, in nodes, of the box around the lags shorter than `distance`.
  [[nodiscard]] Vector box(double distance) const;
  /// The longest lag among so many nodes.
  [[nodiscard]] double diameter(const Shape& nodes) const;
  /// Adds its values at lag + (i, 0, 0), for i below `count`.
  void add_line(const Vector& lag, std::size_t count, double* out) const;
};

/// A model on the squeezed axes of a grid.
struct LatticeModel {
  LatticeModel(const Model& model, const Domain& grid, const Squeezed& axes);

  /// Whether it is even along each axis.
  [[nodiscard]] bool even() const;
  /// Writes its values at lag + (i, 0, 0), for i below `count`.
  void line(const Vector& lag, std::size_t count, double* out) const;
  [[nodiscard]] double at(const Vector& lag) const;
  /// The first row of its circulant matrix. Each entry takes the nearest image of the lag, or if
  /// `periodic`, the sum over the images on both sides: then the period need only exceed the grid
  /// by the distance at which the function ends.
  [[nodiscard]] TorusArray first_row(const Shape& torus, bool periodic,
                                     const Context& context) const;
  /// The random slopes, for each node along each axis, that restore the variogram of an ending.
  [[nodiscard]] std::vector<Vector> slopes() const;

  std::vector<LatticeTerm> terms;
  double nugget;
};

}  // namespace bochner
