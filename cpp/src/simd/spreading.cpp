#include "simd/spreading.hpp"

#include "simd/vector.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace {

/// The cells that a window covers around a position, and their weights.
template <class Weights>
struct Footprint {
  static constexpr size_t vectors = (Weights::width + lanes - 1) / lanes;
  size_t first = 0;
  Vec weight[vectors];

  BOCHNER_INLINE void place(const Weights& weights, double position) {
    const double edge = position - 0.5 * Weights::width;
    const auto below = static_cast<std::int64_t>(edge);
    first = below + 1;
    const Vec offset = broadcast(1 - 2 * (edge - static_cast<double>(below)));
    const Vec squared = offset * offset;
    BOCHNER_UNROLL
    for (size_t v = 0; v < vectors; ++v) {
      // Even and odd powers apart: two chains of half the length.
      Vec even = load(weights.coefficients[Weights::terms - 2] + v * lanes);
      Vec odd = load(weights.coefficients[Weights::terms - 1] + v * lanes);
      BOCHNER_UNROLL
      for (size_t power = Weights::terms - 2; power > 0; power -= 2) {
        even = even * squared + load(weights.coefficients[power - 2] + v * lanes);
        odd = odd * squared + load(weights.coefficients[power - 1] + v * lanes);
      }
      weight[v] = even + odd * offset;
    }
  }

  BOCHNER_INLINE double operator[](size_t cell) const { return weight[cell / lanes][cell % lanes]; }
};

void spread(const SpreadingWeights& weights, const Spreading& job) {
  using Cells = Footprint<SpreadingWeights>;
  constexpr size_t width = SpreadingWeights::width;
  const size_t rows = job.position[1] != nullptr ? width : 1,
               planes = job.position[2] != nullptr ? width : 1;
  const size_t owners = job.owners, size1 = job.size1, pitch = job.column_pitch;
  Cells cells[3];
  for (Cells& along : cells) along.weight[0] = broadcast(1);
  for (size_t l = 0; l < job.count; ++l) {
    for (int k = 0; k < 3; ++k) {
      if (job.position[k] != nullptr) cells[k].place(weights, job.position[k][l]);
    }
    double pairs[2 * Cells::vectors * lanes];
    BOCHNER_UNROLL
    for (size_t v = 0; v < Cells::vectors; ++v) {
      store_pairs(pairs + 2 * v * lanes, cells[0].weight[v] * job.real[l],
                  cells[0].weight[v] * job.imaginary[l]);
    }
    const size_t first1 = cells[1].first >= size1 ? cells[1].first - size1 : cells[1].first;
    // `owners` is a power of two.
    for (size_t p = (job.owner - cells[2].first) & (owners - 1); p < planes; p += owners) {
      double* plane = job.grid + (cells[2].first + p) * size1 * pitch + 2 * cells[0].first;
      for (size_t r = 0, k1 = first1; r < rows; ++r, k1 = k1 + 1 == size1 ? 0 : k1 + 1) {
        const Vec factor = broadcast(cells[2][p] * cells[1][r]);
        double* column = plane + k1 * pitch;
        BOCHNER_UNROLL
        for (size_t i = 0; i < 2 * width; i += lanes)
          store(column + i, load(column + i) + factor * load(pairs + i));
      }
    }
  }
}

template <int Dim>
void interpolate_in(const InterpolationWeights& weights, const Interpolation& job,
                    const double* const* x, size_t count, double* out) {
  using Cells = Footprint<InterpolationWeights>;
  constexpr size_t width = InterpolationWeights::width;
  for (size_t i = 0; i < count; ++i) {
    Cells cells[Dim];
    const double* corner = job.grid;
    BOCHNER_UNROLL
    for (int k = 0; k < Dim; ++k) {
      cells[k].place(weights, x[k][i] * job.cells_per_unit[k] + job.centre[k]);
      corner += cells[k].first * job.stride[k];
    }
    Vec total[Cells::vectors] = {};
    for (size_t p = 0; p < (Dim == 3 ? width : 1); ++p) {
      Vec plane[Cells::vectors] = {};
      BOCHNER_UNROLL
      for (size_t r = 0; r < (Dim > 1 ? width : 1); ++r) {
        const double* row = corner + p * job.stride[0] + r * job.stride[Dim == 3 ? 1 : 0];
        const Vec factor = broadcast(Dim > 1 ? cells[Dim == 3 ? 1 : 0][r] : 1);
        BOCHNER_UNROLL
        for (size_t v = 0; v < Cells::vectors; ++v) plane[v] += factor * load(row + v * lanes);
      }
      BOCHNER_UNROLL
      for (size_t v = 0; v < Cells::vectors; ++v)
        total[v] += (Dim == 3 ? cells[0][p] : 1) * plane[v];
    }
    Vec weighted{};
    BOCHNER_UNROLL
    for (size_t v = 0; v < Cells::vectors; ++v) weighted += total[v] * cells[Dim - 1].weight[v];
    out[i] = sum(weighted);
  }
}

void interpolate(const InterpolationWeights& weights, const Interpolation& job,
                 const double* const* x, size_t count, double* out) {
  if (job.dim == 1) return interpolate_in<1>(weights, job, x, count, out);
  if (job.dim == 2) return interpolate_in<2>(weights, job, x, count, out);
  interpolate_in<3>(weights, job, x, count, out);
}

}  // namespace

const SpreadingKernels spreading_table{spread, interpolate};

}  // namespace bochner::simd::BOCHNER_ISA
