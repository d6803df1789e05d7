#pragma once

#include <initializer_list>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "bochner/model.hpp"
#include "models/frequencies.hpp"
#include "models/gaussians.hpp"
#include "support/integrals.hpp"
#include "support/table.hpp"

namespace bochner {

/// A function of r in [0, 1] whose moving average in `dim` dimensions, with r = 1 at half the
/// support, has the correlation.
struct RadialKernel {
  int dim;
  ArrayFunction profile;
  /// On a grid it is always taken at the nodes, as in eq. 4.2 of Cressie and Pavlicova.
  bool at_nodes = false;

  /// The integral of its square over the unit ball.
  [[nodiscard]] double energy() const;
};

/// A model fails a condition for validity that is sufficient, but not known to be necessary.
struct UnknownValidity : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

/// An isotropic correlation function of unit scale; a generalized covariance if it is intrinsic.
class Correlation {
 public:
  Correlation() = default;
  Correlation(const Correlation&) = delete;
  Correlation& operator=(const Correlation&) = delete;
  virtual ~Correlation() = default;

  [[nodiscard]] virtual double value(double x) const;
  /// Replaces each distance by the value there, quickly and to 1e-13.
  virtual void evaluate(std::span<double> x) const = 0;
  /// The same without a table.
  virtual void evaluate_directly(std::span<double> x) const { evaluate(x); }
  /// Its derivative to about four digits, given its `values` there; any finite number at 0.
  virtual void slopes(std::span<const double> x, const double* values, double* out) const;

  /// The distance from which it is zero.
  [[nodiscard]] virtual double support() const { return infinity; }
  /// Whether its size may grow again with the distance.
  [[nodiscard]] virtual bool may_return() const { return false; }
  /// As for `Model::order`.
  [[nodiscard]] virtual int order() const { return -1; }
  /// The exponent in value(0) - value(x) ~ x^roughness, at most 2.
  [[nodiscard]] virtual double roughness() const;
  virtual void require_valid(int /*dim*/) const {}
  [[nodiscard]] virtual double spectral_density(double omega, int dim) const;
  [[nodiscard]] virtual std::optional<RadialKernel> kernel() const { return std::nullopt; }
  /// If it is a mixture of Gaussians: those within a range, from narrow to wide. For an intrinsic
  /// model the last also has the slope of all the wider ones.
  [[nodiscard]] virtual std::optional<Gaussians> gaussians(const WidthRange& /*range*/) const {
    return std::nullopt;
  }

  /// Null if the family has none of its own in this dimension and `solved` is empty.
  /// `solved` is a Component's `spectrum`; by default it holds a `shell_mixture`.
  [[nodiscard]] virtual Sampler sampler(int dim, std::span<const double> solved) const;

  /// The distance at which it has fallen below `level` in size, to `precision`; may be infinite.
  /// It steps over zero crossings, but not over a long lull.
  [[nodiscard]] double reach(double level, double precision = 1e-3) const;
  /// The distance beyond which it stays below `level`, sought up to 256 times as far as it is above
  /// it. Infinite if it keeps returning.
  [[nodiscard]] double final_reach(double level) const;
};

/// For families whose `value` is slow: `evaluate` reads it from a table.
class TabulatedCorrelation : public Correlation {
 public:
  [[nodiscard]] double value(double x) const override = 0;
  void evaluate(std::span<double> x) const override { table_.evaluate(x); }
  void evaluate_directly(std::span<double> x) const override {
    for (double& distance : x) distance = value(distance);
  }

 protected:
  explicit TabulatedCorrelation(std::vector<double> knots = {0}, double tolerance = 1e-12)
      : table_([this](double x) { return value(x); }, std::move(knots), tolerance) {}

 private:
  Table table_;
};

using SharedCorrelation = std::shared_ptr<const Correlation>;

/// A family joins the library by defining one of these in its file.
struct Registration {
  using Factory = SharedCorrelation (*)(std::span<const double> parameters);
  Registration(const char* family, std::initializer_list<const char*> parameters, Factory factory);
};

/// `parameters` are the family's own, without scale and variance.
SharedCorrelation make_correlation(const std::string& family, const Parameters& parameters);

/// Returns `value` if low < value <= high, and throws otherwise.
double in_range(const char* name, double value, double low, double high);
/// The bound on shape parameters that theory leaves unbounded.
constexpr double largest_shape = 1e6;

}  // namespace bochner
