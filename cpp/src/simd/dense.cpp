#include "simd/dense.hpp"

#include "simd/vector.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace {

/// Rows that are worked on together: one alone would wait on its own sums.
constexpr size_t block = 4;

/// Takes the rows above off a tile that begins in row r.
template <size_t Rows, size_t Vectors>
BOCHNER_INLINE void eliminate(double* matrix, size_t stride, size_t r, size_t column) {
  Vec total[Rows][Vectors];
  double* tile = matrix + r * stride + column;
  BOCHNER_UNROLL
  for (size_t n = 0; n < Rows * Vectors; ++n)
    total[n / Vectors][n % Vectors] = load(tile + n / Vectors * stride + n % Vectors * lanes);
  for (const double* above = matrix; above != matrix + r * stride; above += stride) {
    BOCHNER_UNROLL
    for (size_t i = 0; i < Rows; ++i) {
      BOCHNER_UNROLL
      for (size_t v = 0; v < Vectors; ++v)
        total[i][v] -= above[r + i] * load(above + column + v * lanes);
    }
  }
  BOCHNER_UNROLL
  for (size_t n = 0; n < Rows * Vectors; ++n)
    store(tile + n / Vectors * stride + n % Vectors * lanes, total[n / Vectors][n % Vectors]);
}

/// Finishes `Rows` rows from row r, whose corner on the diagonal is factored as scalars.
template <size_t Rows>
BOCHNER_INLINE bool factor_rows(double* matrix, size_t r, size_t columns, size_t stride,
                                double least_pivot) {
  const size_t first = r / lanes * lanes;
  size_t column = first;
  for (; column + 2 * lanes < columns; column += 3 * lanes)
    eliminate<Rows, 3>(matrix, stride, r, column);
  if (column + lanes < columns) {
    eliminate<Rows, 2>(matrix, stride, r, column);
  } else if (column < columns) {
    eliminate<Rows, 1>(matrix, stride, r, column);
  }

  // The roots come last, so that no pivot waits for one.
  double* rows = matrix + r * stride;
  double corner[Rows][Rows], ratio[Rows][Rows], scale[Rows];
  BOCHNER_UNROLL
  for (size_t i = 0; i < Rows; ++i) {
    BOCHNER_UNROLL
    for (size_t j = i; j < Rows; ++j) {
      corner[i][j] = rows[i * stride + r + j];
      for (size_t k = 0; k < i; ++k) corner[i][j] -= ratio[k][i] * corner[k][j];
    }
    if (!(corner[i][i] > least_pivot)) return false;
    const double inverse = 1 / corner[i][i];
    for (size_t j = i + 1; j < Rows; ++j) ratio[i][j] = corner[i][j] * inverse;
    scale[i] = __builtin_sqrt(inverse);
  }
  for (column = first; column < columns; column += lanes) {
    Vec row[Rows];
    BOCHNER_UNROLL
    for (size_t i = 0; i < Rows; ++i) {
      row[i] = load(rows + i * stride + column);
      for (size_t k = 0; k < i; ++k) row[i] -= ratio[k][i] * row[k];
      store(rows + i * stride + column, row[i] * scale[i]);
    }
  }
  return true;
}

bool factor(double* matrix, size_t rows, size_t columns, size_t stride, double least_pivot) {
  size_t r = 0;
  for (; r + block <= rows; r += block) {
    if (!factor_rows<block>(matrix, r, columns, stride, least_pivot)) return false;
  }
  for (; r < rows; ++r) {
    if (!factor_rows<1>(matrix, r, columns, stride, least_pivot)) return false;
  }
  return true;
}

/// Solves for `Rows` unknowns from number r. Those not yet known, and those past the end, are 0.
template <size_t Rows>
BOCHNER_INLINE void substitute_rows(const double* matrix, size_t r, size_t rows, size_t stride,
                                    double* out) {
  const double* first = matrix + r * stride;
  Vec known[Rows] = {};
  for (size_t j = r + Rows; j < rows; j += lanes) {
    BOCHNER_UNROLL
    for (size_t i = 0; i < Rows; ++i) known[i] += load(first + i * stride + j) * load(out + j);
  }
  double found[Rows];
  BOCHNER_UNROLL
  for (size_t n = 1; n <= Rows; ++n) {
    const size_t i = Rows - n;
    const double* row = first + i * stride;
    double rest = row[rows] - sum(known[i]);
    for (size_t k = Rows - 1; k > i; --k) rest -= row[r + k] * found[k];
    found[i] = rest * (1 / row[r + i]);
  }
  __builtin_memcpy(out + r, found, sizeof found);
}

void substitute(const double* matrix, size_t rows, size_t stride, double* out) {
  store(out + rows, Vec{});
  size_t r = rows;
  for (; r % block != 0; --r) substitute_rows<1>(matrix, r - 1, rows, stride, out);
  for (; r > 0; r -= block) substitute_rows<block>(matrix, r - block, rows, stride, out);
}

void differences(const double* x, size_t size, double* packed) {
  for (size_t i = 0; i < size; packed += size - i++) {
    const double own = x[i];
    for (size_t j = i; j < size; j += lanes) store(packed + j - i, load(x + j) - own);
  }
}

void unpack(const double* packed, size_t size, size_t stride, double* matrix) {
  for (size_t i = 0; i < size; packed += size - i++, matrix += stride) {
    // What pads the row at each end must be finite.
    store(matrix + i / block * block / lanes * lanes, Vec{});
    store(matrix + i / lanes * lanes, Vec{});
    store(matrix + size, Vec{});
    for (size_t j = i; j < size; j += lanes) store(matrix + j, load(packed + j - i));
  }
}

void subtract_products(const double* x, const double* y, size_t size, size_t stride,
                       double* matrix) {
  for (size_t j = 0; j < size; j += lanes) {
    const auto inside = iota<Vec>() < static_cast<double>(size - j);
    const Vec across_x = inside ? load(x + j) : Vec{}, across_y = inside ? load(y + j) : Vec{};
    double* entries = matrix + j;
    for (size_t i = 0; i < smaller(size, j + lanes); ++i, entries += stride)
      store(entries, load(entries) - x[i] * across_y - y[i] * across_x);
  }
}

void add_products(const double* x, const double* y, size_t count, double* row) {
  for_vectors(count, [=](size_t i, size_t size) BOCHNER_INLINED {
    store(row + i, load(row + i, size) + load(x + i, size) * load(y + i, size), size);
  });
}

void add_two(double a, const double* x, double b, const double* y, size_t count, double* row) {
  for (size_t i = 0; i < count; i += lanes) {
    const size_t left = count - i;
    store(row + i, load(row + i, left) + a * load(x + i, left) + b * load(y + i, left), left);
  }
}

}  // namespace

const DenseKernels dense_table{factor,       substitute, differences, unpack, subtract_products,
                               add_products, add_two};

}  // namespace bochner::simd::BOCHNER_ISA
