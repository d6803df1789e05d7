#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "support/context.hpp"

namespace bochner {

/// Writes the product of a symmetric matrix with the first vector to the second.
using Operator = std::function<void(const double*, double*, const Context&)>;

/// A polynomial p with |p(x)^2 / x - 1| at most `error` on an interval.
struct RootPolynomial {
  /// The lowest degree that meets `allowed`.
  RootPolynomial(double low, double high, double allowed);

  /// For an interval that holds the operator's spectrum, except with a chance of 2e-7 over a
  /// random vector. Nothing if it is not definite, or the degree would be over `most_degree`.
  static std::optional<RootPolynomial> for_operator(const Operator& matrix, std::size_t size,
                                                    double allowed, std::size_t most_degree,
                                                    const Context& context);

  [[nodiscard]] std::size_t degree() const { return chebyshev.size() - 1; }
  /// Replaces x by p(matrix) x.
  void apply(const Operator& matrix, double* x, std::size_t size, const Context& context) const;

  double low, high, error = 0;
  std::vector<double> chebyshev;
};

}  // namespace bochner
