#pragma once

#include <string>
#include <vector>

#include "methods/lattice/lattice_model.hpp"

namespace bochner {

/// A grid's axes as (1, 1, n), (n, 1, m) or (n, m, l), sides of 1 included.
Squeezed stencil_axes(const Domain& grid);

/// Row-major weights on the cells within `radius` of a centre, symmetric about it.
struct Stencil {
  Shape radius{};
  std::vector<double> weights;
  std::string kind;

  Stencil(const Shape& radius, std::string kind);
  [[nodiscard]] Shape shape() const {
    return {2 * radius[0] + 1, 2 * radius[1] + 1, 2 * radius[2] + 1};
  }
  [[nodiscard]] double energy() const;
  /// Its Fourier transform on a torus at least as wide.
  [[nodiscard]] TorusArray spectrum(const Shape& torus, bool even, const Context& context) const;
};

/// Stencils whose averages of independent noises add up to a model. They do not depend on the
/// grid's size. With `own_kernels`, a model that has a kernel in this dimension uses it.
std::vector<Stencil> make_stencils(const LatticeModel& model, int dim, bool own_kernels,
                                   double tolerance, const Context& context);

/// The error of their covariance over the lags among so many nodes, as a fraction of the variance.
double covariance_error(const std::vector<Stencil>& stencils, const LatticeModel& model,
                        const Shape& nodes, const Context& context);

}  // namespace bochner
