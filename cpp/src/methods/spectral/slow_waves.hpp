#pragma once

#include "methods/spectral/waves.hpp"

namespace bochner {

/// An intrinsic model has waves of enormous amplitude that barely turn within a region, and whose
/// sum would cancel. They become a Taylor polynomial about its centre.
class SlowWaves {
 public:
  /// `turns` is `waves.turns_to(centre)`, and the region lies within `radius` of it on each axis.
  SlowWaves(const Waves& waves, const std::vector<double>& turns, const Vector& centre,
            const Vector& radius);

  /// Whether wave `l` is among them.
  [[nodiscard]] bool holds(std::size_t l) const {
    return l >= waves_.pinned_from && waves_.turns_within(l, radius_) < slow_turns;
  }
  [[nodiscard]] bool empty() const { return terms_.empty(); }
  /// Adds them at x[axis][i], and takes off what every pinned wave is at 0.
  void add(const double* const* x, std::size_t count, double* out) const;

 private:
  // A tenth of a radian: what the polynomial leaves out is 1e-8 of the rise across the region.
  static constexpr double slow_turns = 0.016;
  static constexpr int degree = 5;
  using Powers = std::array<std::array<double, degree + 1>, 3>;
  struct Term {
    std::array<int, 3> power;
    double coefficient = 0;
  };

  const Waves& waves_;
  Vector centre_, radius_;
  std::vector<Term> terms_;
};

}  // namespace bochner
