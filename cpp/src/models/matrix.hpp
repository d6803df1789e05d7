#pragma once

#include <span>

#include "bochner/model.hpp"
#include "support/context.hpp"

namespace bochner {

/// The covariances between one location and each of `others`.
void covariance_row(const Model& model, int dim, const Vector& from, std::span<const Vector> others,
                    double* out);

/// The same for each of `rows`, `stride` apart.
void covariance_matrix(const Model& model, int dim, std::span<const Vector> rows,
                       std::span<const Vector> columns, double* out, std::size_t stride,
                       const Context& context);

/// The largest along the diagonals of a box with these sides.
double largest_semivariance(const Model& model, const Vector& sides);

[[noreturn]] void reject_indefinite(int dim);

}  // namespace bochner
