#include <cmath>

#include "methods/moving_average/filters.hpp"
#include "methods/moving_average/stencil_error.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

double cell_volume(const Domain& grid) {
  double volume = 1;
  for (int k = 0; k < grid.dim(); ++k) volume *= grid.spacing(k);
  return volume;
}

class MovingAverageEngine : public Engine {
 public:
  MovingAverageEngine(const Model& model, const Domain& grid, const MovingAverageOptions& options,
                      const Context& context)
      : Engine(model, grid), axes_(stencil_axes(grid)), law_(options.basis, cell_volume(grid)) {
    require(model.order() < 0,
            "an intrinsic model is no moving average: use the circulant or the spectral method");
    draws_windows = true;
    report.method = "moving_average";
    report.gaussian = law_.gaussian();
    if (options.scale_factor.empty() && options.angle.empty()) {
      build_stationary(model, options.tolerance, context);
    } else {
      std::tie(filters_, report.details["kernel_error"].emplace<double>()) =
          varying_filters(model, grid, options, context);
      report.stationary = false;
    }
    Shape width{1, 1, 1};
    for (int k = 0; k < 3; ++k) {
      if (axes_.axis[k] < 0) continue;
      // The odd shift keeps whole and half cells, the usual origins, clear of the step.
      const double cell = grid.node(axes_.axis[k], 0) / grid.spacing(axes_.axis[k]) + 0.3183;
      anchor_[k] = static_cast<std::ptrdiff_t>(std::floor(std::clamp(cell, -1e17, 1e17)));
      for (const auto& filter : filters_)
        width[axes_.axis[k]] = std::max(width[axes_.axis[k]], 2 * filter->radius[k] + 1);
    }
    report.details["kernel_cells"] = listed(width, grid.dim());
    const bool nugget_first = filters_.size() > 1 && filters_.front()->always_gaussian;
    report.details["convolution"] = filters_[nugget_first ? 1 : 0]->name;
    for (const auto& filter : filters_) noise_size += law_.gaussian() ? cells(*filter) : 0;
  }

  void realize(const Noise& noise, const Window& window, Output out,
               const Context& context) const override {
    CellSink sink{{}, out, false};
    for (int k = 0; k < 3; ++k) {
      if (axes_.axis[k] < 0) continue;
      sink.window.start[k] = window.start[axes_.axis[k]];
      sink.window.count[k] = window.count[axes_.axis[k]];
      sink.window.step[k] = window.step[axes_.axis[k]];
    }
    const CellLaw gaussian({}, 1);
    for (std::size_t layer = 0, offset = 0; layer < filters_.size(); ++layer) {
      const Filter& filter = *filters_[layer];
      run(filter,
          {noise, filter.always_gaussian ? gaussian : law_, layer, anchor_, axes_.shape,
           filter.radius, offset},
          sink, context.step(layer, filters_.size()));
      offset += cells(filter);
      sink.accumulate = true;
    }
  }

  /// A stencil is symmetric, so its transpose averages the values, with zeros around them.
  void adjoint(const double* values, double* noise, const Context& context) const override {
    require(report.stationary, "a varying kernel has no adjoint: leave out scale_factor and angle");
    const Noise given{.given = values};
    for (std::size_t layer = 0; layer < filters_.size(); ++layer) {
      const Filter& filter = *filters_[layer];
      const auto side = [&](int k) { return axes_.shape[k] + 2 * filter.radius[k]; };
      run(filter, {given, law_, layer, anchor_, axes_.shape, {}, 0, filter.radius},
          {{.count = {side(0), side(1), side(2)}}, Output(noise), false},
          context.step(layer, filters_.size()));
      noise += cells(filter);
    }
  }

 private:
  void build_stationary(const Model& model, double tolerance, const Context& context) {
    const LatticeModel lattice(model, domain, axes_);
    const Context step = context.part(0, 0);
    const std::vector<Stencil> stencils =
        make_stencils(lattice, domain.dim(), !law_.gaussian(), tolerance, step);
    report.covariance_error = covariance_error(stencils, lattice, axes_.shape, step);
    std::string kinds;
    for (const Stencil& stencil : stencils) {
      filters_.push_back(stationary_filter(stencil, axes_.shape, lattice.even(), step));
      filters_.back()->always_gaussian = stencil.always_gaussian;
      kinds += (kinds.empty() ? "" : " + ") + stencil.kind;
    }
    report.details["kernel"] = kinds;
  }

  /// Those on which the grid depends.
  [[nodiscard]] std::size_t cells(const Filter& filter) const {
    const auto side = [&](int k) { return axes_.shape[k] + 2 * filter.radius[k]; };
    return side(0) * side(1) * side(2);
  }

  /// Visits the tiles that hold a node of the window.
  static void run(const Filter& filter, const CellNoise& noise, const CellSink& sink,
                  const Context& context) {
    const Window& window = sink.window;
    std::array<std::vector<std::pair<std::ptrdiff_t, std::size_t>>, 3> spans;
    for (int k = 0; k < 3; ++k) {
      const std::ptrdiff_t side = signed_size(filter.tile[k]);
      for (std::size_t i = 0; i < window.count[k];) {
        const std::ptrdiff_t node = signed_size(window.start[k] + i * window.step[k]);
        const std::ptrdiff_t into = filter.whole[k] ? node % side : 0;
        const std::size_t taken =
            std::min(ceil_div(side - into, window.step[k]), window.count[k] - i);
        spans[k].emplace_back(node - into,
                              filter.whole[k] ? side : (taken - 1) * window.step[k] + 1);
        i += taken;
      }
    }
    const Shape counts{spans[0].size(), spans[1].size(), spans[2].size()};
    const std::size_t tiles = volume(counts);
    const bool side_by_side =
        tiles > 1 && real_volume(filter.tile) + 8 * real_volume(filter.radius) < 1e6;
    (side_by_side ? context : context.with_threads(1)).for_each(tiles, [&](std::size_t tile, int) {
      const Shape at = unravel(tile, counts);
      const auto &a = spans[0][at[0]], &b = spans[1][at[1]], &c = spans[2][at[2]];
      filter.apply(noise, {a.first, b.first, c.first}, {a.second, b.second, c.second}, sink,
                   (side_by_side ? context.with_threads(1) : context).step(tile, tiles));
    });
  }

  Squeezed axes_;
  CellLaw law_;
  Cell anchor_{};
  std::vector<std::unique_ptr<Filter>> filters_;
};

}  // namespace

Simulator moving_average(const Model& model, const Domain& grid,
                         const MovingAverageOptions& options, const Execution& execution) {
  require(grid.is_grid(),
          "the moving-average method needs a Grid: at scattered points use the dilution or the "
          "spectral method");
  require(options.tolerance >= 1e-12 && options.tolerance < 1,
          "tolerance must be at least 1e-12 and below 1, got ", options.tolerance);
  return Simulator(std::make_shared<MovingAverageEngine>(model, grid, options, Context(execution)));
}

}  // namespace bochner
