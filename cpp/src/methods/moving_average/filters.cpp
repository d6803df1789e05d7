#include "methods/moving_average/filters.hpp"

#include <cmath>

#include "simd/stencil.hpp"
#include "support/fft.hpp"

namespace bochner {
namespace {

/// Nanoseconds: for a cell's noise, for a tap of the direct sum, and for a cell's transforms.
constexpr double noise_cost = 3.3, tap_cost = 0.11, fourier_cost = 10;
/// The same when only rows are transformed, and for each row of the stencil then.
constexpr double row_fourier_cost = 3, row_cost = 0.12;

int dimension(const Shape& radius) { return 1 + (radius[0] > 0 ? 1 : 0) + (radius[1] > 0 ? 1 : 0); }

class DirectFilter : public Filter {
 public:
  explicit DirectFilter(const Stencil& stencil) : stencil_(stencil) {
    radius = stencil.radius;
    tile = radius[1] > 0 ? Shape{32, 32, 128} : Shape{128, 8, 512};
    if (dimension(radius) == 1) tile[2] = 8192;
  }

  void apply(const CellNoise& noise, const Cell& first, const Shape& shape, const CellSink& sink,
             const Context& context) const override {
    const auto [cells, box] = surroundings(noise, first, shape, context);
    std::vector<std::size_t> offsets;
    std::vector<double> weights, line(shape[2] + simd::StencilKernels::overrun);
    for (std::size_t i = 0; i < stencil_.weights.size(); ++i) {
      if (stencil_.weights[i] == 0) continue;
      const Shape at = unravel(i, stencil_.shape());
      offsets.push_back((at[0] * box[1] + at[1]) * box[2] + at[2]);
      weights.push_back(stencil_.weights[i]);
    }
    for (std::size_t r = 0; r < shape[0] * shape[1]; ++r) {
      const std::size_t i0 = r / shape[1], i1 = r % shape[1];
      simd::stencil().convolve(&cells[(i0 * box[1] + i1) * box[2]], offsets.data(), weights.data(),
                               weights.size(), shape[2], line.data());
      sink.row({first[0] + signed_size(i0), first[1] + signed_size(i1), first[2]}, shape[2],
               line.data());
    }
  }

 private:
  Stencil stencil_;
};

/// Overlap and save. The tiles lie where the grid puts them, not the window.
class FourierFilter : public Filter {
  using Complex = std::complex<double>;
  using Kind = Fft<double>::Kind;

 public:
  FourierFilter(const Stencil& stencil, const Shape& size, bool even, const Context& context)
      : size_(size),
        pitch_((ceil_div(size[2] / 2 + 1, 4) | 1U) * 4),
        response_(stencil.spectrum(size, even, context)),
        to_spectrum_(Kind::from_real, size[2]),
        to_values_(Kind::to_real, size[2]),
        forward_{{{Kind::forward, size[0]}, {Kind::forward, size[1]}}},
        backward_{{{Kind::backward, size[0]}, {Kind::backward, size[1]}}} {
    radius = stencil.radius;
    for (int k = 0; k < 3; ++k) tile[k] = size[k] - 2 * radius[k];
    whole = {true, true, true};
    name = "tiled FFT";
    for (std::size_t i = 0; i < volume(response_.extent()); ++i)
      response_.line(0)[i] /= real_volume(size);
  }

  void apply(const CellNoise& noise, const Cell& first, const Shape& /*shape*/,
             const CellSink& sink, const Context& context) const override {
    const std::size_t rows = size_[0] * size_[1], block = ceil_div(16384, size_[2]);
    const Workspace::Loan storage = workspace_.borrow(sizeof(Complex) * rows * pitch_);
    auto* spectrum = reinterpret_cast<Complex*>(storage->data());
    const Scratch<double> lines(context.threads(), size_[2]);
    const auto row_start = [&](std::size_t r) {
      return Cell{first[0] + signed_size(r / size_[1]) - signed_size(radius[0]),
                  first[1] + signed_size(r % size_[1]) - signed_size(radius[1]),
                  first[2] - signed_size(radius[2])};
    };
    context.part(0, 0.4).for_blocks(rows, block,
                                    [&](std::size_t from, std::size_t count, int worker) {
                                      for (std::size_t r = from; r < from + count; ++r) {
                                        noise.row(row_start(r), size_[2], lines[worker]);
                                        to_spectrum_(lines[worker], spectrum + r * pitch_);
                                      }
                                    });
    if (rows == 1) {
      for (std::size_t k = 0; k <= size_[2] / 2; ++k) spectrum[k] *= response_.line(0)[k];
    } else {
      if (size_[1] > 1) columns(spectrum, 1, &forward_[1], context.part(0.4, 0.5));
      columns(spectrum, 0, nullptr, context.part(0.5, 0.8));
      if (size_[1] > 1) columns(spectrum, 1, &backward_[1], context.part(0.8, 0.9));
    }
    context.part(0.9, 1).for_blocks(
        rows, block, [&](std::size_t from, std::size_t count, int worker) {
          for (std::size_t r = from; r < from + count; ++r) {
            Cell start = row_start(r);
            const auto kept = [&](int k) {
              return start[k] >= first[k] && start[k] < first[k] + signed_size(tile[k]) &&
                     sink.wants(k, start[k]);
            };
            if (!kept(0) || !kept(1)) continue;
            to_values_(spectrum + r * pitch_, lines[worker]);
            start[2] = first[2];
            sink.row(start, tile[2], lines[worker] + radius[2]);
          }
        });
  }

