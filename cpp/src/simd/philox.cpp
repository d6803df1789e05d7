#include "simd/philox.hpp"

#include "simd/elementary.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace {

/// Vectors in flight, to hide the latency of the multiplications.
constexpr size_t interleaved = 3;
/// Vectors that pass through each stage together.
constexpr size_t batch = 8 * interleaved;

/// Replaces the block numbers in `low` by the 128 bits (low, high). Each 32-bit word has a lane of
/// its own, whose upper half holds garbage until the end.
void encrypt(uint64_t key, uint64_t stream, size_t vectors, Bits* low, Bits* high) {
  Bits keys[10][2];
  for (uint64_t round = 0; round < 10; ++round) {
    keys[round][0] = Bits{} + (key + round * 0x9E3779B9U);
    keys[round][1] = Bits{} + ((key >> 32U) + round * 0xBB67AE85U);
  }
  for (size_t first = 0; first < vectors; first += interleaved) {
    Bits a[interleaved], b[interleaved], c[interleaved], d[interleaved];
    BOCHNER_UNROLL
    for (size_t w = 0; w < interleaved; ++w) {
      a[w] = low[first + w];
      b[w] = a[w] >> 32;
      c[w] = Bits{} + stream;
      d[w] = c[w] >> 32;
    }
    BOCHNER_UNROLL
    for (const auto& round_key : keys) {
      BOCHNER_UNROLL
      for (size_t w = 0; w < interleaved; ++w) {
        const Bits p = multiply_low_words(a[w], Bits{} + 0xD2511F53U);
        const Bits q = multiply_low_words(c[w], Bits{} + 0xCD9E8D57U);
        a[w] = (q >> 32) ^ (b[w] ^ round_key[0]);
        c[w] = (p >> 32) ^ (d[w] ^ round_key[1]);
        b[w] = q;
        d[w] = p;
      }
    }
    BOCHNER_UNROLL
    for (size_t w = 0; w < interleaved; ++w) {
      low[first + w] = (a[w] & 0xFFFFFFFFU) | (b[w] << 32);
      high[first + w] = (c[w] & 0xFFFFFFFFU) | (d[w] << 32);
    }
  }
}

BOCHNER_INLINE Vec from_one_to_two(Bits random) {
  return from_bits((random >> 12) | bits(broadcast(1)));
}

/// Calls `emit(index of the first block, first vector, second vector)` for `count` blocks.
template <bool Normal, class Blocks, class Emit>
BOCHNER_INLINE void generate(uint64_t key, uint64_t stream, size_t count, Blocks blocks,
                             Emit emit) {
  for (size_t done = 0; done < count; done += batch * lanes) {
    const size_t vectors = smaller(batch, (count - done + lanes - 1) / lanes);
    Bits low[batch], high[batch];
    for (size_t v = 0; v < (vectors + interleaved - 1) / interleaved * interleaved; ++v)
      low[v] = blocks(done + v * lanes);
    encrypt(key, stream, vectors, low, high);
    if constexpr (Normal) {
      // Separate loops keep the dependency chains short enough for the processor to overlap.
      Vec squared[batch];
      for (size_t v = 0; v < vectors; ++v) squared[v] = -2 * log(2 - from_one_to_two(low[v]));
      for (size_t v = 0; v < vectors; ++v) {
        const Vec radius = sqrt(squared[v]);
        const CosSin direction = cos_sin(from_one_to_two(high[v]));
        emit(done + v * lanes, radius * direction.cos, radius * direction.sin);
      }
    } else {
      for (size_t v = 0; v < vectors; ++v) {
        emit(done + v * lanes, from_bits(low[v]), from_bits(high[v]));
      }
    }
  }
}

template <bool Normal, class Out>
void consecutive(uint64_t key, uint64_t stream, uint64_t first, size_t count, Out* out) {
  generate<Normal>(
      key, stream, count, [=](size_t i) { return iota<Bits>() + (first + i); },
      [=](size_t i, Vec a, Vec b) {
        if (i + lanes <= count) return store_pairs(reinterpret_cast<double*>(out + 2 * i), a, b);
        double pairs[2 * lanes];
        store_pairs(pairs, a, b);
        __builtin_memcpy(out + 2 * i, pairs, 2 * (count - i) * sizeof(double));
      });
}

void normals_at(uint64_t key, uint64_t stream, const uint64_t* blocks, size_t count, double* out) {
  generate<true>(
      key, stream, count,
      [=](size_t i) {
        Bits listed{};
        for (size_t lane = 0; lane < lanes && i + lane < count; ++lane)
          listed[lane] = blocks[i + lane];
        return listed;
      },
      [=](size_t i, Vec a, Vec) { store(out + i, a, count - i); });
}

}  // namespace

const PhiloxKernels philox_table{consecutive<false, uint64_t>, consecutive<true, double>,
                                 normals_at};

}  // namespace bochner::simd::BOCHNER_ISA
