#pragma once

#include <vector>

#include "support/geometry.hpp"
#include "support/random.hpp"

namespace bochner {

/// Evenly spread unit vectors, no two opposite, turned together by a uniformly random rotation.
std::vector<Vector> turned_directions(int dim, std::size_t count, Stream& stream);

}  // namespace bochner
