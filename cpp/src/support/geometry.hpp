#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "bochner/domain.hpp"

namespace bochner {

using Vector = std::array<double, 3>;

constexpr double infinity = std::numeric_limits<double>::infinity();

/// Lengths and coordinates stay within this factor of 1, so that their ratios can be squared.
constexpr double largest_length = 1e60;

constexpr double real(std::size_t n) { return static_cast<double>(n); }
constexpr std::ptrdiff_t signed_size(std::size_t n) { return static_cast<std::ptrdiff_t>(n); }
/// For sizes that may overflow an integer.
constexpr double real_volume(const Shape& shape) {
  return real(shape[0]) * real(shape[1]) * real(shape[2]);
}

constexpr double dot(const Vector& a, const Vector& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
constexpr Vector cross(const Vector& a, const Vector& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}
constexpr Vector larger(const Vector& a, const Vector& b) {
  return {std::max(a[0], b[0]), std::max(a[1], b[1]), std::max(a[2], b[2])};
}
constexpr Vector smaller(const Vector& a, const Vector& b) {
  return {std::min(a[0], b[0]), std::min(a[1], b[1]), std::min(a[2], b[2])};
}
inline double length(const Vector& a) { return std::sqrt(dot(a, a)); }
/// The sum of weights[k] vectors[k].
constexpr Vector combine(const std::array<Vector, 3>& vectors, const Vector& weights) {
  Vector sum{};
  for (int k = 0; k < 3; ++k) {
    for (int i = 0; i < 3; ++i) sum[i] += weights[k] * vectors[k][i];
  }
  return sum;
}

/// The smallest box around some points.
struct Box {
  Vector low{infinity, infinity, infinity}, high{-infinity, -infinity, -infinity};

  constexpr void include(const Box& other) {
    low = smaller(low, other.low);
    high = larger(high, other.high);
  }
  constexpr void include(const Vector& point) { include({point, point}); }
  [[nodiscard]] constexpr Vector extent() const { return combine({high, low}, {1, -1, 0}); }
  [[nodiscard]] constexpr std::ptrdiff_t widest_axis() const {
    const Vector sides = extent();
    return std::max_element(sides.begin(), sides.end()) - sides.begin();
  }
};

constexpr Shape unravel(std::size_t index, const Shape& shape) {
  return {index / shape[2] / shape[1], index / shape[2] % shape[1], index % shape[2]};
}

/// The axes of a shape that are longer than 1, laid out as (n, 1, 1), (n, 1, m) or (n, m, l).
/// This leaves the order of the values as it is.
struct Squeezed {
  Shape shape{1, 1, 1};
  /// The original axis in each place, or -1.
  std::array<int, 3> axis{-1, -1, -1};
  int dim = 0;

  explicit Squeezed(const Shape& original) {
    for (int k = 0; k < 3; ++k) {
      if (original[k] == 1) continue;
      shape[dim] = original[k];
      axis[dim++] = k;
    }
    if (dim == 2) {
      std::swap(shape[1], shape[2]);
      std::swap(axis[1], axis[2]);
    }
  }
};

/// Room for the coordinates of a block of sites, as one array for each axis.
template <std::size_t Size>
struct Coordinates {
  static constexpr std::size_t size = Size;
  std::array<std::array<double, Size>, 3> axis;
  std::array<double*, 3> rows{axis[0].data(), axis[1].data(), axis[2].data()};

  Coordinates() {}  // NOLINT(modernize-use-equals-default): must not clear the arrays
  Coordinates(const Coordinates&) = delete;
  Coordinates& operator=(const Coordinates&) = delete;
  double* const* data() { return rows.data(); }
};

}  // namespace bochner
