#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "methods/conditional/joint.hpp"

namespace bochner {

/// The joints: see `joint_anywhere` and those after it, and TorusPlan.
enum class Way : std::uint8_t { anywhere, together, lattice, tiled_lattice, torus };

/// How the unconditional fields are to be drawn.
struct Drawing {
  enum class Kind : std::uint8_t { automatic, exact, multiscale, given };
  Kind kind = Kind::automatic;
  /// A given method, which needs a `way` too.
  SetUp method;
  /// The multiscale method's.
  double tolerance = 1e-10;
  /// None for the fastest.
  std::optional<Way> way;
};

struct ChosenJoint {
  std::unique_ptr<const Joint> joint;
  /// With the method in the joint's report, these set the same one up again.
  Way way;
  double tolerance;
};

/// The variance, or for an intrinsic model the largest semivariance among the sites.
double covariance_size(const JointSites& sites);

/// Whether an exact field of these sites would cost much more than one good to 1e-6.
bool exactness_is_dear(const JointSites& sites);

/// An automatic or exact Drawing aims at `tolerance`. Throws EmbeddingError if no way serves.
ChosenJoint choose_joint(const JointSites& sites, const Drawing& drawing, double tolerance,
                         const Execution& execution);

}  // namespace bochner
