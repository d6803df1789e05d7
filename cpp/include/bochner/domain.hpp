#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

namespace bochner {

/// Sizes along three axes; those a domain does not have are 1.
using Shape = std::array<std::size_t, 3>;

constexpr std::size_t volume(const Shape& shape) { return shape[0] * shape[1] * shape[2]; }

/// The nodes start + i step, for i below count, along each axis. Points have the one axis 0.
struct Window {
  Shape start{0, 0, 0};
  Shape count{1, 1, 1};
  Shape step{1, 1, 1};
};

/// Where a field is wanted: a regular grid or a list of points, in 1, 2 or 3 dimensions.
class Domain {
 public:
  /// Node (i, j) lies at origin + (i, j) spacing, and the last axis is contiguous in a field.
  /// `spacing` and `origin` have one entry for each axis, or one for all.
  static Domain grid(const std::vector<std::size_t>& shape,
                     const std::vector<double>& spacing = {1},
                     const std::vector<double>& origin = {0});
  /// Copies the coordinates x0 y0 x1 y1 ...
  static Domain points(int dim, std::span<const double> coordinates);

  [[nodiscard]] int dim() const { return dim_; }
  [[nodiscard]] bool is_grid() const { return points_ == nullptr; }
  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] std::size_t size() const { return volume(shape_); }
  [[nodiscard]] Window whole() const { return {.count = shape_}; }

  /// Of a grid.
  [[nodiscard]] double spacing(int axis) const { return spacing_[axis]; }
  [[nodiscard]] double node(int axis, std::size_t index) const {
    return origin_[axis] + static_cast<double>(index) * spacing_[axis];
  }
  /// Of a list of points: `dim()` coordinates.
  [[nodiscard]] const double* point(std::size_t index) const {
    return points_.get() + index * dim_;
  }

  /// Writes x[axis][i] for `count` sites of a window, from its site number `first`.
  void coordinates(const Window& window, std::size_t first, std::size_t count,
                   double* const* x) const;

 private:
  Domain() = default;

  int dim_ = 0;
  Shape shape_{1, 1, 1};
  std::array<double, 3> spacing_{}, origin_{};
  std::shared_ptr<const double> points_;
};

}  // namespace bochner
