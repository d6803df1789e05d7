#include "support/synthesis.hpp"

#include <algorithm>

#include "support/fft.hpp"
#include "support/memory.hpp"

namespace bochner {
namespace {

/// Values for one task, about 100 microseconds of work.
constexpr std::size_t task_values = 16384;

/// Turns the `band` frequencies of a short period into those of a longer one; `to` may be `from`.
template <class Complex>
void widen(const Complex* from, std::size_t band, std::size_t size, Complex* to) {
  const std::size_t negative = band / 2, rest = band - negative;
  std::copy_backward(from + rest, from + band, to + size);
  if (to != from) std::copy_n(from, rest, to);
  std::fill(to + rest, to + size - negative, Complex{});
}

template <class T>
class Passes {
  using Complex = std::complex<T>;
  using Kind = typename Fft<T>::Kind;
  /// Columns are transposed in groups that fill whole cache lines.
  static constexpr std::size_t group = 64 / sizeof(Complex);

 public:
  Passes(const Synthesis<T>& synthesis, std::byte* work)
      : size_(synthesis.size),
        keep_(synthesis.keep),
        first_(synthesis.first),
        band_(synthesis.band),
        half_(band_[2] / 2 + 1),
        stride_(row_stride(band_)),
        work_(reinterpret_cast<Complex*>(work)) {}

  /// Complex values between rows: an odd number of cache lines, so that rows use all cache sets.
  static std::size_t row_stride(const Shape& size) {
    return (ceil_div(round_up(size[1], size[1] > 1 ? group : 1) * (size[2] / 2 + 1), group) | 1U) *
           group;
  }

  void line(const typename Synthesis<T>::Source& source,
            const typename Synthesis<T>::Sink& sink) const {
    Complex* out = work_ + round_up(size_[0], group);
    column(source, 0, 0, work_, 0);
    Fft<T>(Kind::backward, size_[0])(work_, out);
    T* values = reinterpret_cast<T*>(work_);
    for (std::size_t i = 0; i < keep_[0]; ++i) values[i] = out[node(0, i)].real();
    sink(0, values, keep_[0]);
  }

  /// Transforms along axis 0, into work[i0][k2][k1].
  void columns(const typename Synthesis<T>::Source& source, const Context& context) const {
    const Fft<T> fft(Kind::backward, size_[0]);
    const std::size_t pitch = round_up(size_[0], group) + group, padded = middle_pitch();
    const Scratch<Complex> scratch(context.threads(), (group + 1) * pitch);
    const std::size_t block = group * ceil_div(task_values, group * size_[0]);
    context.for_blocks(padded * half_, block,
                       [&](std::size_t begin, std::size_t count, int worker) {
                         Complex* in = scratch[worker];
                         Complex* out = in + pitch;
                         for (std::size_t first = begin; first < begin + count; first += group) {
                           for (std::size_t c = 0; c < group; ++c) {
                             const std::size_t k1 = (first + c) % padded, k2 = (first + c) / padded;
                             if (k1 >= band_[1] || k2 >= half_) continue;
                             column(source, k1, k2, in, worker);
                             fft(in, out + c * pitch);
                           }
                           transpose(out, pitch, work_ + first);
                         }
                       });
  }

  /// Transforms along axes 1 and 2, one slab of the work array at a time.
  void slabs(const typename Synthesis<T>::Sink& sink, const Context& context) const {
    const Fft<T> middle(Kind::backward, size_[1]), last(Kind::to_real, size_[2]);
    const std::size_t padded = middle_pitch(), pitch = round_up(half_, group);
    const std::size_t half = size_[2] / 2 + 1;
    const Scratch<Complex> lines(context.threads(), size_[1]),
        widened(context.threads(), std::max(size_[1], half));
    const Scratch<Complex> planes(context.threads(), size_[1] > 1 ? keep_[1] * pitch : 0);
    const Scratch<T> values(context.threads(), size_[2]);
    const std::size_t block = ceil_div(task_values, size_[1] * half);
    context.for_blocks(keep_[0], block, [&](std::size_t first, std::size_t count, int worker) {
      for (std::size_t i0 = first; i0 < first + count; ++i0) {
        Complex *rows = work_ + i0 * stride_, *wide = widened[worker];
        if (size_[1] > 1) {
          Complex *line = lines[worker], *plane = planes[worker];
          for (std::size_t k2 = 0; k2 < half_; ++k2) {
            if (band_[1] < size_[1]) widen(rows + k2 * padded, band_[1], size_[1], wide);
            middle(band_[1] < size_[1] ? wide : rows + k2 * padded, line);
            for (std::size_t i1 = 0; i1 < keep_[1]; ++i1)
              plane[i1 * pitch + k2] = line[node(1, i1)];
          }
          rows = plane;
        }
        for (std::size_t i1 = 0; i1 < keep_[1]; ++i1) {
          if (half_ < half)
            std::fill(std::copy_n(rows + i1 * pitch, half_, wide), wide + half, Complex{});
          last(half_ < half ? wide : rows + i1 * pitch, values[worker]);
          const std::size_t offset = (i0 * keep_[1] + i1) * keep_[2];
          const std::size_t run = std::min(keep_[2], size_[2] - first_[2]);
          sink(offset, values[worker] + first_[2], run);
          if (run < keep_[2]) sink(offset + run, values[worker], keep_[2] - run);
        }
      }
    });
  }

 private:
  void column(const typename Synthesis<T>::Source& source, std::size_t k1, std::size_t k2,
              Complex* out, int worker) const {
    source(k1, k2, out, worker);
    if (band_[0] < size_[0]) widen(out, band_[0], size_[0], out);
  }

  [[nodiscard]] std::size_t node(int axis, std::size_t kept) const {
    const std::size_t index = first_[axis] + kept;
    return index < size_[axis] ? index : index - size_[axis];
  }

  /// Lines along the middle axis are padded to keep them aligned.
  [[nodiscard]] std::size_t middle_pitch() const {
    return band_[1] > 1 ? round_up(band_[1], group) : 1;
  }

  void transpose(const Complex* columns, std::size_t pitch, Complex* rows) const {
    constexpr std::size_t ahead = 16;
    const std::size_t count = keep_[0], stride = stride_;
    for (std::size_t i = 0; i < count; ++i) {
      if (i + ahead < count) __builtin_prefetch(rows + (i + ahead) * stride, 1);
      const Complex* from = columns + node(0, i);
      for (std::size_t c = 0; c < group; ++c) {
        copy_value(from + c * pitch, rows + i * stride + c);
      }
    }
  }

  Shape size_, keep_, first_, band_;
  std::size_t half_, stride_;
  Complex* work_;
};

}  // namespace

template <class T>
double Synthesis<T>::work_bytes() const {
  if (size[1] == 1 && size[2] == 1) return sizeof(Complex) * (2 * static_cast<double>(size[0]) + 8);
  return sizeof(Complex) * static_cast<double>(keep[0]) *
         static_cast<double>(Passes<T>::row_stride(band));
}

template <class T>
void Synthesis<T>::run(const Source& source, const Sink& sink, std::byte* work,
                       const Context& context) const {
  const Passes<T> passes(*this, work);
  if (size[1] == 1 && size[2] == 1) return passes.line(source, sink);
  const Context team = volume(size) < 4 * task_values ? context.with_threads(1) : context;
  passes.columns(source, team.part(0, 0.65));
  passes.slabs(sink, team.part(0.65, 1));
}

template struct Synthesis<double>;
template struct Synthesis<float>;

}  // namespace bochner
