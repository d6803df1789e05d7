#include "methods/spectral/waves.hpp"

#include <numbers>

#include "methods/spectral/lines.hpp"
#include "models/correlation.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace bochner {

void Waves::resize(std::size_t count) {
  for (int k = 0; k < dim; ++k) frequency[k].resize(count);
  phase.resize(count);
  amplitude.resize(count);
}

void Waves::reserve(std::size_t count) {
  for (int k = 0; k < dim; ++k) frequency[k].reserve(count);
  phase.reserve(count);
  amplitude.reserve(count);
}

std::vector<double> Waves::turns_to(const Vector& location) const {
  std::vector<double> turns(size());
  for (int k = 0; k < dim; ++k)
    simd::waves().add_turns(location[k], frequency[k].data(), size(), turns.data());
  return turns;
}

simd::WaveArrays Waves::arrays() const {
  return {dim,
          size(),
          {frequency[0].data(), frequency[1].data(), frequency[2].data()},
          phase.data(),
          amplitude.data()};
}

WaveSource::WaveSource(const Model& model, int dim, std::size_t waves, std::size_t lines)
    : dim_(dim),
      share_(lines > 0 ? waves
                       : ceil_div(waves, std::max<std::size_t>(1, model.components().size()))),
      lines_(lines) {
  require(waves >= 1, "waves must be at least 1, got 0");
  require(model.components().size() < Noise::max_parts, "a sum must have fewer than ",
          Noise::max_parts, " terms");
  require_memory(200 * real(waves), text("a sum of ", waves, " waves"), "use fewer");
  for (const Component& component : model.components()) {
    parts_.push_back({component, component.correlation->sampler(dim, component.spectrum)});
    require(parts_.back().sampler != nullptr,
            "the frequencies of this model need a solved `spectrum` in its "
            "Component, which the Python package provides");
  }
  std::ranges::stable_sort(parts_, {},
                           [](const Part& part) { return part.component.correlation->order(); });
}

Waves WaveSource::draw(const Noise& noise, const Context& context) const {
  return draw(noise, share_, context);
}

Waves WaveSource::pilot() const {
  return draw({}, std::min<std::size_t>(share_, 2048), Context({.threads = 1}));
}

Waves WaveSource::draw(const Noise& noise, std::size_t share, const Context& context) const {
  constexpr std::size_t block = 1024;
  Waves waves{dim_};
  waves.resize(share * parts_.size());
  waves.pinned_from = share * std::ranges::count_if(parts_, [](const Part& part) {
                        return part.component.correlation->order() < 0;
                      });
  Stream turning(noise.key, noise.stream(Purpose::lines), 0);
  const std::vector<Vector> directions =
      lines_ > 0 ? turned_directions(dim_, lines_, turning) : std::vector<Vector>{};
  const std::size_t blocks = ceil_div(share, block);
  context.for_each(blocks * parts_.size(), [&](std::size_t task, int) {
    const std::size_t part = task / blocks, first = task % blocks * block;
    const auto& [component, sampler] = parts_[part];
    Stream stream(noise.key, noise.stream(Purpose::waves, part), task % blocks);
    const double mean_square = 2 * component.variance / real(share);
    for (std::size_t i = first; i < std::min(share, first + block); ++i) {
      const Frequency drawn =
          sampler->draw(stream, std::min((real(i) + stream.uniform()) / real(share), 1 - 0x1p-53));
      const Vector omega =
          combine(component.metric,
                  lines_ > 0 ? combine({directions[i % lines_]}, {length(drawn.omega), 0, 0})
                             : drawn.omega);
      const std::size_t l = part * share + i;
      for (int k = 0; k < dim_; ++k) waves.frequency[k][l] = omega[k] * (std::numbers::inv_pi / 2);
      waves.phase[l] = stream.uniform();
      waves.amplitude[l] = drawn.weight * std::sqrt(mean_square * stream.exponential());
    }
  });
  return waves;
}

std::string WaveSource::sampler_names() const {
  std::string names;
  for (const Part& part : parts_) names += (names.empty() ? "" : " + ") + part.sampler->name();
  return names.empty() ? "none" : names;
}

void WaveSource::require_reach(const Vector& extent, const Vector& farthest) const {
  for (const auto& [component, sampler] : parts_) {
    for (const Vector& row : component.metric) {
      const Vector size{std::abs(row[0]), std::abs(row[1]), std::abs(row[2])};
      require(dot(size, farthest) < 1e16, "scale is too small for these coordinates: they reach ",
              dot(size, farthest),
              " scales, where rounding alone moves a point by one. Use a Nugget");
      require(dot(size, extent) < sampler->longest_lag(), "the domain spans ", dot(size, extent),
              " scales, but waves serve this model up to ", sampler->longest_lag(),
              ": state the same model with a larger scale and variance");
    }
  }
}

}  // namespace bochner
