// For a stencil of few rows, each of them even: only rows are transformed, and their spectra are
// summed directly, which spares the transposes. The gains are real, so two stretches of a row share
// one transform as its real and imaginary parts.

#include "methods/moving_average/filters.hpp"
#include "simd/stencil.hpp"
#include "support/fft.hpp"

namespace bochner {
namespace {

class RowFilter : public Filter {
  using Complex = std::complex<double>;
  using Kind = Fft<double>::Kind;
  static constexpr std::size_t group = simd::StencilKernels::blended_rows;

 public:
  RowFilter(const Stencil& stencil, std::size_t length)
      : length_(length),
        kept_(length - 2 * stencil.radius[2]),
        pitch_((ceil_div(length, 4) | 1U) * 4),
        taps_(stencil.weights.size() / stencil.shape()[2] / 2 + 1),
        forward_(Kind::forward, length),
        backward_(Kind::backward, length),
        gains_(taps_ * 2 * pitch_) {
    radius = stencil.radius;
    tile = radius[1] > 0 ? Shape{32, 32, 2 * kept_} : Shape{192, 1, 2 * kept_};
    whole = {false, false, true};
    name = "FFT along rows";
    const std::size_t width = stencil.shape()[2];
    const Buffer<Complex> line(length), spectrum(length);
    for (std::size_t t = 0; t < taps_; ++t) {
      std::fill_n(line.data(), length, 0.0);
      for (std::size_t j = 0; j < width; ++j)
        line[(j + length - radius[2]) % length] = stencil.weights[(taps_ - 1 + t) * width + j];
      forward_(line.data(), spectrum.data());
      // The middle row is its own mirror image, and is counted twice.
      const double factor = (t == 0 ? 0.5 : 1) / real(length);
      for (std::size_t i = 0; i < 2 * pitch_; ++i)
        gains_[t * 2 * pitch_ + i] = i / 2 < length ? factor * spectrum[i / 2].real() : 0;
    }
  }

  void apply(const CellNoise& noise, const Cell& first, const Shape& shape, const CellSink& sink,
             const Context& context) const override {
    const std::size_t across = shape[1] + 2 * radius[1], rows = (shape[0] + 2 * radius[0]) * across;
    const std::size_t width = 2 * radius[1] + 1, lag = radius[0] * across + radius[1];
    const auto cell = [&](std::size_t r, std::size_t before) {
      return Cell{first[0] + signed_size(r / across - radius[0]),
                  first[1] + signed_size(r % across - radius[1]), first[2] - signed_size(before)};
    };
    std::vector<std::size_t> offsets(taps_);
    for (std::size_t t = 0; t < taps_; ++t)
      offsets[t] =
          2 * pitch_ * ((t + radius[1]) / width * across + (t + radius[1]) % width - radius[1]);
    const Buffer<Complex> spectra((rows + 2 * group + 1) * pitch_);
    Complex *blended = &spectra[(rows + group) * pitch_], *pairs = blended + group * pitch_;
    std::fill_n(&spectra[rows * pitch_], group * pitch_, 0.0);
    std::vector<double> line(kept_ + length_);
    for (std::size_t next = 0, r = lag; r + lag < rows; r += group) {
      context.checkpoint(real(r) / real(rows));
      // Rows are transformed just before they are needed, and are then still in the cache.
      for (; next < std::min(rows, r + group + lag); ++next) {
        noise.row(cell(next, radius[2]), line.size(), line.data());
        interleave(line.data(), &line[kept_], length_, reinterpret_cast<double*>(pairs));
        forward_(pairs, &spectra[next * pitch_]);
        std::fill(&spectra[next * pitch_ + length_], &spectra[(next + 1) * pitch_], 0.0);
      }
      simd::stencil().blend(reinterpret_cast<double*>(&spectra[r * pitch_]), offsets.data(),
                            gains_.data(), taps_, 2 * pitch_, reinterpret_cast<double*>(blended));
      for (std::size_t i = r; i < std::min(r + group, rows - lag); ++i) {
        if (i % across < radius[1] || i % across >= across - radius[1]) continue;
        backward_(blended + (i - r) * pitch_, pairs);
        separate(reinterpret_cast<double*>(pairs + radius[2]), kept_, line.data(), &line[kept_]);
        sink.row(cell(i, 0), 2 * kept_, line.data());
      }
    }
  }

 private:
  static void interleave(const double* a, const double* b, std::size_t count,
                         double* __restrict pairs) {
    for (std::size_t i = 0; i < count; ++i)
      std::tie(pairs[2 * i], pairs[2 * i + 1]) = std::pair(a[i], b[i]);
  }

  static void separate(const double* pairs, std::size_t count, double* __restrict a,
                       double* __restrict b) {
    for (std::size_t i = 0; i < count; ++i)
      std::tie(a[i], b[i]) = std::pair(pairs[2 * i], pairs[2 * i + 1]);
  }

  std::size_t length_, kept_, pitch_, taps_;
  Fft<double> forward_, backward_;
  Buffer<double> gains_;
};

}  // namespace

std::unique_ptr<Filter> row_filter(const Stencil& stencil, const Shape& nodes) {
  const std::size_t margin = 2 * stencil.radius[2];
  return std::make_unique<RowFilter>(
      stencil,
      fast_size(std::min(std::max<std::size_t>(128, 5 * margin), ceil_div(nodes[2], 2) + margin)));
}

}  // namespace bochner
