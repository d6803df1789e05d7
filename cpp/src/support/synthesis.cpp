#include "support/synthesis.hpp"

#include <algorithm>

#include "support/fft.hpp"
#include "support/memory.hpp"

namespace bochner {
namespace {

/// Values for one task, about 100 microseconds of work.
constexpr std::size_t task_values = 16384;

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
        half_(size_[2] / 2 + 1),
        stride_(row_stride(size_)),
        work_(reinterpret_cast<Complex*>(work)) {}

  /// Complex values between rows: an odd number of cache lines, so that rows use all cache sets.
  static std::size_t row_stride(const Shape& size) {
    return (ceil_div(round_up(size[1], size[1] > 1 ? group : 1) * (size[2] / 2 + 1), group) | 1U) *
           group;
  }

  void line(const typename Synthesis<T>::Source& source,
            const typename Synthesis<T>::Sink& sink) const {
    Complex* out = work_ + round_up(size_[0], group);
    source(0, 0, work_, 0);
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
                             if (k1 >= size_[1] || k2 >= half_) continue;
                             source(k1, k2, in, worker);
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
    const Scratch<Complex> lines(context.threads(), padded);
    const Scratch<Complex> planes(context.threads(), size_[1] > 1 ? keep_[1] * pitch : 0);
    const Scratch<T> values(context.threads(), size_[2]);
    const std::size_t block = ceil_div(task_values, stride_);
    context.for_blocks(keep_[0], block, [&](std::size_t first, std::size_t count, int worker) {
      for (std::size_t i0 = first; i0 < first + count; ++i0) {
        Complex* rows = work_ + i0 * stride_;
        if (size_[1] > 1) {
          Complex *line = lines[worker], *plane = planes[worker];
          for (std::size_t k2 = 0; k2 < half_; ++k2) {
            middle(rows + k2 * padded, line);
            for (std::size_t i1 = 0; i1 < keep_[1]; ++i1)
              plane[i1 * pitch + k2] = line[node(1, i1)];
          }
          rows = plane;
        }
        for (std::size_t i1 = 0; i1 < keep_[1]; ++i1) {
          last(rows + i1 * pitch, values[worker]);
          const std::size_t offset = (i0 * keep_[1] + i1) * keep_[2];
          const std::size_t run = std::min(keep_[2], size_[2] - first_[2]);
          sink(offset, values[worker] + first_[2], run);
          if (run < keep_[2]) sink(offset + run, values[worker], keep_[2] - run);
        }
      }
    });
  }

 private:
  [[nodiscard]] std::size_t node(int axis, std::size_t kept) const {
    const std::size_t index = first_[axis] + kept;
    return index < size_[axis] ? index : index - size_[axis];
  }

  /// Lines along the middle axis are padded to keep them aligned.
  [[nodiscard]] std::size_t middle_pitch() const {
    return size_[1] > 1 ? round_up(size_[1], group) : 1;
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

  Shape size_, keep_, first_;
  std::size_t half_, stride_;
  Complex* work_;
};

}  // namespace

template <class T>
double Synthesis<T>::work_bytes() const {
  if (size[1] == 1 && size[2] == 1) return sizeof(Complex) * (2 * static_cast<double>(size[0]) + 8);
  return sizeof(Complex) * static_cast<double>(keep[0]) *
         static_cast<double>(Passes<T>::row_stride(size));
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
