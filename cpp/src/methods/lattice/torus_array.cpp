#include "methods/lattice/torus_array.hpp"

#include <algorithm>

#include "support/fft.hpp"
#include "support/synthesis.hpp"

namespace bochner {
namespace {

Shape stored_extent(const Shape& torus, bool even) {
  return {even ? torus[0] / 2 + 1 : torus[0], even ? torus[1] / 2 + 1 : torus[1], torus[2] / 2 + 1};
}

/// Read with its axes reversed, the array is a half spectrum, and the result has its layout.
Synthesis<double> reversed(const Shape& torus) {
  return {{torus[2], torus[1], torus[0]}, {torus[2] / 2 + 1, torus[1], torus[0]}};
}

std::size_t wrap(std::ptrdiff_t index, std::size_t size) {
  const auto period = static_cast<std::ptrdiff_t>(size);
  return (index % period + period) % period;
}

}  // namespace

TorusArray::TorusArray(const Shape& torus, bool even)
    : torus_(torus), extent_(stored_extent(torus, even)), even_(even), values_(volume(extent_)) {}

double TorusArray::bytes(const Shape& torus, bool even) {
  return sizeof(double) * real_volume(stored_extent(torus, even));
}

double TorusArray::transform_bytes(const Shape& torus, bool even) {
  return even ? 2 * sizeof(std::complex<double>) * real(std::ranges::max(torus))
              : reversed(torus).work_bytes();
}

void TorusArray::read(std::ptrdiff_t j0, std::ptrdiff_t j1, std::ptrdiff_t j2, std::size_t count,
                      double* out) const {
  const std::size_t period = torus_[0];
  const bool mirrored = wrap(j2, torus_[2]) >= extent_[2];
  std::size_t k1 = wrap(mirrored ? -j1 : j1, torus_[1]);
  if (k1 >= extent_[1]) k1 = torus_[1] - k1;
  const double* stored = line(wrap(mirrored ? -j2 : j2, torus_[2]) * extent_[1] + k1);
  for (std::size_t k0 = wrap(j0, period); count > 0;) {
    // A run that goes straight through the stored line, or backward.
    const bool backward = even_ ? k0 >= extent_[0] : mirrored && k0 > 0;
    const std::size_t end = backward ? period : mirrored && !even_ ? 1 : extent_[0];
    const std::size_t run = std::min(count, end - k0);
    out = backward
              ? std::reverse_copy(stored + period - k0 - run + 1, stored + period - k0 + 1, out)
              : std::copy_n(stored + k0, run, out);
    count -= run;
    k0 = (k0 + run) % period;
  }
}

void TorusArray::cosine_transform(int axis, const Context& context) {
  // Two real, even lines share one complex transform: FFTW's own cosine transform is slower.
  using Complex = std::complex<double>;
  constexpr std::size_t group = 8;
  const std::size_t period = torus_[axis], stored = extent_[axis], total = values_.size() / stored;
  const std::size_t stride = axis == 0 ? 1 : axis == 1 ? extent_[0] : extent_[0] * extent_[1];
  const std::size_t pitch = round_up(period, 4) + 4, pairs = std::min(group, total + 1) / 2;
  const std::size_t block = group * ceil_div(16384, group * period);
  const Context team =
      context.with_threads(static_cast<int>(std::min<std::size_t>(ceil_div(total, block), 1024)));
  const Fft<double> fft(Fft<double>::Kind::forward, period);
  const Scratch<Complex> scratch(team.threads(), (pairs + 1) * pitch);
  team.for_blocks(total, block, [&](std::size_t begin, std::size_t size, int worker) {
    Complex* buffers = scratch[worker];
    for (std::size_t first = begin; first < begin + size; first += group) {
      std::array<double*, group> start{};
      for (std::size_t c = 0; c < group; ++c) {
        const std::size_t q = std::min(first + c, total - 1);
        start[c] = &values_[q / stride * stride * stored + q % stride];
      }
      // Most lines of a compact covariance are 0.
      const auto is_zero = [](double x) { return x == 0; };
      if (axis == 0 && std::all_of(start.front(), start.back() + stored, is_zero)) continue;
      for (std::size_t j = 0; j < stored; ++j) {
        if (j + 16 < stored) {
          __builtin_prefetch(start.front() + (j + 16) * stride);
          __builtin_prefetch(start.back() + (j + 16) * stride);
        }
        for (std::size_t p = 0; p < pairs; ++p) {
          buffers[(p + 1) * pitch + j] = {start[2 * p][j * stride], start[2 * p + 1][j * stride]};
        }
      }
      for (std::size_t p = 0; p < pairs; ++p) {
        Complex* in = buffers + (p + 1) * pitch;
        std::reverse_copy(in + 1, in + 1 + period - stored, in + stored);
        fft(in, buffers + p * pitch);
      }
      for (std::size_t j = 0; j < stored; ++j) {
        for (std::size_t p = 0; p < pairs; ++p) {
          start[2 * p][j * stride] = buffers[p * pitch + j].real();
          start[2 * p + 1][j * stride] = buffers[p * pitch + j].imag();
        }
      }
    }
  });
}

void TorusArray::transform(const Context& context) {
  if (even_) {
    for (int axis = 0; axis < 3; ++axis) {
      if (torus_[axis] > 1) cosine_transform(axis, context.step(axis, 3));
    }
    return;
  }
  const Synthesis<double> synthesis = reversed(torus_);
  const Buffer<std::byte> work(static_cast<std::size_t>(synthesis.work_bytes()));
  const auto source = [&](std::size_t j1, std::size_t j0, std::complex<double>* column, int) {
    const std::size_t plane = extent_[0] * extent_[1];
    const double* direct = line(j1) + j0;
    const double* mirror = line((torus_[1] - j1) % torus_[1]) + (torus_[0] - j0) % torus_[0];
    for (std::size_t j2 = 0; j2 < extent_[2]; ++j2) column[j2] = direct[j2 * plane];
    for (std::size_t j2 = extent_[2]; j2 < torus_[2]; ++j2)
      column[j2] = mirror[(torus_[2] - j2) * plane];
  };
  const auto sink = [&](std::size_t offset, const double* values, std::size_t count) {
    std::copy_n(values, count, &values_[offset]);
  };
  synthesis.run(source, sink, work.data(), context);
}

}  // namespace bochner
