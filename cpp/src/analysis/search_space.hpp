#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "bochner/model.hpp"

namespace bochner {

/// Coordinates in which the model's strongest component is isotropic, for finding neighbours.
class SearchSpace {
 public:
  SearchSpace(const Model& model, const Vector& origin);
  /// A compromise in which the model's variogram is about isotropic at short lags.
  static SearchSpace of_all_terms(const Model& model, const Vector& origin);

  /// Unit vectors.
  [[nodiscard]] std::array<Vector, 3> axes() const;
  [[nodiscard]] Vector operator()(const Vector& x) const;
  [[nodiscard]] std::vector<Vector> operator()(std::span<const Vector> points) const;

 private:
  std::optional<std::array<Vector, 3>> metric_;
  Vector origin_;
};

}  // namespace bochner
