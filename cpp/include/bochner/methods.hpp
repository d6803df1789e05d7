#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <stdexcept>
#include <string>

#include "bochner/model.hpp"
#include "bochner/simulator.hpp"

namespace bochner {

/// Exact at any few thousand sites.
Simulator cholesky(const Model& model, const Domain& domain, const Execution& execution = {});

enum class Embedding : std::uint8_t { automatic, standard, cutoff, intrinsic };

struct CirculantOptions {
  Embedding embedding = Embedding::automatic;
  /// False lets the automatic search try intrinsic embedding on a stationary model.
  bool stationary = true;
  /// The largest covariance error to accept.
  double tolerance = 1e-10;
  /// Bytes; by default a quarter of what the process may use.
  std::optional<double> max_memory;
  /// Nodes of the largest torus worth trying.
  double max_torus = std::numeric_limits<double>::infinity();
};

/// No embedding within the limits is nonnegative definite. The message lists each try.
class EmbeddingError : public std::invalid_argument {
 public:
  EmbeddingError(const std::string& message, bool nothing_fits)
      : std::invalid_argument(message), nothing_fits(nothing_fits) {}
  /// Even the smallest torus was too large.
  bool nothing_fits;
};

/// Exact on a grid (Gneiting et al., "Fast and exact simulation of large Gaussian lattice
/// systems").
Simulator circulant(const Model& model, const Domain& grid, const CirculantOptions& options = {},
                    const Execution& execution = {});

enum class Summation : std::uint8_t { automatic, direct, nufft };

struct SpectralOptions {
  std::size_t waves = 100'000;
  Summation summation = Summation::automatic;
};

/// A sum of random waves, anywhere (Bevilacqua, Emery and Cuevas-Pacheco's spectral turning bands).
Simulator spectral(const Model& model, const Domain& domain, const SpectralOptions& options = {},
                   const Execution& execution = {});

}  // namespace bochner
