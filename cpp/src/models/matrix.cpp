#include "models/matrix.hpp"

#include <algorithm>
#include <cmath>

#include "support/geometry.hpp"
#include "support/text.hpp"

namespace bochner {

void covariance_row(const Model& model, int dim, const Vector& from, std::span<const Vector> others,
                    double* out) {
  Coordinates<1024> lag;
  for (std::size_t first = 0; first < others.size(); first += lag.size) {
    const std::size_t count = std::min(lag.size, others.size() - first);
    for (int k = 0; k < dim; ++k) {
      for (std::size_t i = 0; i < count; ++i) lag.axis[k][i] = others[first + i][k] - from[k];
    }
    model.covariances(dim, lag.data(), count, out + first);
  }
}

void covariance_matrix(const Model& model, int dim, std::span<const Vector> rows,
                       std::span<const Vector> columns, double* out, std::size_t stride,
                       const Context& context) {
  context.for_blocks(rows.size(), ceil_div(16384, columns.size()),
                     [&](std::size_t first, std::size_t count, int) {
                       for (std::size_t i = first; i < first + count; ++i)
                         covariance_row(model, dim, rows[i], columns, out + i * stride);
                     });
}

double largest_semivariance(const Model& model, const Vector& sides) {
  double largest = 0;
  for (const double y : {sides[1], -sides[1]}) {
    for (const double z : {sides[2], -sides[2]})
      largest =
          std::max(largest, std::abs(model.covariance({}) - model.covariance({sides[0], y, z})));
  }
  return largest;
}

void reject_indefinite(int dim) {
  throw std::invalid_argument(
      text("the covariance matrix is not positive semidefinite: the model is not valid in ", dim,
           " dimensions (see check_validity)"));
}

}  // namespace bochner
