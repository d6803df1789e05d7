#pragma once

#include <vector>

#include "bochner/domain.hpp"
#include "support/geometry.hpp"

namespace bochner {

/// The distinct locations of a domain, in the order in which they first appear.
struct DistinctSites {
  explicit DistinctSites(const Domain& domain);

  /// One for each location; unused axes are 0.
  std::vector<Vector> locations;
  /// The location of each site of the domain.
  std::vector<std::size_t> index;
};

/// The coordinates of every site; unused axes are 0.
std::vector<Vector> all_sites(const Domain& domain);

}  // namespace bochner
