#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "bochner/model.hpp"
#include "support/geometry.hpp"

namespace bochner {

/// A model, and for each of its parameters the same model with that one moved a little.
class CovarianceChanges {
 public:
  CovarianceChanges(Model model, std::vector<Model> moved);

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] std::size_t size() const { return moved_.size(); }

  /// The covariances at some lags, and a row of `count` with their change under each move, to first
  /// order. However many parameters a scale has, they share one slope of the correlation.
  void evaluate(int dim, const double* const* lag, std::size_t count, double* covariances,
                double* changes) const;

 private:
  /// What one move does to one component.
  struct Effect {
    std::size_t move;
    bool first_of_move, reshapes, stretches, deforms;
  };
  static constexpr std::size_t chunk = 1024;

  void add_component(std::size_t c, int dim, const double* const* lag, std::size_t count,
                     double* covariances, double* changes, std::size_t stride) const;

  Model model_;
  std::vector<Model> moved_;
  std::vector<std::vector<Effect>> effects_;
  std::vector<bool> moves_component_;
};

/// A covariance of the polynomials that an intrinsic model leaves open. Adding it makes the model's
/// matrix positive definite, and leaves the law of the contrasts as it is.
class OpenPolynomials {
 public:
  OpenPolynomials(const Model& model, const Box& box);

  [[nodiscard]] bool needed() const { return order_ >= 0; }
  [[nodiscard]] double covariance(const Vector& a, const Vector& b) const;

 private:
  int order_;
  double level_ = 0;
  Vector centre_{}, weights_{};
};

}  // namespace bochner
