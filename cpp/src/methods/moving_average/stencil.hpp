#pragma once

#include <string>
#include <vector>

#include "methods/lattice/lattice_model.hpp"

namespace bochner {

/// A grid's axes as (1, 1, n), (n, 1, m) or (n, m, l), sides of 1 included.
Squeezed stencil_axes(const Domain& grid);

/// The sides of a torus that is at least `factor` radii wide.
Shape fast_sides(const Shape& radius, std::size_t factor);

/// The model with this axis and axis 0 exchanged. It is evaluated a line of axis 0 at a time, and a
/// short line is slow if the model is a Python function.
LatticeModel with_axis_first(LatticeModel model, int axis);

/// Row-major weights on the cells within `radius` of a centre, symmetric about it.
struct Stencil {
  Shape radius{};
  std::vector<double> weights;
  std::string kind;
  /// Whether it averages Gaussian noise whatever the basis.
  bool always_gaussian = false;

  Stencil(const Shape& radius, std::string kind);
  [[nodiscard]] Shape shape() const {
    return {2 * radius[0] + 1, 2 * radius[1] + 1, 2 * radius[2] + 1};
  }
  [[nodiscard]] double energy() const;
  /// Its Fourier transform on a torus at least as wide.
  [[nodiscard]] TorusArray spectrum(const Shape& torus, bool even, const Context& context) const;
};

/// Stencils whose averages of independent noises add up to a model. They do not depend on the
/// grid's size. If the noise is to come from a basis, a model that has a kernel in this dimension
/// uses it.
std::vector<Stencil> make_stencils(const LatticeModel& model, int dim, bool with_basis,
                                   double tolerance, const Context& context);

}  // namespace bochner
