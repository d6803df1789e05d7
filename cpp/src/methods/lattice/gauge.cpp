#include "methods/lattice/gauge.hpp"

#include <algorithm>

#include "simd/arrays.hpp"

namespace bochner {

Gauge::Gauge(const LatticeModel& model, const Shape& nodes, bool variogram)
    : model_(model),
      nodes_(nodes),
      variogram_(variogram),
      at_zero_(model.at({})),
      unit_(variogram ? 0 : at_zero_) {
  // A variogram that rises all the way peaks at a corner. One with a hole is sought on a
  // sublattice.
  constexpr std::size_t half = 6;
  const Shape probes{std::min(nodes[0], half + 1), 2 * std::min(nodes[1] - 1, half) + 1,
                     2 * std::min(nodes[2] - 1, half) + 1};
  for (std::size_t i = 0; variogram && i < volume(probes); ++i) {
    Vector lag{};
    for (int k = 0; k < 3; ++k) {
      const double steps = real(std::min(nodes[k] - 1, half)),
                   at = real(unravel(i, probes)[k]) - (k > 0 ? steps : 0);
      lag[k] = std::round(at * real(nodes[k] - 1) / std::max(steps, 1.0));
    }
    unit_ = std::max(unit_, at_zero_ - model.at(lag));
  }
}

double Gauge::error(const TorusArray& row, const std::vector<Vector>& slopes, bool only_wrapped,
                    const Context& context) const {
  const std::ptrdiff_t end = signed_size(nodes_[0]), low0 = row.even() ? 0 : 1 - end;
  const std::ptrdiff_t low1 = row.even() ? 0 : 1 - signed_size(nodes_[1]);
  const std::size_t across = nodes_[1] - low1;
  const auto unwrapped = [&](int k) {
    return signed_size((row.torus()[k] - (row.even() ? 0 : 1)) / 2);
  };
  std::vector<double> worst(context.threads());
  context.for_blocks(
      across * nodes_[2], ceil_div(16384, nodes_[0]),
      [&](std::size_t first, std::size_t count, int worker) {
        double largest = 0;
        for (std::size_t line = first; line < first + count; ++line) {
          const std::ptrdiff_t h1 = low1 + signed_size(line % across),
                               h2 = signed_size(line / across);
          const bool known = only_wrapped && std::abs(h1) <= unwrapped(1) && h2 <= unwrapped(2);
          largest = std::max({largest, along(row, slopes, low0, known ? -unwrapped(0) : 0, h1, h2),
                              along(row, slopes, known ? unwrapped(0) + 1 : 0, end, h1, h2)});
        }
        worst[worker] = std::max(worst[worker], largest);
      });
  // The model itself is known only to the rounding of its variance.
  return (std::ranges::max(worst) + (variogram_ ? 0x1p-53 * std::abs(at_zero_) : 0)) / unit();
}

double Gauge::along(const TorusArray& row, const std::vector<Vector>& slopes, std::ptrdiff_t begin,
                    std::ptrdiff_t end, std::ptrdiff_t h1, std::ptrdiff_t h2) const {
  constexpr std::ptrdiff_t block = 1024;
  std::array<double, block> wanted, produced;
  const double offset = variogram_ ? row.line(0)[0] - at_zero_ : 0;
  double largest = 0;
  for (std::ptrdiff_t h0 = begin; h0 < end; h0 += block) {
    const std::size_t count = std::min(block, end - h0);
    const Vector lag{static_cast<double>(h0), static_cast<double>(h1), static_cast<double>(h2)};
    model_.line(lag, count, wanted.data());
    row.read(h0, h1, h2, count, produced.data());
    for (const Vector& slope : slopes) {
      const double rise = dot(slope, lag);
      for (int i = 0; i < static_cast<int>(count); ++i)
        produced[i] -= std::pow(rise + i * slope[0], 2) / 2;
    }
    largest = std::max(largest,
                       simd::arrays().largest_gap(produced.data(), wanted.data(), offset, count));
  }
  return largest;
}

}  // namespace bochner
