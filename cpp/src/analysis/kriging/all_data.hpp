#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "analysis/kriging/dense_system.hpp"
#include "analysis/kriging/kriging.hpp"
#include "analysis/kriging/solver.hpp"
#include "analysis/kriging/surroundings.hpp"
#include "analysis/vecchia/order.hpp"

namespace bochner {

/// Some of the data as a system of their own.
struct Subsystem {
  Subsystem(const Coregionalization& model, const Observations& all,
            std::vector<std::uint32_t> rows, int degree, const Context& context);

  std::vector<std::uint32_t> rows;
  Observations data;
  DenseSystem system;
};

/// Many data, solved for by iteration. Its rows run from coarse to fine.
class AllData {
 public:
  /// It aims at this `mean_error` at the targets. It refers to the model.
  AllData(const Coregionalization& model, const Observations& data, const Targets& targets,
          double mean_error, const Context& context);

  [[nodiscard]] const Coregionalization& model() const { return model_; }
  [[nodiscard]] const Observations& data() const { return solver_.data(); }
  /// The number of each row among the data as they were given.
  [[nodiscard]] std::span<const std::uint32_t> order() const { return order_.indices; }
  [[nodiscard]] const Solver& solver() const { return solver_; }
  [[nodiscard]] const SearchSpace& space() const { return space_; }
  [[nodiscard]] const Surroundings& surroundings() const { return surroundings_; }

  /// The solution for the data's own values.
  [[nodiscard]] const Duals& duals() const { return duals_; }
  /// Its `mean_error` is infinite if the iteration failed.
  [[nodiscard]] const KrigingAccuracy& accuracy() const { return accuracy_; }
  [[nodiscard]] const Kriging::Sensitivity& sensitivity() const { return sensitivity_; }
  /// The error to allow in the entries of a product with the duals.
  [[nodiscard]] double product_tolerance() const { return product_tolerance_; }
  /// About the largest standard deviation of a prediction, which turns a misfit into its error.
  [[nodiscard]] double reach() const { return reach_; }

  /// The neighbours that a tile has at first.
  [[nodiscard]] std::size_t first_count() const;
  /// The tiles for so many neighbours.
  [[nodiscard]] std::vector<Tile> tiles(std::span<const Vector> targets, std::size_t count,
                                        const Context& context) const;
  /// Those neighbours, after the anchors of an intrinsic model.
  [[nodiscard]] std::vector<std::uint32_t> neighbors(const Box& cell, std::size_t count) const;

  /// The kriging of the trend's columns beyond an intrinsic model's own, without them. With A the
  /// inverse covariance of their estimated coefficients, the columns are combined to make A = I.
  struct TrendDuals {
    Duals duals;
    /// Row-major, and lower triangular: those combinations.
    std::vector<double> mixing;
    std::size_t size;
  };
  [[nodiscard]] TrendDuals solve_trend(double tolerance, const Context& context) const;

 private:
  void probe(const Targets& targets, const Context& context);
  void solve_data(double mean_error, const Context& context);

  const Coregionalization& model_;
  SearchSpace space_;
  MaximinOrder order_;
  std::vector<Vector> places_;
  Surroundings surroundings_;
  Solver solver_;
  Duals duals_;
  KrigingAccuracy accuracy_{.mean_error = infinity};
  Kriging::Sensitivity sensitivity_{};
  double product_tolerance_ = 0, reach_ = 0;
};

}  // namespace bochner
