#include "simd/product.hpp"

#include "simd/vector.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace {

// A tile of 4 x 3 vectors fills 16 registers, and its panel of B fits in the first-level cache.
constexpr size_t tile_rows = 4, tile_vectors = 3, tile_columns = tile_vectors * lanes;
constexpr size_t panel_depth = 128;

template <size_t Rows>
BOCHNER_INLINE void add_tile(const Product& p, const double* a, const Vec (*panel)[tile_vectors],
                             size_t depth, double* c, size_t columns) {
  Vec total[Rows][tile_vectors] = {};
  for (size_t k = 0; k < depth; ++k) {
    BOCHNER_UNROLL
    for (size_t r = 0; r < Rows; ++r) {
      const Vec entry = broadcast(a[r * p.a_stride + k]);
      BOCHNER_UNROLL
      for (size_t v = 0; v < tile_vectors; ++v) total[r][v] += entry * panel[k][v];
    }
  }
  BOCHNER_UNROLL
  for (size_t r = 0; r < Rows; ++r) {
    BOCHNER_UNROLL
    for (size_t v = 0; v < tile_vectors; ++v) {
      if (v * lanes >= columns) continue;
      double* to = c + r * p.c_stride + v * lanes;
      const size_t left = columns - v * lanes;
      store(to, load(to, left) + p.factor * total[r][v], left);
    }
  }
}

void add(const Product& p) {
  Vec panel[panel_depth][tile_vectors];
  for (size_t k0 = 0; k0 < p.depth; k0 += panel_depth) {
    const size_t depth = smaller(panel_depth, p.depth - k0);
    for (size_t j = 0; j < p.columns; j += tile_columns) {
      const size_t columns = p.columns - j;
      for (size_t k = 0; k < depth; ++k) {
        const double* from = p.b + (k0 + k) * p.b_stride + j;
        BOCHNER_UNROLL
        for (size_t v = 0; v < tile_vectors; ++v) {
          panel[k][v] = v * lanes < columns ? load(from + v * lanes, columns - v * lanes) : Vec{};
        }
      }
      size_t i = 0;
      for (; i + tile_rows <= p.rows; i += tile_rows) {
        add_tile<tile_rows>(p, p.a + i * p.a_stride + k0, panel, depth, p.c + i * p.c_stride + j,
                            columns);
      }
      for (; i < p.rows; ++i) {
        add_tile<1>(p, p.a + i * p.a_stride + k0, panel, depth, p.c + i * p.c_stride + j, columns);
      }
    }
  }
}

}  // namespace

const ProductKernels product_table{add};

}  // namespace bochner::simd::BOCHNER_ISA
