#include <cmath>
#include <numbers>

#include "methods/spectral/nufft.hpp"
#include "methods/spectral/slow_waves.hpp"
#include "methods/spectral/summation.hpp"
#include "methods/spectral/tiles.hpp"
#include "simd/product.hpp"

namespace bochner {
namespace {

/// The nodes of a tile, by its dimension: its transform takes some 150 MB.
constexpr std::array<std::size_t, 4> tile_side{1, 1U << 18U, 2048, 160};
/// The part of the deviation that may be lost by taking rounded coordinates for a lattice.
constexpr double rounding_budget = 1.2e-7;

/// The coordinates of a tile along each axis, as `Domain::node` rounds them.
struct Tile {
  std::array<std::vector<double>, 3> x;
  Vector centre{}, radius{};
  /// How far they stray from an exact lattice through the centre.
  Vector stray{};

  Tile(const Domain& grid, const Window& window) {
    for (int k = 0; k < grid.dim(); ++k) {
      const std::size_t middle = window.count[k] / 2;
      for (std::size_t i = 0; i < window.count[k]; ++i)
        x[k].push_back(grid.node(k, window.start[k] + i * window.step[k]));
      centre[k] = x[k][middle];
      radius[k] = std::max(centre[k] - x[k].front(), x[k].back() - centre[k]);
      for (std::size_t i = 0; i < window.count[k]; ++i) {
        // Knuth's exact difference, and an exact product.
        const double offset = x[k][i] - centre[k], back = offset - x[k][i];
        const double lost = (x[k][i] - (offset - back)) - (centre[k] + back);
        const double steps = (real(i) - real(middle)) * real(window.step[k]);
        stray[k] = std::max(stray[k], std::abs(std::fma(-steps, grid.spacing(k), offset) + lost));
      }
    }
  }
};

/// A wave may be folded if amplitude times its error in turns is below this.
double folding_limit(const WaveField& field, const Vector& stray) {
  if (stray == Vector{}) return infinity;
  constexpr int octaves = 64;
  const double budget =
      rounding_budget * field.deviation / (std::numbers::sqrt2 * std::numbers::pi);
  std::array<double, octaves> squares{};  // entry k holds the errors just below 2^-k budgets
  for (std::size_t l = 0; l < field.waves.size(); ++l) {
    const double error = field.waves.amplitude[l] * field.waves.turns_within(l, stray) / budget;
    if (error < 1 && error > 0x1p-60) squares[-std::ilogb(error) - 1] += error * error;
  }
  double total = 0;
  for (int k = octaves - 1; k >= 0; --k) {
    total += squares[k];
    if (total > 1) return std::ldexp(budget, -k - 1);
  }
  return budget;
}

/// Adds waves with exact phases. As cos(a + b) = cos a cos b - sin a sin b, it is a matrix product.
void add_separably(const Waves& waves, const Tile& tile, const Shape& shape, double* values,
                   const Context& context) {
  constexpr std::size_t chunk = 64, most_rows = 256, most_columns = 480;
  int last = waves.dim - 1;
  while (last > 0 && shape[last] == 1) --last;
  const std::size_t columns = shape[last], rows = volume(shape) / columns,
                    across = ceil_div(columns, most_columns);
  const std::size_t tasks = across * ceil_div(rows, most_rows);
  const auto& kernels = simd::waves();
  context.for_each(waves.size() > 0 ? tasks : 0, [&](std::size_t task, int) {
    const std::size_t row0 = task / across * most_rows, column0 = task % across * most_columns;
    const std::size_t height = std::min(most_rows, rows - row0),
                      width = std::min(most_columns, columns - column0);
    std::vector<double> a(height * 2 * chunk), b(2 * chunk * width), phase(std::max(chunk, width));
    for (std::size_t first = 0; first < waves.size(); first += chunk) {
      const std::size_t count = std::min(chunk, waves.size() - first);
      context.step(task, tasks).checkpoint(real(first) / real(waves.size()));
      for (std::size_t r = 0; r < height; ++r) {
        const Shape at = unravel((row0 + r) * columns, shape);
        std::copy_n(&waves.phase[first], count, phase.data());
        for (int k = 0; k < waves.dim; ++k) {
          if (k != last)
            kernels.add_turns(tile.x[k][at[k]], &waves.frequency[k][first], count, phase.data());
        }
        double* row = &a[r * 2 * count];
        kernels.cos_sin(phase.data(), count, row, row + count);
        for (std::size_t l = 0; l < count; ++l) {
          row[l] *= waves.amplitude[first + l];
          row[count + l] *= -waves.amplitude[first + l];
        }
      }
      for (std::size_t l = 0; l < count; ++l) {
        std::fill_n(phase.data(), width, 0.0);
        kernels.add_turns(waves.frequency[last][first + l], &tile.x[last][column0], width,
                          phase.data());
        kernels.cos_sin(phase.data(), width, &b[l * width], &b[(count + l) * width]);
      }
      simd::product().add({height, width, 2 * count, a.data(), 2 * count, b.data(), width,
                           values + row0 * columns + column0, columns});
    }
  });
}

bool transform_pays(const WaveField& field, const Squeezed& axes) {
  if (axes.dim == 0 || field.summation != Summation::automatic)
    return axes.dim > 0 && field.summation == Summation::nufft;
  const double nodes = real_volume(axes.shape), waves = real(field.waves.size());
  const double columns = real(axes.shape[axes.dim == 1 ? 0 : 2]);
  return LatticeSum::price({real(axes.shape[0]), real(axes.shape[1]), real(axes.shape[2])}, 0.5,
                           waves)
             .cost <
         waves * (cost::product * nodes + cost::cos_sin * (columns + nodes / columns + 8));
}

/// Turns frequencies into turns for each node, along the axes that the tile has.
Waves folded(Waves waves, const Domain& grid, const Window& window) {
  int dim = 0;
  for (int k = 0; k < waves.dim; ++k) {
    if (window.count[k] == 1) continue;
    std::vector<double> once(waves.size()), stepped(waves.size());
    simd::waves().add_turns(grid.spacing(k), waves.frequency[k].data(), waves.size(), once.data());
    if (window.step[k] > 1)
      simd::waves().add_turns(real(window.step[k]), once.data(), waves.size(), stepped.data());
    waves.frequency[dim++] = std::move(window.step[k] > 1 ? stepped : once);
  }
  waves.dim = dim;
  return waves;
}

void sum_tile(const WaveField& field, const Window& window, const Shape& corner,
              const Context& context) {
  const Waves& waves = field.waves;
  const Tile tile(field.domain, window);
  const std::vector<double> turns = waves.turns_to(tile.centre);
  const SlowWaves slow(waves, turns, tile.centre, tile.radius);
  const double limit =
      transform_pays(field, Squeezed(window.count)) ? folding_limit(field, tile.stray) : 0;
  Waves low{waves.dim}, direct{waves.dim};
  (limit > 0 ? low : direct).reserve(waves.size());
  for (std::size_t l = 0; l < waves.size(); ++l) {
    if (slow.holds(l)) continue;
    if (waves.amplitude[l] * waves.turns_within(l, tile.stray) < limit) {
      low.append(waves, l, waves.phase[l] + turns[l]);
    } else {
      direct.append(waves, l, waves.phase[l]);
    }
  }
  const std::size_t size = volume(window.count);
  std::optional<LatticeSum> lattice;
  std::vector<double> zeros;
  double* values = nullptr;
  if (low.size() > 0) {
    values = lattice
                 .emplace(folded(std::move(low), field.domain, window), window.count, 0.5,
                          field.workspace, context.part(0, 0.5))
                 .values();
  } else {
    zeros.resize(size);
    values = zeros.data();
  }
  add_separably(direct, tile, window.count, values, context.part(lattice ? 0.5 : 0, 1));

  context.part(1, 1).for_blocks(size, 16384, [&](std::size_t begin, std::size_t total, int) {
    Coordinates<512> x;
    for (std::size_t first = begin; (field.nugget > 0 || !slow.empty()) && first < begin + total;
         first += x.size) {
      const std::size_t count = std::min(x.size, begin + total - first);
      field.domain.coordinates(window, first, count, x.data());
      slow.add(x.data(), count, values + first);
      field.noise.add_nugget(field.nugget, waves.dim, x.data(), count, values + first);
    }
    store_tile(values + begin, begin, total, window.count, corner, field.window.count, field.out);
  });
}

}  // namespace

void sum_on_grid(const WaveField& field, const Context& context) {
  const std::size_t side = tile_side[Squeezed(field.window.count).dim];
  const Tiles tiles(field.window, {side, side, side});
  for (std::size_t i = 0; i < tiles.size(); ++i) {
    sum_tile(field, tiles.window(i), tiles.corner(i), context.step(i, tiles.size()));
  }
}

}  // namespace bochner
