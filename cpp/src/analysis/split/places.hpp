#pragma once

#include "analysis/split/cells.hpp"
#include "analysis/split/interpolation.hpp"

namespace bochner {

/// A bound on the sites' scaled coordinates, and on the terms that cancel in them under a rotation.
double largest_coordinate(std::span<const SplitSite> sites, const Component& term);

/// The sites in a small box for lattices of about this `cell`, as long doubles if `extended`. Axes
/// along which they extend by less than `flat` are left out.
std::shared_ptr<const Places> places_of(std::span<const SplitSite> sites, const Component& term,
                                        int dim, double cell, double flat, bool extended);

}  // namespace bochner
