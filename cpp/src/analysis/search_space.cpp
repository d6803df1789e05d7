#include "analysis/search_space.hpp"

#include <algorithm>
#include <cmath>

#include "support/geometry.hpp"

namespace bochner {

SearchSpace::SearchSpace(const Model& model, const Vector& origin) : origin_(origin) {
  const auto strongest = std::ranges::max_element(model.components(), {}, &Component::variance);
  if (strongest != model.components().end() && strongest->dim > 0) metric_ = strongest->metric;
}

/// The squared lengths of the terms, weighted by their squared variances, add up to that under the
/// triangle of a QR decomposition.
SearchSpace SearchSpace::of_all_terms(const Model& model, const Vector& origin) {
  SearchSpace space(model, origin);
  if (model.components().size() < 2) return space;
  std::array<Vector, 3> triangle{};
  for (const Component& term : model.components()) {
    for (const Vector& axis : term.metric) {
      Vector row = combine({axis}, {term.variance / model.variance(), 0, 0});
      for (int k = 0; k < 3; ++k) {
        const double size = std::hypot(triangle[k][k], row[k]);
        if (size == 0) continue;
        const double cosine = triangle[k][k] / size, sine = row[k] / size;
        const std::array<Vector, 3> pair{triangle[k], row};
        triangle[k] = combine(pair, {cosine, sine, 0});
        row = combine(pair, {-sine, cosine, 0});
      }
    }
  }
  space.metric_ = triangle;
  return space;
}

Vector SearchSpace::operator()(const Vector& x) const {
  if (!metric_) return x;
  const Vector lag = combine({x, origin_}, {1, -1, 0});
  return {dot((*metric_)[0], lag), dot((*metric_)[1], lag), dot((*metric_)[2], lag)};
}

std::array<Vector, 3> SearchSpace::axes() const {
  std::array<Vector, 3> rows =
      metric_.value_or(std::array<Vector, 3>{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}});
  for (Vector& row : rows) row = combine({row}, {1 / length(row), 0, 0});
  return rows;
}

std::vector<Vector> SearchSpace::operator()(std::span<const Vector> points) const {
  std::vector<Vector> result(points.size());
  std::ranges::transform(points, result.begin(), [this](const Vector& x) { return (*this)(x); });
  return result;
}

}  // namespace bochner
