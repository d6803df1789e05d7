#pragma once

#include "methods/lattice/lattice_model.hpp"

namespace bochner {

/// How far a periodic covariance is from a model, over the lags among so many nodes.
class Gauge {
 public:
  Gauge(const LatticeModel& model, const Shape& nodes, bool variogram);

  /// The variance, or the variogram across the grid.
  [[nodiscard]] double unit() const { return unit_ > 0 ? unit_ : 1; }

  /// As a fraction of the unit, for the row plus the variogram of random `slopes`. With
  /// `only_wrapped`, the row is known to be the model's within half a period.
  [[nodiscard]] double error(const TorusArray& row, const std::vector<Vector>& slopes,
                             bool only_wrapped, const Context& context) const;

 private:
  [[nodiscard]] double along(const TorusArray& row, const std::vector<Vector>& slopes,
                             std::ptrdiff_t begin, std::ptrdiff_t end, std::ptrdiff_t h1,
                             std::ptrdiff_t h2) const;

  const LatticeModel& model_;
  Shape nodes_;
  bool variogram_;
  double at_zero_, unit_;
};

}  // namespace bochner
