#include "simd/lane_systems.hpp"

#include "simd/vector.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace lane {
namespace {

/// The side of the tiles that are kept in registers.
constexpr size_t tile = 3;

template <class T>
BOCHNER_INLINE T* row_of(T* triangle, size_t i) {
  return triangle + i * (i + 1) / 2 * lanes;
}

void differences(const double* x, size_t size, double* triangle) {
  for (size_t i = 0; i < size; ++i) {
    const Vec own = load(x + i * lanes);
    for (size_t j = 0; j <= i; ++j, triangle += lanes) store(triangle, own - load(x + j * lanes));
  }
}

template <int Dim>
bool distances_in(const double* const* x, const double* const* rows, size_t size,
                  double* triangle) {
  double matrix[Dim][Dim];
  const double* axes[Dim];
  for (int e = 0; e < Dim * Dim; ++e) matrix[e / Dim][e % Dim] = rows[e / Dim][e % Dim];
  for (int k = 0; k < Dim; ++k) axes[k] = x[k];
  Bits coincide{};
  for (size_t i = 0; i < size * lanes; i += lanes, triangle += lanes) {
    Vec own[Dim];
    for (int k = 0; k < Dim; ++k) own[k] = load(axes[k] + i);
    for (size_t j = 0; j < i; j += lanes, triangle += lanes) {
      Vec lag[Dim], squared{};
      for (int k = 0; k < Dim; ++k) lag[k] = own[k] - load(axes[k] + j);
      for (const auto& row : matrix) {
        Vec entry = row[0] * lag[0];
        for (int k = 1; k < Dim; ++k) entry += row[k] * lag[k];
        squared += entry * entry;
      }
      coincide |= squared == 0;
      store(triangle, sqrt(squared));
    }
    store(triangle, Vec{});
  }
  return any(coincide);
}

bool distances(int dim, const double* const* x, const double* const* rows, size_t size,
               double* triangle) {
  return (dim == 1   ? distances_in<1>
          : dim == 2 ? distances_in<2>
                     : distances_in<3>)(x, rows, size, triangle);
}

void take_increments(double* triangle, size_t size) {
  for (size_t i = size - 1; i > 0; --i) {
    double* row = row_of(triangle, i);
    const Vec shift = load(triangle) - load(row);
    for (size_t j = 1; j <= i; ++j)
      store(row + j * lanes, load(row + j * lanes) - load(row_of(triangle, j)) + shift);
    store(row, Vec{});
  }
}

/// Finishes the tile at row i and column j, left of the diagonal.
template <size_t Rows>
BOCHNER_INLINE void finish_tile(double* triangle, size_t i, size_t j) {
  Vec rest[Rows][tile];
  BOCHNER_UNROLL
  for (size_t n = 0; n < Rows * tile; ++n)
    rest[n / tile][n % tile] = load(row_of(triangle, i + n / tile) + (j + n % tile) * lanes);
  for (size_t k = 0; k < j * lanes; k += lanes) {
    BOCHNER_UNROLL
    for (size_t n = 0; n < Rows * tile; ++n) {
      rest[n / tile][n % tile] -=
          load(row_of(triangle, i + n / tile) + k) * load(row_of(triangle, j + n % tile) + k);
    }
  }
  BOCHNER_UNROLL
  for (size_t c = 0; c < tile; ++c) {
    const double* above = row_of(triangle, j + c) + j * lanes;
    BOCHNER_UNROLL
    for (size_t r = 0; r < Rows; ++r) {
      for (size_t k = 0; k < c; ++k) rest[r][c] -= rest[r][k] * load(above + k * lanes);
      rest[r][c] *= load(above + c * lanes);
      store(row_of(triangle, i + r) + (j + c) * lanes, rest[r][c]);
    }
  }
}

template <size_t Rows>
BOCHNER_INLINE void finish_rows(double* triangle, size_t i, Vec least, double* pivots) {
  for (size_t j = 0; j < i; j += tile) finish_tile<Rows>(triangle, i, j);
  Vec rest[Rows][Rows] = {};
  for (size_t k = 0; k < i * lanes; k += lanes) {
    BOCHNER_UNROLL
    for (size_t r = 0; r < Rows; ++r) {
      BOCHNER_UNROLL
      for (size_t c = 0; c <= r; ++c)
        rest[r][c] -= load(row_of(triangle, i + r) + k) * load(row_of(triangle, i + c) + k);
    }
  }
  BOCHNER_UNROLL
  for (size_t r = 0; r < Rows; ++r) {
    double* own = row_of(triangle, i + r) + i * lanes;
    BOCHNER_UNROLL
    for (size_t c = 0; c <= r; ++c) {
      rest[r][c] += load(own + c * lanes);
      for (size_t k = 0; k < c; ++k) rest[r][c] -= rest[r][k] * rest[c][k];
      if (c < r) {
        rest[r][c] *= rest[c][c];
      } else {
        store(pivots + (i + r) * lanes, rest[r][r]);
        rest[r][r] = rest[r][r] > least ? 1 / sqrt(rest[r][r]) : Vec{};
      }
      store(own + c * lanes, rest[r][c]);
    }
  }
}

void factor(double* triangle, size_t size, const double* least, double* pivots) {
  size_t i = 0;
  for (; i + tile <= size; i += tile) finish_rows<tile>(triangle, i, load(least), pivots);
  if (size - i == 2) finish_rows<2>(triangle, i, load(least), pivots);
  if (size - i == 1) finish_rows<1>(triangle, i, load(least), pivots);
}

void forward(const double* triangle, size_t size, double* x) {
  for (size_t i = 0; i < size * lanes; i += lanes, triangle += i) {
    Vec even = load(x + i), odd{};
    size_t k = 0;
    for (; k + lanes < i; k += 2 * lanes) {
      even -= load(triangle + k) * load(x + k);
      odd -= load(triangle + k + lanes) * load(x + k + lanes);
    }
    if (k < i) even -= load(triangle + k) * load(x + k);
    store(x + i, (even + odd) * load(triangle + i));
  }
}

void backward(const double* triangle, size_t size, double* x) {
  for (size_t i = size; i-- > 0;) {
    const double* row = row_of(triangle, i);
    const Vec found = load(x + i * lanes) * load(row + i * lanes);
    store(x + i * lanes, found);
    for (size_t k = i * lanes; k > 0; k -= lanes)
      store(x + k - lanes, load(x + k - lanes) - found * load(row + k - lanes));
  }
}

}  // namespace
}  // namespace lane

const LaneSystemKernels lane_systems_table{
    lanes,        lane::differences, lane::distances, lane::take_increments,
    lane::factor, lane::forward,     lane::backward};

}  // namespace bochner::simd::BOCHNER_ISA
