#pragma once

#include <span>
#include <vector>

#include "bochner/domain.hpp"
#include "support/context.hpp"
#include "support/geometry.hpp"

namespace bochner {

/// The distinct locations of a domain, in the order in which they first appear.
struct DistinctSites {
  DistinctSites(const Domain& domain, const Context& context);
  DistinctSites(std::vector<Vector> sites, const Context& context);

  /// One for each location; unused axes are 0.
  std::vector<Vector> locations;
  /// The location of each site of the domain.
  std::vector<std::size_t> index;

 private:
  void merge_repeats(const Context& context);
};

/// The coordinates of `count` sites of a window, from its site `first`; unused axes are 0.
std::vector<Vector> sites_of(const Domain& domain, const Window& window, std::size_t first,
                             std::size_t count);
std::vector<Vector> all_sites(const Domain& domain);
/// The number in the whole domain of a window's site.
std::size_t site_number(const Domain& domain, const Window& window, std::size_t site);
Vector site_at(const Domain& domain, std::size_t number);
Domain domain_of(int dim, std::span<const Vector> points);

}  // namespace bochner
