// The transpose of a Synthesis.

#include <algorithm>

#include "support/fft.hpp"
#include "support/memory.hpp"
#include "support/synthesis.hpp"

namespace bochner {

void analyze(const Shape& size, const Shape& keep, const double* values, const ColumnSink& sink,
             const Context& context) {
  using Complex = std::complex<double>;
  using Kind = Fft<double>::Kind;
  constexpr std::size_t group = 4;  // a cache line
  const std::size_t half = size[2] / 2 + 1, slab = half * size[1];
  const Context team = volume(size) < 65536 ? context.with_threads(1) : context;

  // Along axes 2 and 1, into work[i0][k2][k1].
  const Buffer<Complex> work(keep[0] * slab);
  const Fft<double> last(Kind::from_real, size[2]), middle(Kind::forward, size[1]),
      first(Kind::forward, size[0]);
  const Scratch<double> rows(team.threads(), size[2]);
  const Scratch<Complex> in(team.threads(), size[1]), out(team.threads(), std::max(size[1], half));
  team.part(0, 0.4).for_blocks(
      keep[0], ceil_div(16384, slab), [&](std::size_t begin, std::size_t count, int worker) {
        for (std::size_t i0 = begin; i0 < begin + count; ++i0) {
          Complex* plane = &work[i0 * slab];
          for (std::size_t i1 = 0; i1 < keep[1]; ++i1) {
            const double* row = values + (i0 * keep[1] + i1) * keep[2];
            std::fill(std::copy_n(row, keep[2], rows[worker]), rows[worker] + size[2], 0.0);
            last(rows[worker], out[worker]);
            for (std::size_t k2 = 0; k2 < half; ++k2)
              copy_value(out[worker] + k2, plane + k2 * size[1] + i1);
          }
          for (std::size_t k2 = 0; k2 < half && size[1] > 1; ++k2) {
            std::fill(std::copy_n(plane + k2 * size[1], keep[1], in[worker]), in[worker] + size[1],
                      Complex{});
            middle(in[worker], out[worker]);
            std::copy_n(out[worker], size[1], plane + k2 * size[1]);
          }
        }
      });

  const std::size_t pitch = round_up(size[0], group) + group, width = std::min(group, slab);
  const Context columns_team =
      team.with_threads(static_cast<int>(std::min<std::size_t>(slab, 1024)));
  const Scratch<Complex> scratch(columns_team.threads(), (width + 1) * pitch);
  columns_team.part(0.4, 1).for_blocks(
      slab, group * ceil_div(4096, size[0]), [&](std::size_t begin, std::size_t count, int worker) {
        Complex *columns = scratch[worker], *spectrum = columns + width * pitch;
        for (std::size_t c0 = begin; c0 < begin + count; c0 += group) {
          const std::size_t taken = std::min(group, slab - c0);
          for (std::size_t i0 = 0; i0 < keep[0]; ++i0) {
            if (i0 + 16 < keep[0]) __builtin_prefetch(&work[(i0 + 16) * slab + c0]);
            for (std::size_t c = 0; c < taken; ++c)
              copy_value(&work[i0 * slab + c0 + c], columns + c * pitch + i0);
          }
          for (std::size_t c = 0; c < taken; ++c) {
            std::fill(columns + c * pitch + keep[0], columns + c * pitch + size[0], Complex{});
            first(columns + c * pitch, spectrum);
            sink((c0 + c) % size[1], (c0 + c) / size[1], spectrum);
          }
        }
      });
}

}  // namespace bochner
