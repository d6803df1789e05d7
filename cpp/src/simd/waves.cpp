#include "simd/waves.hpp"

#include "simd/elementary.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace {

/// Vectors of points that take each wave together: enough chains to fill the pipelines.
constexpr size_t ways = lanes == 8 ? 8 : 6;
/// Waves whose constants stay in the first-level cache while the points pass.
constexpr size_t wave_block = 256;

BOCHNER_INLINE Vec exact_turns(Vec a, Vec b) {
  const Vec product = a * b;
  const Vec rest = product_error(a, b, product) + product * 0x1p-52;
  // `fraction` reads the product's bits, so no compiler fuses it and loses its rounding.
  return fraction(product) + rest;
}

template <int Dim, bool Exact>
void add_block(const WaveArrays& waves, size_t first, size_t count, const double* const* x,
               size_t points, double* out) {
  // cos(pi r) for |r| <= 1/2, in powers of r^2, fitted for the least error in its square.
  constexpr double cosine[] = {0.9999999999462217, -4.934802179252337, 4.0587108178339255,
                               -1.335234295353966, 0.2350574113122439, -0.024619463925112654};
  // With c = sqrt(2 a) cos(pi r), a wave is c^2 - a: no sign to find, and no factor to apply.
  constexpr size_t terms = sizeof cosine / sizeof(double);
  double scaled[wave_block][terms], offset = 0;
  for (size_t l = 0; l < count; ++l) {
    const double root = __builtin_sqrt(2 * waves.amplitude[first + l]);
    for (size_t p = 0; p < terms; ++p) scaled[l][p] = root * cosine[p];
    offset += waves.amplitude[first + l];
  }
  for (size_t i = 0; i < points; i += ways * lanes) {
    Vec at[Dim][ways], total[ways] = {};
    for (size_t w = 0; w < ways; ++w) {
      const size_t from = i + w * lanes;
      for (int k = 0; k < Dim; ++k) {
        at[k][w] = from < points ? load(x[k] + from, points - from) : Vec{};
      }
    }
    for (size_t l = first; l < first + count; ++l) {
      Vec squared[ways];
      BOCHNER_UNROLL
      for (size_t w = 0; w < ways; ++w) {
        Vec turns = broadcast(waves.phase[l]);
        BOCHNER_UNROLL
        for (int k = 0; k < Dim; ++k) {
          const Vec frequency = broadcast(waves.frequency[k][l]);
          turns += Exact ? exact_turns(frequency, at[k][w]) : frequency * at[k][w];
        }
        const Vec r = turns - nearest_integer(turns);
        squared[w] = r * r;
      }
      Vec values[ways];
      polynomials(squared, scaled[l - first], values);
      BOCHNER_UNROLL
      for (size_t w = 0; w < ways; ++w) total[w] += values[w] * values[w];
    }
    for (size_t w = 0; w < ways; ++w) {
      const size_t to = i + w * lanes;
      if (to < points)
        store(out + to, load(out + to, points - to) + (total[w] - offset), points - to);
    }
  }
}

template <bool Exact>
void add_cosines(const WaveArrays& waves, const double* const* x, size_t points, double* out) {
  const auto add = waves.dim == 1   ? add_block<1, Exact>
                   : waves.dim == 2 ? add_block<2, Exact>
                                    : add_block<3, Exact>;
  for (size_t first = 0; first < waves.count; first += wave_block) {
    add(waves, first, smaller(wave_block, waves.count - first), x, points, out);
  }
}

void add_turns(double a, const double* b, size_t count, double* phase) {
  for (size_t i = 0; i < count; i += lanes) {
    const Vec turns = fraction(exact_turns(broadcast(a), load(b + i, count - i)));
    store(phase + i, load(phase + i, count - i) + turns, count - i);
  }
}

void cosines_and_sines(const double* turns, size_t count, double* cos, double* sin) {
  for (size_t i = 0; i < count; i += lanes) {
    const CosSin result = cos_sin(load(turns + i, count - i));
    store(cos + i, result.cos, count - i);
    store(sin + i, result.sin, count - i);
  }
}

}  // namespace

const WaveKernels waves_table{add_cosines<false>, add_cosines<true>, add_turns, cosines_and_sines};

}  // namespace bochner::simd::BOCHNER_ISA
