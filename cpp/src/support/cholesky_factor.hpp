#pragma once

#include <cstddef>

#include "support/context.hpp"

namespace bochner {

/// Replaces the upper triangle of a row-major symmetric matrix by U, where it equals U'U. Entries
/// left of the diagonal are scratch, and `stride` is a multiple of 8. Returns false if a pivot is
/// not above `least_pivot`.
///
/// LAPACK would not do: its bits depend on the thread count, and it cannot be interrupted.
bool factor_in_place(double* matrix, std::size_t size, std::size_t stride, double least_pivot,
                     const Context& context);

/// Copies the upper triangle to the lower one, which after a factorisation is what `solve_lower`
/// takes.
void mirror_upper(double* matrix, std::size_t size, std::size_t stride, const Context& context);

/// Replaces the columns of `values` by the inverse of a lower triangular matrix times them.
void solve_lower(const double* lower, std::size_t lower_stride, std::size_t rows, double* values,
                 std::size_t stride, std::size_t columns);

}  // namespace bochner
