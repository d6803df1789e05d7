#pragma once

#include "methods/moving_average/stencil.hpp"

namespace bochner {

/// The error of the stencils' covariance over the lags among so many nodes, as a fraction of the
/// variance.
double covariance_error(const std::vector<Stencil>& stencils, const LatticeModel& model,
                        const Shape& nodes, const Context& context);

/// Whether a stencil meets the tolerance, for a model that is below it outside the half-widths
/// `reach`. It must also keep the one-cell semivariograms, which a cut edge can spoil in a smooth
/// model long before the covariance shows it.
bool good_enough(const Stencil& stencil, const LatticeModel& model, const Shape& reach,
                 double tolerance, const Context& context);

}  // namespace bochner
