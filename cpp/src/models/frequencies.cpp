#include "models/frequencies.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "support/text.hpp"

namespace bochner {
namespace {

class ShellMixture : public FrequencySampler {
 public:
  ShellMixture(int dim, std::span<const double> shells)
      : FrequencySampler("numerical spectrum"), dim_(dim), shells_(shells.begin(), shells.end()) {
    require(shells.size() % 3 == 0, "a numerical spectrum has three numbers for each shell");
    double total = 0;
    for (std::size_t i = 0; i < shells.size(); i += 3) cumulative_.push_back(total += shells[i]);
  }

  Frequency draw(Stream& stream, double rank) const override {
    const auto found =
        std::lower_bound(cumulative_.begin(), cumulative_.end() - 1, rank * cumulative_.back());
    const double* shell = &shells_[3 * (found - cumulative_.begin())];
    Frequency frequency = shell_frequency(stream, dim_, shell[1]);
    for (int k = 0; k < dim_; ++k) frequency.omega[k] += shell[2] * stream.normal();
    return frequency;
  }

 private:
  int dim_;
  std::vector<double> shells_, cumulative_;
};

}  // namespace

Frequency normal_frequency(Stream& stream, int dim, double factor) {
  Frequency frequency;
  for (int k = 0; k < dim; ++k)
    frequency.omega[k] = std::min(factor, frequency_cap) * stream.normal();
  return frequency;
}

Frequency shell_frequency(Stream& stream, int dim, double radius) {
  if (radius > frequency_cap) return normal_frequency(stream, dim, frequency_cap);
  Frequency frequency = normal_frequency(stream, dim, 1);
  const double factor = radius / length(frequency.omega);
  for (double& entry : frequency.omega) entry *= factor;
  return frequency;
}

Sampler shell_mixture(int dim, std::span<const double> shells) {
  return std::make_shared<ShellMixture>(dim, shells);
}

double log_stable(Stream& stream, double index) {
  if (index >= 1) return 0;
  // Kanter's representation.
  const double angle = std::numbers::pi * stream.uniform(), rest = 1 - index;
  return std::log(std::sin(index * angle)) +
         (rest * std::log(std::sin(rest * angle) / stream.exponential()) -
          std::log(std::sin(angle))) /
             index;
}

}  // namespace bochner
