#pragma once

// Elementary functions on vectors. The coefficients are Chebyshev fits made with mpmath.

#include "simd/vector.hpp"

namespace bochner::simd::BOCHNER_ISA {

/// Adding this rounds |x| < 2^51 to an integer, which then stands in the low bits.
constexpr double rounder = 0x1.8p52;

/// For |x| below 2^51.
BOCHNER_INLINE Vec nearest_integer(Vec x) {
#if defined(BOCHNER_X86) && BOCHNER_LANES == 4
  return _mm256_round_pd(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
#else
  return (x + rounder) - rounder;
#endif
}

template <size_t Count>
BOCHNER_INLINE Vec polynomial(Vec x, const double (&coefficients)[Count]) {
  Vec value = broadcast(coefficients[Count - 1]);
  BOCHNER_UNROLL
  for (size_t i = Count - 1; i > 0; --i) value = value * x + coefficients[i - 1];
  return value;
}

/// The same for several vectors, a step at a time, so that their chains overlap.
template <size_t Ways, size_t Count>
BOCHNER_INLINE void polynomials(const Vec (&x)[Ways], const double (&coefficients)[Count],
                                Vec (&values)[Ways]) {
  BOCHNER_UNROLL
  for (Vec& value : values) value = broadcast(coefficients[Count - 1]);
  BOCHNER_UNROLL
  for (size_t i = Count - 1; i > 0; --i) {
    BOCHNER_UNROLL
    for (size_t w = 0; w < Ways; ++w) values[w] = values[w] * x[w] + coefficients[i - 1];
  }
}

/// x less its nearest integer, for any finite x.
BOCHNER_INLINE Vec fraction(Vec x) {
  const Vec shift = from_bits((bits(x) >> 63 << 63) | bits(broadcast(0x1p52)));
  return abs(x) < 0x1p52 ? x - ((x + shift) - shift) : Vec{};
}

/// For positive, normal x.
BOCHNER_INLINE Vec log(Vec x) {
  constexpr double series[] = {0.666666666666667,  0.39999999999899505, 0.28571428625975487,
                               0.2222221113479508, 0.18182889125261723, 0.15331721600556042,
                               0.14616449685043406};
  constexpr uint64_t root_half = 0x3FE6A09E667F3BCDU, one = 0x3FF0000000000000U;
  const Bits shifted = bits(x) + (one - root_half);
  const Vec exponent = from_bits((shifted >> 52) | bits(broadcast(0x1p52))) - (0x1p52 + 1023);
  const Vec mantissa = from_bits((shifted << 12 >> 12) + root_half);
  const Vec s = (mantissa - 1) / (mantissa + 1), z = s * s;
  return exponent * 0.6931471805599453 + s * (2 + z * polynomial(z, series));
}

/// In place, for x up to 709; results that would be subnormal are 0.
template <size_t Ways>
BOCHNER_INLINE void exps(Vec (&x)[Ways]) {
  constexpr double series[] = {1,
                               1,
                               0.5000000000000001,
                               0.16666666666666669,
                               0.041666666666624164,
                               0.008333333333330065,
                               0.0013888888917196719,
                               0.00019841269863040545,
                               2.4801521322368692e-05,
                               2.7557268480310024e-06,
                               2.7620075879983367e-07,
                               2.5100375832561234e-08};
  Vec shifted[Ways], r[Ways], values[Ways];
  BOCHNER_UNROLL
  for (size_t w = 0; w < Ways; ++w) {
    shifted[w] = x[w] * 1.4426950408889634 + rounder;
    const Vec k = shifted[w] - rounder;
    r[w] = (x[w] - k * 0x1.62e42fee00000p-1) - k * 0x1.a39ef35793c76p-33;
  }
  polynomials(r, series, values);
  BOCHNER_UNROLL
  for (size_t w = 0; w < Ways; ++w)
    x[w] = x[w] > -708 ? from_bits(bits(values[w]) + (bits(shifted[w]) << 52)) : Vec{};
}

BOCHNER_INLINE Vec exp(Vec x) {
  Vec one[] = {x};
  exps(one);
  return one[0];
}

struct CosSin {
  Vec cos, sin;
};

/// Of an angle in turns, below 2^49.
BOCHNER_INLINE CosSin cos_sin(Vec turns) {
  constexpr double cosine[] = {1.0,
                               -1.2337005501361513,
                               0.25366950789986475,
                               -0.02086348073494657,
                               0.000919259950041661,
                               -2.520013526428479e-05,
                               4.6552961874867623e-07};
  constexpr double sine[] = {1.5707963267948966,    -0.6459640975062443,   0.07969262624604301,
                             -0.004681754132340976, 0.0001604411507421909, -3.59864335298231e-06,
                             5.633933781537854e-08};
  const Vec shifted = turns * 4 + rounder, r = turns * 4 - (shifted - rounder), z = r * r;
  const Bits quadrant = bits(shifted);
  const Bits c = bits(polynomial(z, cosine)), s = bits(r * polynomial(z, sine));
  const Bits swap = (c ^ s) & (0 - (quadrant & 1));
  return {from_bits(c ^ swap ^ ((quadrant + 1) >> 1 << 63)),
          from_bits(s ^ swap ^ (quadrant >> 1 << 63))};
}

}  // namespace bochner::simd::BOCHNER_ISA
