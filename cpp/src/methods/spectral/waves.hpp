#pragma once

#include <array>
#include <vector>

#include "bochner/model.hpp"
#include "models/frequencies.hpp"
#include "simd/waves.hpp"
#include "support/context.hpp"

namespace bochner {

/// Waves amplitude cos(2 pi (frequency.x + phase)).
struct Waves {
  int dim;
  std::array<std::vector<double>, 3> frequency;
  std::vector<double> phase, amplitude;
  /// Waves from this one on belong to an intrinsic model, and have their value at 0 taken off.
  std::size_t pinned_from = SIZE_MAX;

  [[nodiscard]] std::size_t size() const { return phase.size(); }
  void resize(std::size_t count);
  void reserve(std::size_t count);
  /// Appends wave `l` of another set, with a new phase.
  void append(const Waves& from, std::size_t l, double new_phase) {
    for (int k = 0; k < dim; ++k) frequency[k].push_back(from.frequency[k][l]);
    phase.push_back(new_phase);
    amplitude.push_back(from.amplitude[l]);
  }
  /// The most that wave `l` turns within `reach` along each axis.
  [[nodiscard]] double turns_within(std::size_t l, const Vector& reach) const {
    double turns = 0;
    for (int k = 0; k < dim; ++k) turns += std::abs(frequency[k][l]) * reach[k];
    return turns;
  }
  /// How far each wave turns between 0 and `location`, reduced exactly.
  [[nodiscard]] std::vector<double> turns_to(const Vector& location) const;
  [[nodiscard]] simd::WaveArrays arrays() const;
};

/// Draws the waves of eq. 6 of Bevilacqua et al. Each component has an equal share.
class WaveSource {
 public:
  /// With `lines`, each component has all the waves, and they run along that many directions.
  WaveSource(const Model& model, int dim, std::size_t waves, std::size_t lines);

  [[nodiscard]] std::size_t size() const { return share_ * parts_.size(); }
  [[nodiscard]] Waves draw(const Noise& noise, const Context& context) const;
  /// A small sample, the same on every call, from which to plan.
  [[nodiscard]] Waves pilot() const;
  [[nodiscard]] std::string sampler_names() const;
  /// Throws if lags or coordinates of these sizes are beyond the samplers or the arithmetic.
  void require_reach(const Vector& extent, const Vector& farthest) const;

 private:
  struct Part {
    Component component;
    Sampler sampler;
  };
  [[nodiscard]] Waves draw(const Noise& noise, std::size_t share, const Context& context) const;

  int dim_;
  std::vector<Part> parts_;
  std::size_t share_, lines_;
};

}  // namespace bochner
