#include "bochner/domain.hpp"

#include <algorithm>
#include <cmath>

#include "support/geometry.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace bochner {

Domain Domain::grid(const std::vector<std::size_t>& shape, const std::vector<double>& spacing,
                    const std::vector<double>& origin) {
  const std::size_t dim = shape.size();
  require(dim >= 1 && dim <= 3, "shape must have 1, 2 or 3 entries, got ", dim);
  const auto along = [&](const char* name, const std::vector<double>& values, std::size_t axis) {
    require(values.size() == 1 || values.size() == dim, name, " must have one entry or ", dim,
            ", like the shape, got ", values.size());
    return values[values.size() == 1 ? 0 : axis];
  };
  Domain grid;
  grid.dim_ = static_cast<int>(dim);
  for (int k = 0; k < grid.dim_; ++k) {
    const double step = along("spacing", spacing, k), start = along("origin", origin, k);
    require(shape[k] >= 1, "shape must be at least 1 along each axis, got 0: the grid is empty");
    require(step >= 1 / largest_length && step <= largest_length,
            "spacing must be positive and finite (1e-60 to 1e60), got ", step);
    require(std::abs(start) <= largest_length, "origin must be finite (within 1e60), got ", start);
    grid.shape_[k] = shape[k];
    grid.spacing_[k] = step;
    grid.origin_[k] = start;
    const double farthest = std::max(std::abs(start), std::abs(grid.node(k, shape[k] - 1)));
    require(shape[k] == 1 || step > farthest * 1e-15, "spacing ", step,
            " is lost in rounding at the coordinate ", farthest);
  }
  require(real_volume(grid.shape_) < 1e18, "shape must have under 1e18 nodes, got ",
          real_volume(grid.shape_));
  return grid;
}

Domain Domain::points(int dim, std::span<const double> coordinates) {
  require(dim >= 1 && dim <= 3, "points must have 1, 2 or 3 coordinates, got ", dim);
  require(!coordinates.empty(), "points is empty: at least one is needed");
  require(coordinates.size() % dim == 0, coordinates.size(),
          " coordinates are not whole points in ", dim, " dimensions");
  const auto copy = std::make_shared<Buffer<double>>(coordinates.size());
  for (std::size_t i = 0; i < coordinates.size(); ++i) {
    const double x = coordinates[i];
    if (!(std::abs(x) <= largest_length)) {
      require(false, "points must be finite (within 1e60), got ", std::isnan(x) ? "NaN" : text(x),
              " in row ", i / dim);
    }
    (*copy)[i] = x;
  }
  Domain points;
  points.dim_ = dim;
  points.shape_[0] = coordinates.size() / dim;
  points.points_ = {copy, copy->data()};
  return points;
}

void Domain::coordinates(const Window& window, std::size_t first, std::size_t count,
                         double* const* x) const {
  if (!is_grid()) {
    for (std::size_t i = 0; i < count; ++i) {
      const double* at = point(window.start[0] + (first + i) * window.step[0]);
      for (int k = 0; k < dim_; ++k) x[k][i] = at[k];
    }
    return;
  }
  Shape index = unravel(first, window.count);
  for (std::size_t i = 0; i < count; ++i) {
    for (int k = 0; k < dim_; ++k) x[k][i] = node(k, window.start[k] + index[k] * window.step[k]);
    for (int k = dim_ - 1; k >= 0 && ++index[k] == window.count[k]; --k) index[k] = 0;
  }
}

}  // namespace bochner
