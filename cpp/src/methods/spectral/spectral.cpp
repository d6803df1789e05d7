#include <cmath>

#include "methods/spectral/summation.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

class SpectralEngine : public Engine {
 public:
  SpectralEngine(const Model& model, const Domain& domain, const SpectralOptions& options,
                 std::size_t lines, const Context& context)
      : Engine(model, domain),
        source_(model, domain.dim(), options.waves, lines),
        summation_(options.summation),
        nugget_(std::sqrt(model.nugget())),
        deviation_(std::sqrt(model.variance())) {
    draws_windows = true;
    report.method = lines > 0 ? "turning_bands" : "spectral";
    report.gaussian = false;
    report.details = {{"waves", static_cast<std::int64_t>(source_.size())},
                      {"sampler", source_.sampler_names()}};
    if (lines > 0) report.details["lines"] = static_cast<std::int64_t>(lines);
    Box box{{}, {}};
    auto& [low, high] = box;
    if (domain.is_grid()) {
      for (int k = 0; k < domain.dim(); ++k) {
        low[k] = domain.node(k, 0);
        high[k] = domain.node(k, domain.shape()[k] - 1);
      }
    } else {
      const Waves pilot = source_.pilot();
      plan_.emplace(pilot, Bands::typical(pilot),
                    real(source_.size()) / std::max(1.0, real(pilot.size())));
      patches_.emplace(domain, domain.whole(), *plan_, summation_, context);
      low = high = patches_->list.front().centre;
      for (const Patch& patch : patches_->list) {
        for (const double side : {-1, 1})
          box.include(combine({patch.centre, patch.radius}, {1, side, 0}));
      }
    }
    source_.require_reach(box.extent(), {std::max(high[0], -low[0]), std::max(high[1], -low[1]),
                                         std::max(high[2], -low[2])});
  }

  void realize(const Noise& noise, const Window& window, Output out,
               const Context& context) const override {
    const Waves waves = source_.draw(noise, context.part(0, 0.02));
    const WaveField field{waves,  noise,      nugget_,    deviation_, domain,
                          window, summation_, workspace_, out};
    if (!plan_ || !patches_) return sum_on_grid(field, context.part(0.02, 1));
    if (window.count == domain.shape())
      return sum_at_points(field, *patches_, plan_->unit(), context.part(0.02, 1));
    sum_at_points(field, Patches(domain, window, *plan_, summation_, context.part(0, 0)),
                  plan_->unit(), context.part(0.02, 1));
  }

 private:
  WaveSource source_;
  Summation summation_;
  double nugget_, deviation_;
  /// For points only.
  std::optional<Bands> plan_;
  std::optional<Patches> patches_;
  Workspace workspace_;
};

}  // namespace

Simulator spectral(const Model& model, const Domain& domain, const SpectralOptions& options,
                   const Execution& execution) {
  return Simulator(std::make_shared<SpectralEngine>(model, domain, options, 0, Context(execution)));
}

/// A line's process is a sum of waves along it, so the same transforms add up all the lines.
Simulator turning_bands(const Model& model, const Domain& domain,
                        const TurningBandsOptions& options, const Execution& execution) {
  require(options.lines >= 1 && real(options.lines) * real(options.waves_per_line) < 1e18,
          "lines must be at least 1, and lines times waves_per_line below 1e18");
  const SpectralOptions all{options.lines * options.waves_per_line};
  return Simulator(
      std::make_shared<SpectralEngine>(model, domain, all, options.lines, Context(execution)));
}

}  // namespace bochner
