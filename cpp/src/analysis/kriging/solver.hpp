#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "analysis/kriging/trend_basis.hpp"
#include "analysis/variable_product.hpp"
#include "analysis/vecchia/factor.hpp"

namespace bochner {

/// Values at the data as K `weights` + F `coefficients` + `residuals`, where the weights give 0 on
/// each column of the trend F. Each has a row for each set of values.
struct Duals {
  std::vector<double> weights, coefficients, residuals;
  /// The largest norm of a residual in the preconditioner, which is near its norm in K's inverse.
  double misfit = 0;
  /// The root of the preconditioned condition number, as the rate of convergence shows it.
  double spread = 1;
  std::size_t iterations = 0;
  bool converged = true;
};

/// Solves the kriging system of many data by conjugate gradients, with Vecchia's factor for a
/// preconditioner M. The trend's columns are orthonormal in M, and projected out of each residual.
class Solver {
 public:
  /// The data run from coarse to fine. They get a jitter in their errors if they need one.
  Solver(const Coregionalization& model, Observations data, std::span<const Vector> places,
         const Context& context);

  /// False if even with a jitter there is no preconditioner.
  [[nodiscard]] bool usable() const { return factor_.least_variance() > 0; }
  [[nodiscard]] double jitter() const { return jitter_; }
  /// The size of the covariances.
  [[nodiscard]] double largest() const { return largest_; }
  /// About the least variance of a datum given the others.
  [[nodiscard]] double least_variance() const { return factor_.least_variance(); }
  [[nodiscard]] std::span<const double> pivots() const { return factor_.variances(); }
  [[nodiscard]] const Observations& data() const { return data_; }
  [[nodiscard]] const TrendBasis& trend() const { return trend_; }

  /// Sets up the products with K, to this error in each entry. It must come before them.
  void prepare_products(double tolerance, const Context& context);
  void multiply(const double* weights, std::size_t sets, double* out, const Context& context) const;

  /// A set stops once its misfit is below `absolute`, or `relative` times the first.
  struct Goal {
    double absolute = 0, relative = 0;
  };
  /// With the first `terms` columns of the trend. A set's bits depend on no other.
  [[nodiscard]] Duals solve(std::vector<double> values, std::size_t terms, const Goal& goal,
                            const Context& context) const;
  /// Takes the trend off some values, adds it to `coefficients`, and writes M times the rest.
  /// Returns the squared norm of the rest.
  double precondition(double* values, std::size_t terms, double* coefficients, double* out,
                      const Context& context) const;
  /// Adds weights that give these values on the columns of the trend.
  void add_unbiased(std::span<const double> wanted, double* weights) const;
  /// Writes weights with the covariance M that give 0 on the first `terms` columns of the trend.
  void random_weights(std::size_t number, std::size_t terms, double* out,
                      const Context& context) const;
  /// The largest error of the first set's residuals at some rows, by sums over all pairs.
  [[nodiscard]] double defect(const Duals& duals, const double* values,
                              const Context& context) const;

 private:
  struct Iterate;

  const Coregionalization& model_;
  Observations data_;
  TrendBasis trend_;
  double largest_, jitter_ = 0;
  VecchiaFactor factor_;
  /// For each column of the trend: the weights that give 1 on it, and 0 on the others.
  std::vector<std::vector<double>> functionals_;
  std::optional<VariableProduct> product_;
};

}  // namespace bochner
