#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "bochner/model.hpp"

namespace bochner {

using Variable = std::uint32_t;

/// Points, each of one variable.
struct Marked {
  std::span<const Vector> points;
  /// One for each point, or none if all are of the `common` one.
  std::span<const Variable> variables;
  Variable common = 0;

  [[nodiscard]] std::size_t size() const { return points.size(); }
  [[nodiscard]] Variable variable(std::size_t i) const {
    return variables.empty() ? common : variables[i];
  }
  [[nodiscard]] Marked from(std::size_t first) const {
    return {points.subspan(first), variables.empty() ? variables : variables.subspan(first),
            common};
  }
};

/// The covariances of several variables: a sum of stationary models, each times a positive
/// semidefinite matrix. The variables should have variances of one size. A Model is the case of
/// one.
class Coregionalization {
 public:
  struct Term {
    Model model;
    /// Row-major.
    std::vector<double> matrix;
    /// Vectors whose outer products add up to the matrix, but for `root_error` in each entry.
    std::vector<std::vector<double>> roots;
    double root_error = 0;
  };

  Coregionalization(const Model& model);  // NOLINT(google-explicit-constructor)
  Coregionalization(const std::vector<Model>& models,
                    const std::vector<std::vector<double>>& matrices);

  [[nodiscard]] std::size_t variables() const { return variables_; }
  /// Whether it is just its `blend`.
  [[nodiscard]] bool is_plain() const { return plain_; }
  [[nodiscard]] const std::vector<Term>& terms() const { return terms_; }
  /// The mean of the variables' own models, for what needs only a scale and a metric.
  [[nodiscard]] const Model& blend() const { return blend_; }
  [[nodiscard]] int order() const { return blend_.order(); }
  /// The least and the largest of the variables' variances.
  [[nodiscard]] double least_variance() const;
  [[nodiscard]] double largest_variance() const;
  [[nodiscard]] Coregionalization without_nuggets() const;

  /// The covariances between one location of a variable and each of `others`.
  void row(int dim, const Vector& from, Variable own, const Marked& others, double* out) const;
  /// The same from what `term_row(model, out)` writes for a term's model.
  template <class TermRow>
  void combine_rows(Variable own, const Marked& others, double* out,
                    const TermRow& term_row) const {
    if (plain_) return term_row(blend_, out);
    std::vector<double> part(others.size());
    std::fill_n(out, others.size(), 0.0);
    for (const Term& term : terms_) {
      term_row(term.model, part.data());
      const double* factors = &term.matrix[own * variables_];
      for (std::size_t i = 0; i < part.size(); ++i) out[i] += factors[others.variable(i)] * part[i];
    }
  }

 private:
  [[nodiscard]] std::vector<double> variances() const;

  std::size_t variables_ = 1;
  bool plain_ = true;
  std::vector<Term> terms_;
  Model blend_;
};

}  // namespace bochner