 private:
  /// Transforms along axis 1 by `fft`, or along axis 0 there and back through the response.
  void columns(Complex* spectrum, int axis, const Fft<double>* fft, const Context& context) const {
    constexpr std::size_t group = 4;
    const std::size_t length = size_[axis], half = size_[2] / 2 + 1, groups = ceil_div(half, group);
    const std::size_t stride = axis == 0 ? size_[1] * pitch_ : pitch_,
                      pitch = round_up(length, 4) + 4;
    const Scratch<Complex> scratch(context.threads(), (group + 1) * pitch);
    const Scratch<double> gains(context.threads(), length);
    context.for_blocks(
        size_[1 - axis] * groups, ceil_div(4096, length),
        [&](std::size_t from, std::size_t count, int worker) {
          Complex *lines = scratch[worker], *spare = lines + group * pitch;
          for (std::size_t task = from; task < from + count; ++task) {
            const std::size_t other = task / groups, k2 = task % groups * group;
            Complex* start = spectrum + other * (axis == 0 ? pitch_ : size_[1] * pitch_) + k2;
            for (std::size_t i = 0; i < length; ++i) {
              for (std::size_t c = 0; c < group; ++c)
                copy_value(start + i * stride + c, lines + c * pitch + i);
            }
            for (std::size_t c = 0; c < std::min(group, half - k2); ++c) {
              Complex* line = lines + c * pitch;
              (fft != nullptr ? *fft : forward_[0])(line, spare);
              if (fft != nullptr) {
                std::copy_n(spare, length, line);
                continue;
              }
              response_.read(0, signed_size(other), signed_size(k2 + c), length, gains[worker]);
              for (std::size_t i = 0; i < length; ++i) spare[i] *= gains[worker][i];
              backward_[0](spare, line);
            }
            for (std::size_t i = 0; i < length; ++i) {
              for (std::size_t c = 0; c < group; ++c)
                copy_value(lines + c * pitch + i, start + i * stride + c);
            }
          }
        });
  }

  Shape size_;
  std::size_t pitch_;
  TorusArray response_;
  Fft<double> to_spectrum_, to_values_;
  std::array<Fft<double>, 2> forward_, backward_;
  Workspace workspace_;
};

/// Small tiles stay in the cache and waste little on a small window; all but a margin is kept.
Shape fourier_size(const Shape& radius, const Shape& nodes) {
  constexpr std::array<double, 4> cached{0, 2048, 256, 48};
  const int dim = dimension(radius);
  Shape size{1, 1, 1};
  for (int k = 0; k < 3; ++k) {
    if (radius[k] == 0 && k < 2) continue;
    const double width = 2 * real(radius[k]) + 1;
    const auto side = static_cast<std::size_t>(
        std::max(std::min(cached[dim], 12 * width), (dim == 3 ? 2 : 2.5) * width));
    const std::size_t tiles = ceil_div(nodes[k], fast_size(side) - 2 * radius[k]);
    size[k] = fast_size(ceil_div(nodes[k], tiles) + 2 * radius[k]);
  }
  return size;
}

}  // namespace

std::pair<Buffer<double>, Shape> Filter::surroundings(const CellNoise& noise, const Cell& first,
                                                      const Shape& shape,
                                                      const Context& context) const {
  Shape box{};
  Cell corner{};
  for (int k = 0; k < 3; ++k) {
    box[k] = shape[k] + 2 * radius[k];
    corner[k] = first[k] - signed_size(radius[k]);
  }
  Buffer<double> cells(volume(box) + simd::StencilKernels::overrun);
  noise.box(corner, box, cells.data(), context.part(0, 0));
  std::fill_n(&cells[volume(box)], simd::StencilKernels::overrun, 0.0);
  return {std::move(cells), box};
}

std::unique_ptr<Filter> stationary_filter(const Stencil& stencil, const Shape& nodes, bool even,
                                          const Context& context) {
  const Shape size = fourier_size(stencil.radius, nodes);
  double transformed = 1, padded = 1;
  for (int k = 0; k < 3; ++k) {
    transformed *= real(size[k] * ceil_div(nodes[k], size[k] - 2 * stencil.radius[k]));
    padded *= real(nodes[k] + 2 * stencil.radius[k]);
  }
  const double taps = real(stencil.weights.size() - std::ranges::count(stencil.weights, 0.0));
  const double outputs = real(nodes[0] * nodes[1] * round_up(nodes[2], 32));
  const double directly = 1.1 * noise_cost * padded + tap_cost * taps * outputs,
               whole = transformed * (noise_cost + fourier_cost);
  const double rows = real_volume(stencil.shape()) / real(stencil.shape()[2]);
  const double by_rows = even && rows > 1
                             ? 1.2 * padded * (noise_cost + row_fourier_cost + row_cost * rows)
                             : infinity;
  if (directly < std::min(by_rows, whole)) return std::make_unique<DirectFilter>(stencil);
  if (by_rows < whole && rows < 200) return row_filter(stencil, nodes);
  return std::make_unique<FourierFilter>(stencil, size, even, context);
}

}  // namespace bochner
