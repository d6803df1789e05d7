#include "support/cholesky_factor.hpp"

#include <cmath>

#include "simd/arrays.hpp"
#include "simd/product.hpp"
#include "support/geometry.hpp"
#include "support/memory.hpp"

namespace bochner {
namespace {

constexpr std::size_t panel = 128, strip = 8, block = 192;

/// Turns `columns` of a panel's rows into those of U. `lower` is its diagonal block, transposed.
void solve_rows(const double* lower, std::size_t rows, double* values, std::size_t stride,
                std::size_t columns) {
  for (std::size_t first = 0; first < rows; first += strip) {
    const std::size_t count = std::min(strip, rows - first);
    simd::product().add({count, columns, first, lower + first * panel, panel, values, stride,
                         values + first * stride, stride, -1});
    for (std::size_t r = first; r < first + count; ++r) {
      double* row = values + r * stride;
      for (std::size_t k = first; k < r; ++k) {
        simd::arrays().add_scaled(values + k * stride, -lower[r * panel + k], columns, row);
      }
      const double inverse = 1 / lower[r * panel + r];
      for (std::size_t j = 0; j < columns; ++j) row[j] *= inverse;
    }
  }
}

bool factor_block(double* values, std::size_t rows, std::size_t stride, double least_pivot) {
  for (std::size_t r = 0; r < rows; ++r) {
    double* row = values + r * stride + r;
    for (std::size_t k = 0; k < r; ++k) {
      const double* above = values + k * stride + r;
      simd::arrays().add_scaled(above, -above[0], rows - r, row);
    }
    if (!(row[0] > least_pivot)) return false;
    const double root = std::sqrt(row[0]);
    for (std::size_t j = 0; j < rows - r; ++j) row[j] /= root;
  }
  return true;
}

}  // namespace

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
    if (!factor_block(corner, rows, stride, least_pivot)) return false;
    transpose(0, rows);
    const Context step = context.part(done(first), done(first + rows));
    step.part(0, 0).for_blocks(rest, block, [&](std::size_t from, std::size_t count, int) {
      solve_rows(transposed.data(), rows, corner + rows + from, stride, count);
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
