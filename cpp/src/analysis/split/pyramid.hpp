#pragma once

#include "analysis/split/band_matrix.hpp"
#include "analysis/split/layer.hpp"
#include "support/memory.hpp"

namespace bochner {

/// Ever coarser lattices over a first one. Each Gaussian is filtered white noise on the coarsest
/// that resolves it, and each lattice is interpolated to the one before.
struct PyramidPlan {
  /// The widths are in the first lattice's cells, and rise along every axis. Each step has an
  /// error of about `allowed`.
  PyramidPlan(Shape nodes, std::vector<AxisGaussian> gaussians, double allowed);

  struct Level {
    Shape nodes;
    std::vector<Kronecker> sources;
    /// From the next level.
    Kronecker carry;
  };
  std::vector<Level> levels;
  double error = 0, cost = 0;
  /// Of any one Gaussian.
  double most_normals = 0;
};

/// The field of a plan, on the row-major nodes of its first lattice.
class Pyramid : public Layer {
 public:
  explicit Pyramid(PyramidPlan plan);

  void add(const Noise& noise, std::size_t first, double* values,
           const Context& context) const override;
  void transpose(const double* values, double* normals, const Context& context) const override;

 private:
  /// Where the work array holds a level's values; those of the first are the caller's.
  [[nodiscard]] std::size_t place(std::size_t level) const {
    return level % 2 == 1 ? 0 : odd_size_;
  }

  std::vector<PyramidPlan::Level> levels_;
  std::size_t odd_size_ = 0, lattices_size_ = 0, work_size_ = 0;
  Workspace workspace_;
};

}  // namespace bochner
