#pragma once

#include <memory>
#include <span>
#include <string>
#include <utility>

#include "support/geometry.hpp"
#include "support/random.hpp"

namespace bochner {

/// An angular frequency at unit scale. The mean of weight^2 cos(omega.h) is the correlation.
struct Frequency {
  Vector omega{};
  double weight = 1;
};

class FrequencySampler {
 public:
  explicit FrequencySampler(std::string name) : name_(std::move(name)) {}
  FrequencySampler(const FrequencySampler&) = delete;
  FrequencySampler& operator=(const FrequencySampler&) = delete;
  virtual ~FrequencySampler() = default;

  /// `rank` is uniform on (0, 1) and stratified over the waves; a sampler need not use it.
  virtual Frequency draw(Stream& stream, double rank) const = 0;
  /// The lags, in scales, for which it is right end here.
  [[nodiscard]] virtual double longest_lag() const { return largest_length * largest_length; }
  [[nodiscard]] const std::string& name() const { return name_; }

 private:
  std::string name_;
};

using Sampler = std::shared_ptr<const FrequencySampler>;

/// Frequencies are kept near or below this, since one infinite wave would spoil the field. Only
/// lags below a few times its inverse can tell.
constexpr double frequency_cap = 1e12;

/// `factor` times a normal vector.
Frequency normal_frequency(Stream& stream, int dim, double factor);
/// A uniform direction. Beyond the cap it is a normal vector, since an atom in the radius would
/// add an oscillating covariance.
Frequency shell_frequency(Stream& stream, int dim, double radius);

/// A mixture of Gaussian correlations: a normal vector times `factor(stream)`.
template <class Factor>
Sampler gaussian_mixture(std::string name, int dim, Factor factor) {
  struct Mixture : FrequencySampler {
    Mixture(std::string name, int dim, Factor factor)
        : FrequencySampler(std::move(name)), dim(dim), factor(factor) {}
    Frequency draw(Stream& stream, double /*rank*/) const override {
      return normal_frequency(stream, dim, factor(stream));
    }
    int dim;
    Factor factor;
  };
  return std::make_shared<Mixture>(std::move(name), dim, factor);
}

/// A numerical spectrum. Each three numbers are a weight, the radius of a shell of frequencies, and
/// the deviation of a normal vector added to it.
Sampler shell_mixture(int dim, std::span<const double> shells);

/// The logarithm of a positive stable variate S with E exp(-t S) = exp(-t^index), index <= 1.
double log_stable(Stream& stream, double index);

}  // namespace bochner
