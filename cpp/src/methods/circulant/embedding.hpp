#pragma once

#include <optional>

#include "methods/circulant/candidates.hpp"

namespace bochner {

/// What was negative among a torus's eigenvalues.
struct Clipping {
  double smallest;
  /// The variance that setting them to 0 adds, which no other lag's error exceeds.
  double added;
};

/// Replaces eigenvalues by sqrt(max(eigenvalue, 0) / (2 nodes)): the deviation of the real and
/// the imaginary part of a Fourier coefficient.
Clipping to_amplitudes(TorusArray& eigenvalues, const Context& context);

/// A candidate that met the tolerance.
struct FoundEmbedding {
  Candidate candidate;
  TorusArray amplitudes;
  double error, smallest_eigenvalue;
  /// The candidates that failed before it.
  std::vector<std::string> tried;
};

/// Throws EmbeddingError if there is none.
FoundEmbedding find_embedding(const LatticeModel& model, const Squeezed& axes, int dim,
                              const CirculantOptions& options, const Context& context);

/// The engine of `circulant`, for methods that build on it.
std::shared_ptr<const Engine> circulant_engine(const Model& model, const Domain& grid,
                                               const CirculantOptions& options,
                                               const Context& context);

/// A torus on squeezed axes, along the grid's own.
Shape unsqueezed(const Shape& torus, const Squeezed& axes);

/// All eigenvalues of the standard embedding on the periodic grid `torus`, in row-major order.
void embedding_spectrum(const Model& model, const Domain& torus, double* out,
                        const Context& context);

}  // namespace bochner
