#pragma once

#include <string>
#include <vector>

#include "bochner/methods.hpp"
#include "methods/lattice/lattice_model.hpp"

namespace bochner {

/// A periodic covariance that agrees with the model on the grid, if its eigenvalues allow.
struct Candidate {
  Embedding embedding;
  LatticeModel function;
  Shape torus;
  /// As for `LatticeModel::first_row`.
  bool periodic;
  /// The model ends within the torus, so a valid one must succeed.
  bool certain = false;

  [[nodiscard]] std::string name() const;
  /// The cut-off r of eqs. 8 to 14, or 0 for a standard embedding.
  [[nodiscard]] double cutoff() const;
};

/// The embeddings that the options allow, cheapest first (Gneiting et al., section 4.1).
/// `notes` gets the reason for each kind that is left out.
std::vector<Candidate> candidates(const LatticeModel& model, const Shape& nodes,
                                  const CirculantOptions& options, std::vector<std::string>& notes);

}  // namespace bochner
