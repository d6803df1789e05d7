#pragma once

#include <span>
#include <vector>

#include "simd/binning.hpp"
#include "support/context.hpp"
#include "support/geometry.hpp"

namespace bochner {

/// Sums over the pairs in each bin (low, high] of the rising, nonnegative `edges`.
std::vector<simd::Tally> bin_pairs(std::span<const Vector> points, std::span<const double> values,
                                   std::span<const double> edges, const simd::Cone& cone,
                                   simd::PairTerm term, const Context& context);

}  // namespace bochner
