#include "analysis/split/band_matrix.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "simd/arrays.hpp"
#include "simd/band.hpp"
#include "simd/product.hpp"

namespace bochner {
namespace {

/// A whole number of the product kernel's tiles under every instruction set.
constexpr std::size_t usual_tile = 24;
/// Shorter lines are one tile, which leaves their spacing free.
constexpr std::size_t longest_tile = 120;
constexpr std::size_t strip_rows = simd::BandRows::most;

bool is_one_tile(std::size_t rows, double spacing) {
  return rows <= usual_tile || (rows <= longest_tile && spacing > real(rows) / 16);
}

/// Repeating tiles need a whole number of columns for each.
double tiled_spacing(double most) { return usual_tile / std::ceil(usual_tile / most); }

}  // namespace

BandMatrix::BandMatrix(std::size_t rows, const Taps& taps, double most)
    : BandMatrix(rows, taps, is_one_tile(rows, most) ? most : tiled_spacing(most),
                 is_one_tile(rows, most)) {}

BandMatrix::BandMatrix(std::size_t rows, const Taps& taps, double spacing, bool one_tile)
    : rows_(rows), columns_(0), taps_(taps), spacing_(spacing) {
  const std::size_t tile_rows = one_tile ? rows : usual_tile;
  const double width = std::ceil(real(tile_rows - 1) / spacing + 2 * taps.radius - 1);
  set_tiles(tile_rows, std::lround(real(tile_rows) / spacing), static_cast<std::size_t>(width));
}

BandMatrix BandMatrix::root(std::size_t rows, double width, double allowed, double& error) {
  if (rows == 1) return {};
  const Taps taps = Taps::of_noise(allowed);
  if (width >= taps.spread) {
    const double most = std::sqrt(width / taps.spread);
    const bool one_tile = is_one_tile(rows, most) || most > usual_tile;
    const double spacing = one_tile ? most : tiled_spacing(most);
    const Taps finer = taps.refined(most / spacing);
    error += finer.noise_error();
    return {rows, finer, spacing, one_tile};
  }
  // Taps would need a finer lattice. But Jacobi's triple product factors the spectrum, and
  // Euler's series for one factor is a filter with the terms q^(n^2) / (q^2; q^2)_n.
  const double q = std::exp(-1 / (4 * width));
  BandMatrix matrix(rows);
  if (q <= allowed) {
    error += q;
    return matrix;
  }
  std::vector<double>& filter = matrix.filter_ = {1};
  for (int n = 1; filter.back() > 1e-30; ++n)
    filter.push_back(filter.back() * std::pow(q, 2 * n - 1) / -std::expm1(-n / (2 * width)));
  const double norm =
      std::sqrt(std::inner_product(filter.begin(), filter.end(), filter.begin(), 0.0));
  for (double& weight : filter) weight /= norm;
  double dropped = 0;
  for (; 2 * (dropped + filter.back()) < allowed && filter.size() > 1; filter.pop_back())
    dropped += filter.back();
  error += 2 * dropped;
  const std::size_t tile_rows = std::min(rows, usual_tile);
  matrix.set_tiles(tile_rows, tile_rows, tile_rows + filter.size() - 1);
  return matrix;
}

void BandMatrix::set_tiles(std::size_t tile_rows, std::size_t advance, std::size_t width) {
  tile_rows_ = tile_rows;
  advance_ = advance;
  width_ = width;
  columns_ = (ceil_div(rows_, tile_rows) - 1) * advance + width;
}

void BandMatrix::fill() {
  tile_.resize(tile_rows_ * width_);
  flipped_.resize(tile_.size());
  for (std::size_t i = 0; i < tile_rows_; ++i) {
    double* row = &tile_[i * width_];
    if (filter_.empty()) {
      for (std::size_t j = 0; j < width_; ++j) {
        const double u = real(i) / spacing_ + taps_.radius - 1 - real(j);
        row[j] = std::abs(u) < taps_.radius ? u * u / (2 * taps_.spread) : 1000;
      }
      simd::arrays().exp_negative(row, width_, row);
      for (std::size_t j = 0; j < width_; ++j) row[j] *= taps_.height;
    } else {
      std::ranges::copy(filter_, row + i);
    }
    for (std::size_t j = 0; j < width_; ++j) flipped_[j * tile_rows_ + i] = row[j];
  }
  strips_ = strips_of(tile_, width_);
  flipped_strips_ = strips_of(flipped_, tile_rows_);
}

std::vector<BandMatrix::Strip> BandMatrix::strips_of(const std::vector<double>& matrix,
                                                     std::size_t columns) {
  std::vector<Strip> strips;
  for (std::size_t first = 0; first < matrix.size(); first += strip_rows * columns) {
    const std::span<const double> rows =
        std::span(matrix).subspan(first, std::min(strip_rows * columns, matrix.size() - first));
    std::size_t begin = columns, end = 0;
    for (std::size_t r = 0; r < rows.size(); r += columns) {
      for (std::size_t j = 0; j < columns; ++j) {
        if (rows[r + j] == 0) continue;
        begin = std::min(begin, j);
        end = std::max(end, j + 1);
      }
    }
    begin = std::min(begin, end);
    Strip& strip =
        strips.emplace_back(Strip{begin, std::vector<double>((end - begin) * strip_rows)});
    for (std::size_t r = 0; r * columns < rows.size(); ++r) {
      for (std::size_t j = begin; j < end; ++j)
        strip.weights[(j - begin) * strip_rows + r] = rows[r * columns + j];
    }
  }
  return strips;
}

void BandMatrix::apply(const Pass& pass, const Context& context) const {
  const Context team = pass.outer * pass.inner * rows_ < 20'000 ? context.with_threads(1) : context;
  if (pass.transposed && !pass.add)
    set_to_zero(pass.out, pass.outer * columns_ * pass.inner, team.part(0, 0));
  if (pass.inner == 1) return along_lines(pass, team);
  across_lines(pass, team);
}

// Tiles overlap in their columns, so in both of these a transpose keeps a line in one task.

void BandMatrix::along_lines(const Pass& pass, const Context& context) const {
  const bool flip = pass.transposed, lone = pass.outer < 8;
  const std::size_t tiles = ceil_div(rows_, tile_rows_), run = flip ? tiles : lone ? 512 : 128;
  const std::size_t runs = ceil_div(tiles, run), lines = lone ? 1 : 32;
  const auto [in_size, out_size] = flip ? std::pair(rows_, columns_) : std::pair(columns_, rows_);
  const auto [in_step, out_step] =
      flip ? std::pair(tile_rows_, advance_) : std::pair(advance_, tile_rows_);
  context.for_each(ceil_div(pass.outer, lines) * runs, [&](std::size_t task, int) {
    const std::size_t first = task / runs * lines, count = std::min(lines, pass.outer - first);
    const std::size_t begin = task % runs * run, end = std::min(begin + run, tiles);
    const double* in = pass.in + first * in_size;
    double* out = pass.out + first * out_size;
    for (std::size_t o = 0; o < count && !flip && !pass.add; ++o)
      std::fill(out + o * rows_ + begin * tile_rows_,
                out + o * rows_ + std::min(end * tile_rows_, rows_), 0.0);
    for (std::size_t t = begin; t < end;) {
      // The whole tiles of a lone line take the place of several lines.
      const bool several = lone && t + 1 < end;
      simd::product().add({several ? end - 1 - t : count, flip ? width_ : height(t),
                           flip ? height(t) : width_, in + t * in_step, several ? in_step : in_size,
                           (flip ? tile_ : flipped_).data(), flip ? width_ : tile_rows_,
                           out + t * out_step, several ? out_step : out_size, pass.factor});
      t = several ? end - 1 : t + 1;
    }
  });
}

void BandMatrix::across_lines(const Pass& pass, const Context& context) const {
  constexpr std::size_t panel = 768;
  const bool flip = pass.transposed;
  const std::size_t tiles = ceil_div(rows_, tile_rows_), run = flip ? tiles : 8, inner = pass.inner;
  const Shape tasks{0, ceil_div(tiles, run), ceil_div(inner, panel)};
  const std::size_t lines = ceil_div(8192, std::min(inner, panel) * rows_);
  const std::vector<Strip>& strips = flip ? flipped_strips_ : strips_;
  context.for_each(ceil_div(pass.outer, lines) * tasks[1] * tasks[2], [&](std::size_t task, int) {
    const Shape at = unravel(task, tasks);
    const std::size_t start = at[2] * panel;
    for (std::size_t o = at[0] * lines; o < std::min((at[0] + 1) * lines, pass.outer); ++o) {
      for (std::size_t t = at[1] * run; t < std::min((at[1] + 1) * run, tiles); ++t) {
        const std::size_t row = o * rows_ + t * tile_rows_, column = o * columns_ + t * advance_;
        const std::size_t ins = flip ? height(t) : width_, outs = flip ? width_ : height(t);
        for (std::size_t s = 0; s * strip_rows < outs; ++s) {
          const auto& [skipped, weights] = strips[s];
          if (skipped >= ins) continue;
          simd::band().combine({weights.data(), std::min(strip_rows, outs - s * strip_rows),
                                std::min(weights.size() / strip_rows, ins - skipped),
                                pass.in + ((flip ? row : column) + skipped) * inner + start,
                                pass.out + ((flip ? column : row) + s * strip_rows) * inner + start,
                                std::min(panel, inner - start), inner, pass.factor,
                                pass.add || flip});
        }
      }
    }
  });
}

Shape Kronecker::shape_from(int axis) const {
  Shape shape = columns();
  for (int k = axis; k < 3; ++k) shape[k] = axes[k].rows();
  return shape;
}

std::vector<std::pair<int, std::size_t>> Kronecker::passes() const {
  std::vector<std::pair<int, std::size_t>> found;
  for (int k = 2; k >= 0; --k) {
    if (axes[k].is_identity()) continue;
    found.emplace_back(k, found.size() < 2 ? 0 : volume(shape_from(found[0].first)));
  }
  return found;
}

std::size_t Kronecker::scratch_size() const {
  const auto all = passes();
  return all.size() < 2 ? 0 : all.back().second + volume(shape_from(all.back().first + 1));
}

double Kronecker::cost() const {
  double total = 0;
  for (int k = 0; k < 3; ++k) {
    if (!axes[k].is_identity())
      total += 500 + real_volume(shape_from(k)) * (1.2 + 0.07 * real(axes[k].width()));
  }
  return total;
}

BandMatrix::Pass Kronecker::pass(int axis, const double* in, double* out) const {
  const Shape shape = shape_from(axis);
  const std::size_t inner = axis == 2 ? 1 : axis == 1 ? shape[2] : shape[1] * shape[2];
  return {in, out, volume(shape) / shape[axis] / inner, inner, 1, false, false};
}

void Kronecker::add(const double* in, double* out, double* scratch, const Context& context) const {
  const auto all = passes();
  if (all.empty()) return simd::arrays().add_scaled(in, factor, volume(columns()), out);
  for (std::size_t p = 0; p < all.size(); ++p) {
    const auto [axis, place] = all[p];
    const bool last = p + 1 == all.size();
    BandMatrix::Pass step =
        pass(axis, p == 0 ? in : scratch + place, last ? out : scratch + all[p + 1].second);
    step.factor = last ? factor : 1;
    step.add = last;
    axes[axis].apply(step, context.step(p, all.size()));
  }
}

void Kronecker::transpose(const double* in, double* out, double* scratch,
                          const Context& context) const {
  const auto all = passes();
  if (all.empty())
    std::transform(in, in + volume(columns()), out, [&](double x) { return factor * x; });
  for (std::size_t p = all.size(); p-- > 0;) {
    const auto [axis, place] = all[p];
    const bool last = p + 1 == all.size();
    BandMatrix::Pass step =
        pass(axis, last ? in : scratch + all[p + 1].second, p == 0 ? out : scratch + place);
    step.factor = last ? factor : 1;
    step.transposed = true;
    axes[axis].apply(step, context.step(all.size() - 1 - p, all.size()));
  }
}

void set_to_zero(double* values, std::size_t count, const Context& context) {
  context.for_blocks(count, 1U << 17U, [=](std::size_t first, std::size_t size, int) {
    std::fill_n(values + first, size, 0.0);
  });
}

}  // namespace bochner
