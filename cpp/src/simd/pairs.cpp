#include "simd/pairs.hpp"

#include "simd/elementary.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace {

void offer(const double* const* x, const std::uint32_t* indices, size_t count, Shortlists& lists) {
  const size_t last = lists.length - 1;
  for (size_t i = 0; i < count; ++i) {
    BOCHNER_UNROLL
    for (size_t v = 0; v < Shortlists::size; v += lanes) {
      const Vec dx = x[0][i] - load(lists.point[0] + v), dy = x[1][i] - load(lists.point[1] + v),
                dz = x[2][i] - load(lists.point[2] + v);
      Vec index = broadcast(indices[i]),
          squared = unfused(dx * dx) + unfused(dy * dy) + unfused(dz * dz);
      squared = index == load(lists.point[3] + v) ? broadcast(__builtin_inf()) : squared;
      if (!any(__builtin_bit_cast(Bits, squared <= load(lists.squared_distance[last] + v))))
        continue;
      for (size_t rank = 0; rank <= last; ++rank) {
        const Vec held = load(lists.squared_distance[rank] + v),
                  held_index = load(lists.index[rank] + v);
        const auto nearer = (squared < held) | ((squared == held) & (index < held_index));
        store(lists.squared_distance[rank] + v, nearer ? squared : held);
        store(lists.index[rank] + v, nearer ? index : held_index);
        squared = nearer ? held : squared;
        index = nearer ? held_index : index;
      }
    }
  }
}

void squared_distances(const double* from, const double* const* x, size_t count, double* out) {
  const double x0 = from[0], y0 = from[1], z0 = from[2];
  for (size_t i = 0; i < count; i += lanes) {
    const Vec dx = load(x[0] + i) - x0, dy = load(x[1] + i) - y0, dz = load(x[2] + i) - z0;
    store(out + i, unfused(dx * dx) + unfused(dy * dy) + unfused(dz * dz));
  }
}

void ranks(const float* values, size_t count, std::int32_t* out) {
  using Floats = float __attribute__((vector_size(sizeof(Vec))));
  using Counts = std::int32_t __attribute__((vector_size(sizeof(Vec))));
  constexpr size_t ways = PairKernels::ranked_together / (2 * lanes);
  for (size_t i = 0; i < count; i += PairKernels::ranked_together) {
    Floats own[ways];
    Counts below[ways] = {};
    __builtin_memcpy(own, values + i, sizeof own);
    for (size_t j = 0; j < count; ++j) {
      BOCHNER_UNROLL
      for (size_t w = 0; w < ways; ++w) below[w] -= values[j] < own[w];
    }
    __builtin_memcpy(out + i, below, sizeof below);
  }
}

double invert_pairs(double* a, double* b, double* c, size_t count) {
  // Mantissas are multiplied and exponents added, so that one logarithm serves 256 values.
  constexpr uint64_t one = 0x3FF0000000000000U;
  Vec total{}, product = broadcast(1);
  Bits exponents{};
  for (size_t i = 0; i < count; i += lanes) {
    const size_t left = count - i;
    const Vec first = load(a + i, left), second = load(b + i, left), both = load(c + i, left);
    const Vec determinant = first * second - both * both, inverse = 1 / determinant;
    store(a + i, second * inverse, left);
    store(b + i, first * inverse, left);
    store(c + i, -both * inverse, left);
    total += determinant > 1e-15 * first * second ? Vec{} : broadcast(__builtin_inf());
    const Bits counted = bits(iota<Vec>() < static_cast<double>(left) ? determinant : broadcast(1));
    product *= from_bits((counted << 12 >> 12) | one);
    exponents += (counted >> 52) - 1023;
    if (i / lanes % 256 == 255) {
      total += log(product);
      product = broadcast(1);
    }
  }
  uint64_t exponent = 0;
  for (size_t lane = 0; lane < lanes; ++lane) exponent += exponents[lane];
  return sum(total + log(product)) +
         0.6931471805599453 * static_cast<double>(static_cast<std::int64_t>(exponent));
}

void apply_pairs(const double* a, const double* b, const double* c, const double* ends,
                 size_t count, double* __restrict out) {
  for (size_t i = 0; i < count; ++i) out[i] = a[i] * ends[i] + c[i] * ends[count + i];
  for (size_t i = 0; i < count; ++i) out[count + i] = c[i] * ends[i] + b[i] * ends[count + i];
}

void sinh_arcsinh(const double* x, double factor, double shift, size_t count, double* out,
                  double* log_slope) {
  constexpr size_t block = 64 * lanes;
  for (size_t first = 0; first < count; first += block) {
    const size_t size = smaller(block, count - first);
    // Three short loops overlap better than one long chain.
    Vec cosh_before[block / lanes], growth[block / lanes];
    for (size_t i = 0, v = 0; i < size; i += lanes, ++v) {
      const Vec value = load(x + first + i, size - i);
      cosh_before[v] = sqrt(1 + value * value);
      const Vec angle = log(abs(value) + cosh_before[v]);
      growth[v] = factor * (value < 0 ? -angle : angle) + shift;
    }
    for (size_t i = 0, v = 0; i < size; i += lanes, ++v) {
      const Vec rising = exp(abs(growth[v]) < 709 ? abs(growth[v]) : broadcast(709)),
                falling = 1 / rising;
      store(out + first + i, (growth[v] < 0 ? falling - rising : rising - falling) / 2, size - i);
      growth[v] = (rising + falling) / 2;
    }
    for (size_t i = 0, v = 0; log_slope != nullptr && i < size; i += lanes, ++v) {
      store(log_slope + first + i, log(factor * growth[v] / cosh_before[v]), size - i);
    }
  }
}

}  // namespace

const PairKernels pairs_table{offer,        squared_distances, ranks,
                              invert_pairs, apply_pairs,       sinh_arcsinh};

}  // namespace bochner::simd::BOCHNER_ISA
