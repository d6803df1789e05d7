#pragma once

#include "simd/dispatch.hpp"

namespace bochner::simd {

/// Waves amplitude cos(2 pi (frequency.x + phase)), as one array for each quantity. No amplitude
/// is negative.
struct WaveArrays {
  int dim;
  std::size_t count;
  const double* frequency[3];
  const double* phase;
  const double* amplitude;
};

/// Angles are in turns. An exact product of a frequency and a coordinate is reduced to one turn
/// without rounding, so it is the same from any origin. It also stretches the frequency by
/// 1 + 2^-52: a huge frequency would otherwise be an integer, and constant on a grid.
struct WaveKernels {
  /// Adds the waves at the points x[axis][i], to 3e-10 of each amplitude.
  void (*add_cosines)(const WaveArrays& waves, const double* const* x, std::size_t count,
                      double* out);
  /// The same with exact products, at under half the speed.
  void (*add_exact_cosines)(const WaveArrays& waves, const double* const* x, std::size_t count,
                            double* out);
  /// phase += the exact product of a and b, which lies within half a turn of 0.
  void (*add_turns)(double a, const double* b, std::size_t count, double* phase);
  void (*cos_sin)(const double* turns, std::size_t count, double* cos, double* sin);
};

BOCHNER_KERNELS(WaveKernels, waves)

}  // namespace bochner::simd
