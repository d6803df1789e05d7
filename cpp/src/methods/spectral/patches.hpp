#pragma once

#include <cstdint>
#include <optional>

#include "bochner/methods.hpp"
#include "methods/spectral/waves.hpp"

namespace bochner {

/// The waves in nested boxes of frequencies, eight to an octave, and the cheapest one to transform.
class Bands {
 public:
  /// `unit` gives the boxes their proportions. Each wave stands for `weight` waves.
  Bands(const Waves& waves, const Vector& unit, double weight = 1);
  /// The typical frequency along each axis.
  static Vector typical(const Waves& waves);

  struct Route {
    /// Waves of this level or lower go through the transform; -1 for none.
    int cut = -1;
    double cost = 0, bytes = 0;
    /// A cheaper route would have needed too much memory.
    bool cramped = false;
  };
  [[nodiscard]] Route route(std::size_t points, const Vector& radius, Summation summation) const;
  [[nodiscard]] int level(std::size_t wave) const { return levels_[wave]; }
  [[nodiscard]] const Vector& unit() const { return unit_; }

 private:
  int dim_;
  Vector unit_;
  double weight_;
  std::vector<std::uint16_t> levels_;
  std::vector<std::size_t> counts_;
};

/// Points that share one transform.
struct Patch {
  std::size_t first, count;
  Vector centre, radius;
  double cost;
};

/// Splits points into patches where that is cheaper: around clusters, away from outliers, and
/// wherever one lattice would not fit in memory.
struct Patches {
  Patches(const Domain& points, const Window& window, const Bands& bands, Summation summation,
          const Context& context);

  /// The sites of the window, patch by patch; empty if they keep their own order.
  std::vector<std::size_t> order;
  std::vector<Patch> list;
};

}  // namespace bochner
