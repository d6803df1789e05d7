#include "models/coregionalization.hpp"

#include <algorithm>
#include <cmath>

#include "models/matrix.hpp"
#include "support/eigen.hpp"
#include "support/geometry.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// By eigenvalues of the matrix with a unit diagonal, so that no variable's unit matters.
void find_roots(Coregionalization::Term& term, std::size_t size) {
  std::vector<double> scales(size), unit(size * size), rest = term.matrix;
  for (std::size_t a = 0; a < size; ++a) {
    require(term.matrix[a * (size + 1)] >= 0,
            "a coregionalization matrix must have no negative variance");
    scales[a] = std::sqrt(term.matrix[a * (size + 1)]);
  }
  for (std::size_t e = 0; e < unit.size(); ++e) {
    const double both = scales[e / size] * scales[e % size];
    unit[e] = both > 0 ? term.matrix[e] / both : 0;
  }
  const Eigensystem system(unit, size);
  require(system.values.back() > -1e-5, "a coregionalization matrix must be positive semidefinite");
  for (std::size_t j = 0; j < size && system.values[j] > 1e-14; ++j) {
    std::vector<double>& root = term.roots.emplace_back(size);
    for (std::size_t a = 0; a < size; ++a)
      root[a] = scales[a] * std::sqrt(system.values[j]) * system.vectors[j * size + a];
    for (std::size_t e = 0; e < rest.size(); ++e) rest[e] -= root[e / size] * root[e % size];
  }
  for (const double entry : rest) term.root_error = std::max(term.root_error, std::abs(entry));
}

}  // namespace

Coregionalization::Coregionalization(const Model& model)
    : terms_{{model, {1}, {{1}}}}, blend_(model) {}

Coregionalization::Coregionalization(const std::vector<Model>& models,
                                     const std::vector<std::vector<double>>& matrices)
    : plain_(false), blend_(std::vector<Component>{}, 0) {
  require(!models.empty() && models.size() == matrices.size(), "each term needs one matrix");
  variables_ = static_cast<std::size_t>(std::lround(std::sqrt(real(matrices[0].size()))));
  for (std::size_t t = 0; t < models.size(); ++t) {
    require(variables_ > 0 && matrices[t].size() == variables_ * variables_,
            "the matrices must be square, and of one size");
    require(models[t].order() < 0, "the terms of several variables must be stationary");
    Term& term = terms_.emplace_back(Term{models[t], matrices[t]});
    find_roots(term, variables_);
    double share = 0;
    for (std::size_t a = 0; a < variables_; ++a)
      share += term.matrix[a * (variables_ + 1)] / real(variables_);
    std::vector<Component> components =
        share > 0 ? term.model.components() : std::vector<Component>{};
    for (Component& component : components) component.variance *= share;
    blend_ = blend_ + Model(components, share * term.model.nugget());
  }
}

std::vector<double> Coregionalization::variances() const {
  std::vector<double> sums(variables_);
  for (const Term& term : terms_) {
    for (std::size_t a = 0; a < variables_; ++a)
      sums[a] += term.model.variance() * term.matrix[a * (variables_ + 1)];
  }
  return sums;
}

double Coregionalization::least_variance() const { return std::ranges::min(variances()); }
double Coregionalization::largest_variance() const { return std::ranges::max(variances()); }

Coregionalization Coregionalization::without_nuggets() const {
  Coregionalization rest = *this;
  rest.blend_ = Model(blend_.components(), 0);
  for (Term& term : rest.terms_) term.model = Model(term.model.components(), 0);
  return rest;
}

void Coregionalization::row(int dim, const Vector& from, Variable own, const Marked& others,
                            double* out) const {
  combine_rows(own, others, out, [&](const Model& model, double* to) {
    covariance_row(model, dim, from, others.points, to);
  });
}

}  // namespace bochner
