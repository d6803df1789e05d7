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
  EmbeddingError(const std::string& message, bool nothing_fits, std::vector<std::string> tried = {})
      : std::invalid_argument(message),
        nothing_fits(nothing_fits),
        tried_(std::make_shared<std::vector<std::string>>(std::move(tried))) {}
  /// Even the smallest torus was too large.
  bool nothing_fits;
  /// Each candidate, and why it failed.
  [[nodiscard]] const std::vector<std::string>& tried() const { return *tried_; }

 private:
  std::shared_ptr<const std::vector<std::string>> tried_;  // copies without throwing
};

/// Exact on a grid (Gneiting et al., "Fast and exact simulation of large Gaussian lattice
/// systems").
Simulator circulant(const Model& model, const Domain& grid, const CirculantOptions& options = {},
                    const Execution& execution = {});

struct MultiscaleOptions {
  /// The largest covariance error to accept, from 1e-12.
  double tolerance = 1e-10;
  /// Bytes; by default a quarter of what the process may use.
  std::optional<double> max_memory;
};

/// Exact at any range, on a grid or at points, for mixtures of Gaussians. Other terms must embed on
/// a grid, and be compact at points. Throws EmbeddingError otherwise.
Simulator multiscale(const Model& model, const Domain& domain,
                     const MultiscaleOptions& options = {}, const Execution& execution = {});

struct ExactOptions {
  /// False leaves out what would take minutes, such as a Cholesky factor of over 10,000 sites.
  bool at_any_cost = true;
  /// Bytes; by default a quarter of what the process may use.
  std::optional<double> max_memory;
  /// The largest covariance error to accept, from 1e-12.
  double tolerance = 1e-10;
};

/// The fastest of the three exact methods that serves, or an EmbeddingError.
Simulator exact(const Model& model, const Domain& domain, const ExactOptions& options = {},
                const Execution& execution = {});

enum class Summation : std::uint8_t { automatic, direct, nufft };

struct SpectralOptions {
  std::size_t waves = 100'000;
  Summation summation = Summation::automatic;
};

/// A sum of random waves, anywhere (Bevilacqua, Emery and Cuevas-Pacheco's spectral turning bands).
Simulator spectral(const Model& model, const Domain& domain, const SpectralOptions& options = {},
                   const Execution& execution = {});

struct TurningBandsOptions {
  std::size_t lines = 500;
  std::size_t waves_per_line = 100;
};

/// A sum of processes on evenly spread, randomly turned lines.
Simulator turning_bands(const Model& model, const Domain& domain,
                        const TurningBandsOptions& options = {}, const Execution& execution = {});

struct DilutionOptions {
  /// The mean number of germs whose kernels cover a location.
  double intensity = 100;
};

/// Copies of a compact kernel at Poisson points.
Simulator dilution(const Model& model, const Domain& domain, const DilutionOptions& options = {},
                   const Execution& execution = {});

struct SequentialOptions {
  std::size_t neighbors = 32;
};

/// Each site given its nearest earlier ones, along a random path from coarse to fine.
/// Beyond 1,200 sites its report, like that of `screening`, has no `covariance_error`, but a lower
/// bound in the detail "sampled_error".
Simulator sequential(const Model& model, const Domain& domain,
                     const SequentialOptions& options = {}, const Execution& execution = {});

/// The border exactly, then each node given the two nearest earlier ones in every direction.
Simulator screening(const Model& model, const Domain& grid, const Execution& execution = {});

/// A Levy basis, up to its mean and variance.
struct Basis {
  enum class Kind : std::uint8_t {
    gaussian,
    gamma,
    poisson,
    inverse_gaussian,
    normal_inverse_gaussian
  };
  Kind kind = Kind::gaussian;
  /// For unit area: the gamma's shape, the Poisson's rate, the inverse Gaussian's shape over its
  /// mean, or delta sqrt(alpha^2 - beta^2).
  double size = 1;
  /// beta / alpha of a normal inverse Gaussian.
  double tilt = 0;
};

struct MovingAverageOptions {
  Basis basis;
  /// The covariance error at which to cut the root of the spectrum.
  double tolerance = 1e-3;
  /// Empty, or for each node a factor on the scales and a turn in degrees, counter-clockwise.
  std::vector<double> scale_factor, angle;
};

/// Noise convolved with a kernel, on a grid of any size.
Simulator moving_average(const Model& model, const Domain& grid,
                         const MovingAverageOptions& options = {}, const Execution& execution = {});

}  // namespace bochner
