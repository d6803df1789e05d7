#include "simd/binning.hpp"

#include "simd/elementary.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace {

struct Measured {
  /// Each pair's lag, then its term.
  double pairs[2 * Binning::most_points + 2];
  uint64_t cells[Binning::most_points];
};

template <PairTerm Term, bool Directed>
void measure(const double* from, const double* const* x, size_t count, const Binning& binning,
             Measured& out) {
  const double x0 = from[0], y0 = from[1], z0 = from[2], own = from[3], per_lag = binning.per_lag;
  const double *xs = x[0], *ys = x[1], *zs = x[2], *values = x[3];
  const Cone cone = binning.cone;
  const Vec last = broadcast(rounder + (Binning::cells - 1));
  for (size_t i = 0; i < count; i += lanes) {
    const Vec dx = load(xs + i) - x0, dy = load(ys + i) - y0, dz = load(zs + i) - z0,
              other = load(values + i);
    Vec lag = sqrt(unfused(dx * dx) + unfused(dy * dy) + unfused(dz * dz));
    if constexpr (Directed) {
      const Vec along = dx * cone.direction[0] + dy * cone.direction[1] + dz * cone.direction[2];
      lag = abs(along) + cone.slack >= cone.cosine * lag ? lag : Vec{};
    }
    store_pairs(out.pairs + 2 * i, lag,
                Term == PairTerm::squared_difference ? (other - own) * (other - own)
                : Term == PairTerm::product          ? other * own
                                                     : sqrt(abs(other - own)));
    const Vec rounded = lag * per_lag + rounder;
    const Bits cell = bits(rounded < last ? rounded : last) & (Binning::cells - 1);
    __builtin_memcpy(out.cells + i, &cell, sizeof cell);
  }
}

template <PairTerm Term>
void measure(const double* from, const double* const* x, size_t count, const Binning& binning,
             Measured& out) {
  (binning.cone.cosine > 0 ? measure<Term, true> : measure<Term, false>)(from, x, count, binning,
                                                                         out);
}

void add_pairs(const double* from, const double* const* x, size_t count, const Binning& binning) {
  Measured measured;
  if (binning.term == PairTerm::squared_difference) {
    measure<PairTerm::squared_difference>(from, x, count, binning, measured);
  } else if (binning.term == PairTerm::product) {
    measure<PairTerm::product>(from, x, count, binning, measured);
  } else {
    measure<PairTerm::root_difference>(from, x, count, binning, measured);
  }

  const std::int16_t* slots = binning.slots;
  Tally* tallies = binning.tallies;
  const auto add = [&](size_t i, size_t copy) BOCHNER_INLINED {
    std::ptrdiff_t slot = slots[measured.cells[i]];
    if (slot < 0) [[unlikely]] {
      for (slot = -1 - slot; measured.pairs[2 * i] > binning.tops[slot];) ++slot;
    }
    using Four = double __attribute__((vector_size(32), may_alias));
    Four both;  // this pair and the next, whose place the count takes
    __builtin_memcpy(&both, measured.pairs + 2 * i, sizeof both);
    reinterpret_cast<Four*>(tallies + slot * Binning::copies)[copy] +=
        Four{0, 1, 2, 3} < 2 ? both : Four{0, 0, 1, 0};
  };
  size_t i = 0;
  for (; i + Binning::copies <= count; i += Binning::copies) {
    BOCHNER_UNROLL
    for (size_t copy = 0; copy < Binning::copies; ++copy) add(i + copy, copy);
  }
  for (; i < count; ++i) add(i, i % Binning::copies);
}

}  // namespace

const BinningKernels binning_table{add_pairs};

}  // namespace bochner::simd::BOCHNER_ISA
