#pragma once

#include <memory>

#include "methods/moving_average/cells.hpp"
#include "methods/moving_average/stencil.hpp"

namespace bochner {

/// Averages cell noise over tiles. A cell's value has the same bits whichever window asks for it.
class Filter {
 public:
  Filter() = default;
  Filter(const Filter&) = delete;
  Filter& operator=(const Filter&) = delete;
  virtual ~Filter() = default;

  /// `shape` cells from `first`: a tile's side along the axes that are `whole`, and at most that
  /// elsewhere.
  virtual void apply(const CellNoise& noise, const Cell& first, const Shape& shape,
                     const CellSink& sink, const Context& context) const = 0;

  Shape radius{}, tile{};
  std::array<bool, 3> whole{};
  const char* name = "direct";
  /// As for its stencil.
  bool always_gaussian = false;

 protected:
  /// The noise that a part of a tile depends on, and the shape of that box.
  [[nodiscard]] std::pair<Buffer<double>, Shape> surroundings(const CellNoise& noise,
                                                              const Cell& first, const Shape& shape,
                                                              const Context& context) const;
};

/// For a stencil that is even along each axis.
std::unique_ptr<Filter> row_filter(const Stencil& stencil, const Shape& nodes);

/// By direct sums or by the FFT, whichever is faster on so many nodes.
std::unique_ptr<Filter> stationary_filter(const Stencil& stencil, const Shape& nodes, bool even,
                                          const Context& context);

/// Filters whose kernels follow the options' `scale_factor` and `angle`, and the largest covariance
/// error of a node's kernel against the model as that node has it.
std::pair<std::vector<std::unique_ptr<Filter>>, double> varying_filters(
    const Model& model, const Domain& grid, const MovingAverageOptions& options,
    const Context& context);

}  // namespace bochner
