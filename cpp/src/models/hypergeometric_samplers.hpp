#pragma once

#include "models/frequencies.hpp"

namespace bochner {

/// The parameters of eq. 18 of Bevilacqua et al., and the distance at which the model ends.
struct HypergeometricShape {
  double nu, mu, l, support = 1;
};

/// Section 5.1, with equality allowed in eq. 21. Null outside that region.
Sampler beta_mixture(const HypergeometricShape& shape, int dim);

/// Section 5.2. `solved` holds the first weights and then one more number: the part of their
/// remainder that falls off like n^-(2 nu + 1). The rest of it falls off like n^-(2 eta + 2 - dim).
Sampler gasper_mixture(const HypergeometricShape& shape, int dim, std::span<const double> solved);

}  // namespace bochner
