#pragma once

#include <memory>
#include <optional>

#include "models/correlation.hpp"

namespace bochner {

/// One term of a model as a sum of Gaussians, for lags up to a diameter. Lengths are in units of
/// the term's scale. A cut parts the narrow Gaussians, below it, from the wide ones.
class Mixture {
 public:
  /// `accuracy` is the relative error to aim for.
  /// None narrower than `narrowest` is listed. A compact term has none, and is all remainder; any
  /// other that is no mixture gives nothing.
  static std::optional<Mixture> of(const Component& term, double narrowest, double diameter,
                                   double accuracy);

  /// From narrow to wide; the weights include the variance.
  [[nodiscard]] const Gaussians& gaussians() const { return gaussians_; }
  [[nodiscard]] std::size_t size() const { return gaussians_.size(); }
  /// How far they are from the term, beyond the reach of those that are not listed.
  [[nodiscard]] double error() const { return error_; }
  [[nodiscard]] double semivariogram(double x) const;

  /// The variance that is left once the Gaussians from `cut` on are taken away.
  [[nodiscard]] double variance_below(std::size_t cut) const { return variances_[cut]; }
  /// The distance from which the Gaussians below `cut` add up to at most `level`.
  [[nodiscard]] double reach(std::size_t cut, double level) const;
  /// What is left, as a correlation that is 0 from `support` on. It is the term less the wide
  /// Gaussians, so their error cancels.
  /// The whole term keeps its own support, unless it is `always_cut`.
  [[nodiscard]] SharedCorrelation remainder(std::size_t cut, double support,
                                            bool always_cut = false) const;

 private:
  Mixture(const Component& term, double support);
  Mixture(Component term, Gaussians gaussians, double floor, double diameter);
  /// The semivariogram less that of the Gaussians from `cut` on.
  [[nodiscard]] double rest(std::size_t cut, double x) const;

  Component term_;
  Gaussians gaussians_;
  std::vector<double> variances_;
  /// The reach of the Gaussians that are not listed.
  double floor_;
  double error_ = 0;
};

}  // namespace bochner
