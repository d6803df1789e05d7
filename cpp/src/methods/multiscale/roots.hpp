#pragma once

#include "analysis/split/scattered.hpp"

namespace bochner {

/// The field whose covariance is a near field's matrix. Null if that
/// is not positive definite, or too ill-conditioned.
std::unique_ptr<Layer> root_of(NearField near, const Context& context);

}  // namespace bochner
