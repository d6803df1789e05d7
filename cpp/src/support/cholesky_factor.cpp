#include "support/cholesky_factor.hpp"

#include <algorithm>
#include <cmath>

#include "simd/arrays.hpp"
#include "simd/dense.hpp"
#include "simd/product.hpp"
#include "support/geometry.hpp"
#include "support/memory.hpp"

namespace bochner {
namespace {

constexpr std::size_t panel = 128, block = 192;

}  // namespace

void solve_lower(const double* lower, std::size_t lower_stride, std::size_t rows, double* values,
                 std::size_t stride, std::size_t columns) {
  if (rows == 1) {
    const double inverse = 1 / lower[0];
    for (std::size_t j = 0; j < columns; ++j) values[j] *= inverse;
    return;
  }
  // Halving leaves nearly all the work to large products.
  const std::size_t half = rows > 8 ? round_up(rows / 2, 4) : 1;
  const double* below = lower + half * lower_stride;
  solve_lower(lower, lower_stride, half, values, stride, columns);
  if (half > 1) {
    simd::product().add({rows - half, columns, half, below, lower_stride, values, stride,
                         values + half * stride, stride, -1});
  } else {
    for (std::size_t r = 1; r < rows; ++r)
      simd::arrays().add_scaled(values, -lower[r * lower_stride], columns, values + r * stride);
  }
  solve_lower(below + half, lower_stride, rows - half, values + half * stride, stride, columns);
}

void mirror_upper(double* matrix, std::size_t size, std::size_t stride, const Context& context) {
  context.for_blocks(size, 64, [=](std::size_t first, std::size_t count, int) {
    for (std::size_t j = 0; j < first + count; ++j) {
      for (std::size_t i = std::max(first, j + 1); i < first + count; ++i)
        matrix[i * stride + j] = matrix[j * stride + i];
    }
  });
}

bool factor_in_place(double* matrix, std::size_t size, std::size_t stride, double least_pivot,
                     const Context& context) {
  const Buffer<double> transposed(size * panel);
  const auto done = [&](std::size_t rows) { return 1 - std::pow(1 - real(rows) / real(size), 3); };
  for (std::size_t first = 0; first < size; first += panel) {
    const std::size_t rows = std::min(panel, size - first), rest = size - first - rows;
    double* corner = matrix + first * stride + first;
    const auto transpose = [&](std::size_t from, std::size_t count) {
      for (std::size_t k = 0; k < rows; ++k) {
        for (std::size_t j = from; j < from + count; ++j)
          transposed[j * panel + k] = corner[k * stride + j];
      }
    };
    if (!simd::dense().factor(corner, rows, rows, stride, least_pivot)) return false;
    transpose(0, rows);
    const Context step = context.part(done(first), done(first + rows));
    step.part(0, 0).for_blocks(rest, block, [&](std::size_t from, std::size_t count, int) {
      solve_lower(transposed.data(), panel, rows, corner + rows + from, stride, count);
      transpose(rows + from, count);
    });
    step.for_blocks(rest, block, [&](std::size_t from, std::size_t count, int) {
      const std::size_t i = rows + from;
      simd::product().add({count, rest - from, rows, &transposed[i * panel], panel, corner + i,
                           stride, corner + i * stride + i, stride, -1});
    });
  }
  return true;
}

}  // namespace bochner
