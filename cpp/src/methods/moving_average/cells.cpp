#include "methods/moving_average/cells.hpp"

#include <cmath>

#include "support/text.hpp"

namespace bochner {
namespace {

/// An inverse Gaussian variate of mean 1, less 1 (Michael, Schucany and Haas), without
/// cancellation.
double inverse_gaussian_excess(Stream& stream, double shape) {
  const double y = std::pow(stream.normal(), 2) / (2 * shape), above = y + std::sqrt(y * (y + 2));
  return stream.uniform() * (2 + above) < 1 ? above : -above / (1 + above);
}

}  // namespace

CellLaw::CellLaw(const Basis& basis, double cell_volume) : kind_(basis.kind) {
  if (gaussian()) return;
  size_ = basis.size * cell_volume;
  tilt_ = basis.tilt;
  require(size_ >= 1e-15 && size_ <= 1e15,
          "the basis must put between 1e-15 and 1e15 into a cell, but its parameters "
          "times the cell's volume give ",
          size_);
  require(std::abs(tilt_) < 1, "the tilt of a basis must lie between -1 and 1, got ", tilt_);
}

double CellLaw::draw(Stream& stream) const {
  const double root = std::sqrt(size_);
  switch (kind_) {
    case Basis::Kind::gamma:
      return (std::exp(stream.log_gamma(size_)) - size_) / root;
    case Basis::Kind::poisson:
      return (stream.poisson(size_) - size_) / root;
    case Basis::Kind::inverse_gaussian:
      return root * inverse_gaussian_excess(stream, size_);
    default: {
      const double excess = inverse_gaussian_excess(stream, size_);
      return tilt_ * root * excess +
             std::sqrt((1 - tilt_ * tilt_) * (1 + excess)) * stream.normal();
    }
  }
}

void CellNoise::row(const Cell& first, std::size_t count, double* out) const {
  if (noise.given != nullptr) {
    Shape padded{}, at{};
    for (int k = 0; k < 3; ++k) {
      padded[k] = nodes[k] + 2 * margin[k];
      at[k] = first[k] + margin[k] - skipped[k];  // cells before the margin wrap to large numbers
    }
    const bool inside = at[0] < padded[0] && at[1] < padded[1];
    const std::size_t start = offset + (at[0] * padded[1] + at[1]) * padded[2];
    for (std::size_t i = 0; i < count; ++i)
      out[i] = inside && at[2] + i < padded[2] ? noise.given[start + at[2] + i] : 0;
    return;
  }
  const Noise own = noise.keyed({anchor[0] + first[0], anchor[1] + first[1], signed_size(layer)});
  const std::uint64_t start = (std::uint64_t{1} << 62U) + anchor[2] + first[2];
  if (law.gaussian()) return own.normals(start, count, out);
  // Rejection needs a stream, which a short run of cells shares.
  constexpr std::uint64_t run = 64;
  for (std::uint64_t cell = start / run * run; cell < start + count;) {
    Stream stream(own.key, own.stream(Purpose::basis), cell / run);
    for (const std::uint64_t end = std::min(cell + run, start + count); cell < end; ++cell) {
      const double value = law.draw(stream);
      if (cell >= start) out[cell - start] = value;
    }
  }
}

void CellNoise::box(const Cell& first, const Shape& shape, double* out,
                    const Context& context) const {
  context.for_blocks(shape[0] * shape[1], ceil_div(32768, shape[2]),
                     [&](std::size_t from, std::size_t count, int) {
                       for (std::size_t r = from; r < from + count; ++r) {
                         row({first[0] + signed_size(r / shape[1]),
                              first[1] + signed_size(r % shape[1]), first[2]},
                             shape[2], out + r * shape[2]);
                       }
                     });
}

bool CellSink::wants(int axis, std::ptrdiff_t index) const {
  const std::size_t offset = index - window.start[axis], step = window.step[axis];
  return offset % step == 0 && offset / step < window.count[axis];
}

void CellSink::row(const Cell& first, std::size_t count, const double* values) const {
  if (!wants(0, first[0]) || !wants(1, first[1])) return;
  const auto place = [&](int k, std::ptrdiff_t index) {
    const std::size_t offset = std::max<std::ptrdiff_t>(0, index - signed_size(window.start[k]));
    return std::min(ceil_div(offset, window.step[k]), window.count[k]);
  };
  const std::size_t begin = place(2, first[2]),
                    size = place(2, first[2] + signed_size(count)) - begin, step = window.step[2];
  if (size == 0) return;
  const std::size_t offset =
      (place(0, first[0]) * window.count[1] + place(1, first[1])) * window.count[2] + begin;
  values += signed_size(window.start[2] + begin * step) - first[2];
  if (step == 1 && !accumulate) return out.store(offset, values, size);
  out.visit([&]<class T>(T* field) {
    for (std::size_t i = 0; i < size; ++i)
      field[offset + i] = static_cast<T>(values[i * step] + (accumulate ? field[offset + i] : 0));
  });
}

}  // namespace bochner
