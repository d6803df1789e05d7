#pragma once

// The vector type of one instruction set, and the few operations that need intrinsics.

#include <cstddef>
#include <cstdint>

#ifdef __x86_64__
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#if BOCHNER_LANES == 8 && defined(__AVX512F__)
#define BOCHNER_X86(name) _mm512_##name
#define BOCHNER_X86_INTEGERS __m512i
#elif BOCHNER_LANES == 4 && defined(__AVX2__)
#define BOCHNER_X86(name) _mm256_##name
#define BOCHNER_X86_INTEGERS __m256i
#elif BOCHNER_LANES == 2 && defined(__SSE2__)
#define BOCHNER_X86(name) _mm_##name
#define BOCHNER_X86_INTEGERS __m128i
#endif

#define BOCHNER_INLINE [[gnu::always_inline]] inline
#define BOCHNER_INLINED __attribute__((always_inline))
#define BOCHNER_UNROLL _Pragma("GCC unroll 16")

namespace bochner::simd::BOCHNER_ISA {

using std::size_t;
using std::uint64_t;

constexpr size_t lanes = BOCHNER_LANES;
using Vec = double __attribute__((vector_size(8 * BOCHNER_LANES)));
using Bits = uint64_t __attribute__((vector_size(8 * BOCHNER_LANES)));

BOCHNER_INLINE size_t smaller(size_t a, size_t b) { return a < b ? a : b; }
BOCHNER_INLINE Vec broadcast(double x) { return x - Vec{}; }
BOCHNER_INLINE Bits bits(Vec x) { return __builtin_bit_cast(Bits, x); }
BOCHNER_INLINE Vec from_bits(Bits x) { return __builtin_bit_cast(Vec, x); }
BOCHNER_INLINE Vec abs(Vec x) { return from_bits(bits(x) << 1 >> 1); }

BOCHNER_INLINE Vec load(const double* from) {
  Vec x;
  __builtin_memcpy(&x, from, sizeof x);
  return x;
}

BOCHNER_INLINE void store(double* to, Vec x) { __builtin_memcpy(to, &x, sizeof x); }

/// Loads up to `count` values; any further lanes repeat the first.
BOCHNER_INLINE Vec load(const double* from, size_t count) {
  if (count >= lanes) return load(from);
  Vec x = broadcast(from[0]);
  for (size_t lane = 1; lane < count; ++lane) x[lane] = from[lane];
  return x;
}

BOCHNER_INLINE void store(double* to, Vec x, size_t count) {
  if (count >= lanes) return store(to, x);
  for (size_t lane = 0; lane < count; ++lane) to[lane] = x[lane];
}

/// Calls `body(first, size)` for each vector of `count` values. Only the last pays for being
/// partial.
template <class Body>
BOCHNER_INLINE void for_vectors(size_t count, Body body) {
  size_t i = 0;
  for (; i + lanes <= count; i += lanes) body(i, lanes);
  if (i < count) body(i, count - i);
}

/// The lanes 0, 1, 2, ...
template <class Vector>
BOCHNER_INLINE Vector iota() {
  Vector x{};
  BOCHNER_UNROLL
  for (size_t lane = 0; lane < lanes; ++lane) x[lane] = lane;
  return x;
}

BOCHNER_INLINE double sum(Vec x) {
  double total = x[0] + x[1];
  BOCHNER_UNROLL
  for (size_t lane = 2; lane < lanes; lane += 2) total += x[lane] + x[lane + 1];
  return total;
}

/// Whether a comparison holds in some lane.
BOCHNER_INLINE bool any(Bits mask) {
#if defined(BOCHNER_X86) && BOCHNER_LANES < 8
  return BOCHNER_X86(movemask_pd)(from_bits(mask)) != 0;
#else
  uint64_t all = 0;
  for (size_t lane = 0; lane < lanes; ++lane) all |= mask[lane];
  return all != 0;
#endif
}

/// Keeps a product from being fused into a sum, where ties must fall alike on every processor.
BOCHNER_INLINE Vec unfused(Vec x) {
#ifdef BOCHNER_X86
  asm("" : "+v"(x));
#elif defined(__aarch64__)
  asm("" : "+w"(x));
#else
  asm("" : "+m"(x));
#endif
  return x;
}

/// Stores a0 b0 a1 b1 ...
BOCHNER_INLINE void store_pairs(double* to, Vec a, Vec b) {
#ifdef __clang__
#define BOCHNER_SHUFFLE(...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define BOCHNER_SHUFFLE(...) __builtin_shuffle(a, b, Bits{__VA_ARGS__})
#endif
#if BOCHNER_LANES == 2
  store(to, BOCHNER_SHUFFLE(0, 2));
  store(to + lanes, BOCHNER_SHUFFLE(1, 3));
#elif BOCHNER_LANES == 4
  store(to, BOCHNER_SHUFFLE(0, 4, 1, 5));
  store(to + lanes, BOCHNER_SHUFFLE(2, 6, 3, 7));
#else
  store(to, BOCHNER_SHUFFLE(0, 8, 1, 9, 2, 10, 3, 11));
  store(to + lanes, BOCHNER_SHUFFLE(4, 12, 5, 13, 6, 14, 7, 15));
#endif
}

BOCHNER_INLINE Vec sqrt(Vec x) {
#if BOCHNER_LANES == 8 && defined(BOCHNER_X86)
  return _mm512_maskz_sqrt_pd(0xFF, x);  // the plain form draws a false warning from GCC 12
#elif defined(BOCHNER_X86)
  return BOCHNER_X86(sqrt_pd)(x);
#elif defined(__aarch64__)
  return vsqrtq_f64(x);
#else
  for (size_t lane = 0; lane < lanes; ++lane) x[lane] = __builtin_sqrt(x[lane]);
  return x;
#endif
}

/// The 64-bit products of the low 32 bits of each lane.
BOCHNER_INLINE Bits multiply_low_words(Bits a, Bits b) {
#ifdef BOCHNER_X86
  const auto x = __builtin_bit_cast(BOCHNER_X86_INTEGERS, a);
  const auto y = __builtin_bit_cast(BOCHNER_X86_INTEGERS, b);
#if BOCHNER_LANES == 8
  return __builtin_bit_cast(Bits, _mm512_maskz_mul_epu32(0xFF, x, y));
#else
  return __builtin_bit_cast(Bits, BOCHNER_X86(mul_epu32)(x, y));
#endif
#elif defined(__aarch64__)
  return (Bits)vmull_u32(vmovn_u64((uint64x2_t)a), vmovn_u64((uint64x2_t)b));
#else
  return (a & 0xFFFFFFFFU) * (b & 0xFFFFFFFFU);
#endif
}

/// a b - product exactly, where `product` is a b rounded.
BOCHNER_INLINE Vec product_error(Vec a, Vec b, Vec product) {
#if defined(BOCHNER_X86) && defined(__FMA__)
  return BOCHNER_X86(fmsub_pd)(a, b, product);
#elif defined(__FMA__) || defined(__aarch64__)
  for (size_t lane = 0; lane < lanes; ++lane)
    a[lane] = __builtin_fma(a[lane], b[lane], -product[lane]);
  return a;
#else
  // Dekker's product, on halves rounded to 26 bits.
  const auto high = [](Vec x) { return from_bits((bits(x) + (1U << 26U)) >> 27 << 27); };
  const Vec a1 = high(a), a2 = a - a1, b1 = high(b), b2 = b - b1;
  return ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2;
#endif
}

}  // namespace bochner::simd::BOCHNER_ISA
