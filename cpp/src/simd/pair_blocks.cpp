#include "simd/pair_blocks.hpp"

#include "simd/vector.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace {

size_t within(const double* from, const Candidates& candidates, double reach,
              std::uint32_t* numbers, double* out) {
  const Candidates own = candidates;
  const double x0 = from[0], y0 = from[1], z0 = from[2];
  for (size_t i = 0; i < own.count; i += lanes) {
    const Vec dx = load(own.x[0] + i) - x0, dy = load(own.x[1] + i) - y0,
              dz = load(own.x[2] + i) - z0;
    Vec squared{};
    BOCHNER_UNROLL
    for (const double* row : own.metric) {
      const Vec lag = unfused(row[0] * dx) + unfused(row[1] * dy) + unfused(row[2] * dz);
      squared += unfused(lag * lag);
    }
    store(out + i, squared);
  }
  size_t kept = 0;
  for (size_t i = 0; i < own.count; ++i) {
    const double squared = out[kept] = out[i];
    numbers[kept] = own.numbers[i];
    kept += squared < reach * reach ? 1 : 0;
  }
  for (size_t i = 0; i < kept; i += lanes) store(out + i, sqrt(load(out + i)));
  return kept;
}

void distances(const double* from, const double* const* x, size_t count, double* out) {
  const double x0 = from[0], y0 = from[1], z0 = from[2];
  for (size_t i = 0; i < count; i += lanes) {
    const Vec dx = load(x[0] + i) - x0, dy = load(x[1] + i) - y0, dz = load(x[2] + i) - z0;
    store(out + i, sqrt(dx * dx + dy * dy + dz * dz));
  }
}

template <size_t Vectors>
BOCHNER_INLINE void weigh_strip(const PairBlock& block, size_t first, const double* in,
                                double* out) {
  Vec total[Vectors] = {};
  for (size_t j = 0; j < block.rows; ++j) {
    BOCHNER_UNROLL
    for (size_t v = 0; v < Vectors; ++v)
      total[v] += in[j] * load(block.entries + j * block.stride + first + v * lanes);
  }
  BOCHNER_UNROLL
  for (size_t v = 0; v < Vectors; ++v, first += lanes) {
    const size_t left = block.columns - first;
    store(out + first, load(out + first, left) + total[v], left);
  }
}

void weigh_rows(const PairBlock& block, const double* in, size_t in_stride, size_t sets,
                double* out, size_t out_stride) {
  for (size_t s = 0; s < sets; ++s, in += in_stride, out += out_stride) {
    size_t i = 0;
    for (; i + 7 * lanes < block.columns; i += 8 * lanes) weigh_strip<8>(block, i, in, out);
    for (; i + 3 * lanes < block.columns; i += 4 * lanes) weigh_strip<4>(block, i, in, out);
    for (; i + lanes < block.columns; i += 2 * lanes) weigh_strip<2>(block, i, in, out);
    if (i < block.columns) weigh_strip<1>(block, i, in, out);
  }
}

template <size_t Rows>
BOCHNER_INLINE void weigh_across(const PairBlock& block, size_t first, const double* in,
                                 double* out) {
  Vec total[Rows] = {};
  for_vectors(block.columns, [&](size_t i, size_t size) BOCHNER_INLINED {
    const auto inside = iota<Vec>() < static_cast<double>(size);
    const Vec weights = load(in + i);
    BOCHNER_UNROLL
    for (size_t r = 0; r < Rows; ++r) {
      const Vec entries = load(block.entries + (first + r) * block.stride + i);
      total[r] = size == lanes ? total[r] + weights * entries
                 : inside      ? total[r] + weights * entries
                               : total[r];
    }
  });
  BOCHNER_UNROLL
  for (size_t r = 0; r < Rows; ++r) out[first + r] += sum(total[r]);
}

void weigh_columns(const PairBlock& block, const double* in, size_t in_stride, size_t sets,
                   double* out, size_t out_stride) {
  for (size_t s = 0; s < sets; ++s, in += in_stride, out += out_stride) {
    size_t j = 0;
    for (; j + 8 <= block.rows; j += 8) weigh_across<8>(block, j, in, out);
    for (; j < block.rows; ++j) weigh_across<1>(block, j, in, out);
  }
}

}  // namespace

const PairBlockKernels pair_blocks_table{within, distances, weigh_rows, weigh_columns};

}  // namespace bochner::simd::BOCHNER_ISA
