#pragma once

#include "analysis/split/layer.hpp"
#include "bochner/methods.hpp"
#include "methods/engine.hpp"

namespace bochner {

/// The multiscale method on a grid, planned but not yet set up. Each step throws EmbeddingError
/// where the method does not reach.
class GridPlan {
 public:
  GridPlan(const Model& model, const Domain& grid, const MultiscaleOptions& options);
  GridPlan(const GridPlan&) = delete;
  GridPlan& operator=(const GridPlan&) = delete;
  ~GridPlan();

  /// False if it would be circulant embedding alone.
  [[nodiscard]] bool splits() const;
  /// The nodes of a torus on which circulant embedding would cost as much.
  [[nodiscard]] double equivalent_torus() const;
  [[nodiscard]] Simulator set_up(double max_torus, const Execution& execution) const;

 private:
  struct Parts;
  std::unique_ptr<const Parts> parts_;
};

/// The sites within a compact term's range at which a point takes some 30 microseconds.
constexpr double patient_row = 500;

/// `longest_row` limits the mean number of sites within the range of a compact term.
Simulator multiscale_at_points(const Model& model, const Domain& points,
                               const MultiscaleOptions& options, double longest_row,
                               const Execution& execution);

/// The shared end of both engines. An intrinsic field is 0 at the first site.
class MultiscaleEngine : public Engine {
 public:
  void realize(const Noise& noise, const Window& window, Output out,
               const Context& context) const override;
  void adjoint(const double* values, double* noise, const Context& context) const final;

 protected:
  MultiscaleEngine(const Model& model, const Domain& domain);
  /// Overwrites the values at the domain's sites.
  virtual void draw(const Noise& noise, double* values, const Context& context) const = 0;
  virtual void transpose(const double* values, double* noise, const Context& context) const = 0;
  /// `error` is that of an entry of the covariance, and `unit` what it is measured against.
  void certify(double error, double unit, double tolerance);
  /// The details that the report of a grid has. `torus` may be null.
  void describe_torus(const Engine* torus);

  bool pinned;
};

/// The relative error that is set aside for rounding in the models' values and in sums.
constexpr double rounding_allowance = 1e-13;

/// The share of the tolerance by which a term's mixture may miss its own correlation.
double accuracy_share(const Model& model, const Component& term, double unit);

/// What a site takes at points, in bytes and in nanoseconds of one core for a realization.
inline double bytes_per_site(int dim) { return std::array{300.0, 700.0, 2500.0}[dim - 1]; }
inline double cost_per_site(int dim) { return std::array{300.0, 1500.0, 8000.0}[dim - 1]; }

/// For a term that the method cannot take.
[[noreturn]] void refuse_multiscale(const std::string& why, bool nothing_fits = false);

}  // namespace bochner
