#pragma once

#include <cstddef>

#include "support/context.hpp"
#include "support/geometry.hpp"
#include "support/memory.hpp"

namespace bochner {

/// A real function on a torus with f(-j) = f(j), such as a covariance or its spectrum. Only half is
/// stored, or if it is even along each axis, half along each. Axis 0 is contiguous.
class TorusArray {
 public:
  TorusArray(const Shape& torus, bool even);
  /// The bytes it takes, and those that `transform` takes besides.
  static double bytes(const Shape& torus, bool even);
  static double transform_bytes(const Shape& torus, bool even);

  [[nodiscard]] const Shape& torus() const { return torus_; }
  [[nodiscard]] bool even() const { return even_; }
  /// The stored length along each axis.
  [[nodiscard]] const Shape& extent() const { return extent_; }
  [[nodiscard]] std::size_t lines() const { return extent_[1] * extent_[2]; }
  /// Stored line j2 * extent[1] + j1.
  [[nodiscard]] double* line(std::size_t number) const { return &values_[number * extent_[0]]; }

  /// How many places of the torus index j along an axis stands for.
  [[nodiscard]] double multiplicity(int axis, std::size_t j) const {
    return (even_ || axis == 2) && j != 0 && 2 * j != torus_[axis] ? 2 : 1;
  }
  /// Writes f(j0 + i, j1, j2) for i below `count`; indices may be negative.
  void read(std::ptrdiff_t j0, std::ptrdiff_t j1, std::ptrdiff_t j2, std::size_t count,
            double* out) const;

  /// Replaces it by its unnormalised Fourier transform, which has the same symmetry.
  void transform(const Context& context);

  /// Calls `body(number, j1, j2, worker)` for each stored line.
  template <class Body>
  void for_lines(const Context& context, const Body& body) const {
    context.for_blocks(lines(), ceil_div(16384, extent_[0]),
                       [&](std::size_t first, std::size_t count, int worker) {
                         for (std::size_t n = first; n < first + count; ++n)
                           body(n, n % extent_[1], n / extent_[1], worker);
                       });
  }

 private:
  void cosine_transform(int axis, const Context& context);

  Shape torus_, extent_;
  bool even_;
  Buffer<double> values_;
};

}  // namespace bochner
