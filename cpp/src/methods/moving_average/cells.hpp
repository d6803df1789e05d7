#pragma once

#include <array>

#include "bochner/methods.hpp"
#include "methods/engine.hpp"
#include "support/geometry.hpp"

namespace bochner {

/// A cell, counted from a grid's first node along the axes of `stencil_axes`.
using Cell = std::array<std::ptrdiff_t, 3>;

/// The law of a cell's share of a Levy basis, centred and scaled to unit variance.
class CellLaw {
 public:
  CellLaw(const Basis& basis, double cell_volume);
  [[nodiscard]] bool gaussian() const { return kind_ == Basis::Kind::gaussian; }
  double draw(Stream& stream) const;

 private:
  Basis::Kind kind_;
  /// The gamma's shape, the Poisson's mean, or the shape over the mean of an inverse Gaussian.
  double size_ = 1;
  /// beta / alpha of a normal inverse Gaussian.
  double tilt_ = 0;
};

/// Independent noise in every cell of the unbounded lattice, for one stencil and realization.
struct CellNoise {
  const Noise& noise;
  const CellLaw& law;
  std::size_t layer;
  /// The grid's first node among all cells of this spacing, so that grids can overlap.
  Cell anchor;
  /// Noise that the caller gives covers the grid and this margin, from this offset.
  Shape nodes, margin;
  std::size_t offset;
  /// The cells before that margin, where it does not begin at the first.
  Shape skipped{};

  /// `count` cells along the last axis.
  void row(const Cell& first, std::size_t count, double* out) const;
  /// A row-major box.
  void box(const Cell& first, const Shape& shape, double* out, const Context& context) const;
};

/// Puts rows of cells where they belong in a window of the field.
struct CellSink {
  Window window;
  Output out;
  bool accumulate;

  [[nodiscard]] bool wants(int axis, std::ptrdiff_t index) const;
  /// `count` cells along the last axis.
  void row(const Cell& first, std::size_t count, const double* values) const;
};

}  // namespace bochner
