#pragma once

#include "bochner/methods.hpp"
#include "methods/engine.hpp"
#include "methods/spectral/patches.hpp"
#include "support/memory.hpp"

namespace bochner {

/// One realization's waves and nugget, and where they go.
struct WaveField {
  const Waves& waves;
  const Noise& noise;
  /// Standard deviations: of the nugget, and of the model, by which errors are measured.
  double nugget, deviation;
  const Domain& domain;
  const Window& window;
  Summation summation;
  const Workspace& workspace;
  Output out;
};

/// Frequencies fold into one period of the grid, and a transform sums them tile by tile.
void sum_on_grid(const WaveField& field, const Context& context);

/// In each patch a transform sums the frequencies below a cut, and the rest are summed directly.
void sum_at_points(const WaveField& field, const Patches& patches, const Vector& unit,
                   const Context& context);

}  // namespace bochner
