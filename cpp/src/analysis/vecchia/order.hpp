#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "support/context.hpp"
#include "support/geometry.hpp"

namespace bochner {

/// Points from coarse to fine: each is as far from all earlier ones as any later point is, to
/// within a fifth. Repeated points come last.
struct MaximinOrder {
  std::vector<std::uint32_t> indices;
  /// In that order: the distance to the nearest earlier point, which is infinite for the first.
  std::vector<double> lengths;
};

MaximinOrder maximin_order(std::span<const Vector> points, const Context& context);

/// A row of `count` for each point i: the indices of its min(i, count) nearest earlier points,
/// nearest first, and then i itself as padding.
std::vector<std::uint32_t> earlier_neighbors(std::span<const Vector> points, std::size_t count,
                                             const Context& context);

/// The same among only the points with these indices, which must rise.
std::vector<std::uint32_t> earlier_neighbors(std::span<const Vector> points,
                                             std::span<const std::uint32_t> among,
                                             std::size_t count, const Context& context);

/// The orders of several runs of the points, which end at `ends`, merged by their lengths.
MaximinOrder maximin_order(std::span<const Vector> points, std::span<const std::size_t> ends,
                           const Context& context);

}  // namespace bochner
