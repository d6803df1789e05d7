#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace bochner {

class Correlation;
using Vector = std::array<double, 3>;
using Parameters = std::map<std::string, double>;
/// Replaces each distance, in units of the scale, by a function's value there.
using ArrayFunction = std::function<void(std::span<double>)>;

/// One summand of a model: variance * correlation(|metric lag|).
struct Component {
  /// `scales` has one entry, or one for each row of the row-major orthogonal matrix `rotation`,
  /// which may be empty.
  Component(std::shared_ptr<const Correlation> correlation, double variance,
            const std::vector<double>& scales, const std::vector<double>& rotation = {});

  [[nodiscard]] Vector scaled(const Vector& lag) const;

  std::shared_ptr<const Correlation> correlation;
  double variance;
  /// The dimension that its anisotropy is for, or 0.
  int dim;
  std::array<Vector, 3> metric{};
  /// For a family whose frequency sampler needs numbers that the caller solves for.
  std::vector<double> spectrum;
};

/// An immutable covariance model, or a generalized covariance if it is intrinsic.
class Model {
 public:
  /// A family by the names it has in Python: `Model("Matern", {{"nu", 1.5}, {"scale", 40}})`.
  /// `scales` and `rotation`, as for a Component, make it anisotropic.
  Model(const std::string& family, Parameters parameters, const std::vector<double>& scales = {},
        const std::vector<double>& rotation = {});
  Model(std::vector<Component> components, double nugget);

  friend Model operator+(const Model& a, const Model& b);

  [[nodiscard]] double covariance(const Vector& lag) const;
  /// At the lags (lag[0][i], ..., lag[dim - 1][i]), from tables that are good to 1e-13.
  void covariances(int dim, const double* const* lag, std::size_t count, double* out) const;

  [[nodiscard]] const std::vector<Component>& components() const { return components_; }
  [[nodiscard]] double nugget() const { return nugget_; }
  /// The sum of the variances of the nugget and the components.
  [[nodiscard]] double variance() const;
  /// The degree of the polynomials that its increments must filter: -1 if it is stationary.
  [[nodiscard]] int order() const;
  /// Throws std::invalid_argument, stating the condition, unless it is valid in this dimension.
  void require_valid(int dim) const;

 private:
  std::vector<Component> components_;
  double nugget_ = 0;
};

/// A correlation function of your own, for a Component. It may be called from several threads.
std::shared_ptr<const Correlation> custom_correlation(ArrayFunction function);
/// The same for a semivariogram, which makes an intrinsic model.
std::shared_ptr<const Correlation> custom_variogram(ArrayFunction function);
/// The correlation of the moving average in the plane of kernel(r), with r = 1 at half the scale.
std::shared_ptr<const Correlation> kernel_correlation(ArrayFunction kernel);

}  // namespace bochner
