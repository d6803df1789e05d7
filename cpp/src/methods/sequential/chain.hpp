#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "analysis/local_batch.hpp"
#include "methods/engine.hpp"
#include "support/memory.hpp"

namespace bochner {

/// Sites in a fixed order, each drawn from its law given a few earlier ones (Waagepetersen, 3.5).
/// The weights do not depend on the values, so they serve every realization.
class Chain {
 public:
  /// The first `known` sites get their values from elsewhere.
  Chain(const Model& model, int dim, std::vector<Vector> sites, std::size_t known,
        std::size_t width, const Context& context);

  /// Gives the sites that one is drawn from. Threads may call it at once.
  using Earlier = std::function<std::vector<std::uint32_t>(std::size_t site)>;
  void link(const Earlier& earlier, const Context& context);
  /// Links every site to its nearest earlier ones, in the model's metric.
  void link_nearest(const Context& context);
  /// Frees what linking needed, and reports any jitter.
  void finish(Report& report);

  /// Replaces standard normals by values, after the known ones.
  void run(double* values, const Context& context) const;
  /// Applies the transpose of the linear map that `run` is, known sites included.
  void run_transposed(double* values, const Context& context) const;

  /// Several vectors side by side, which share a pass over the weights.
  struct Vectors {
    double* values;
    /// From one site to the next.
    std::size_t stride;
  };
  static constexpr std::size_t few_lanes = 4, many_lanes = 16;
  /// The same for either number of vectors, as if the chain had only the sites below `end`.
  template <std::size_t Lanes>
  void run(const Vectors& vectors, std::size_t end, const Context& context) const;
  template <std::size_t Lanes>
  void run_transposed(const Vectors& vectors, std::size_t end, const Context& context) const;

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] int dim() const { return dim_; }
  [[nodiscard]] std::size_t known() const { return known_; }
  /// Empty after `finish`.
  [[nodiscard]] std::span<const Vector> sites() const { return sites_; }

 private:
  /// Adds the site to a system of its earlier ones, and returns whether there is anything to solve.
  bool complete(std::size_t site, LocalSystem& system);
  void keep(std::size_t site, const LocalSystem& system, bool determined);

  Model model_;
  int dim_;
  std::vector<Vector> sites_;
  std::size_t known_, width_;
  std::vector<LocalBatch> batches_;
  Buffer<std::uint32_t> links_;
  Buffer<double> weights_;
  std::vector<double> deviations_;
};

/// When a node's turn comes, from 0 to 256. The step of the lattice halves from level to level, and
/// within a step the centres of cells come before those of faces and edges.
int dyadic_level(const Shape& node);

}  // namespace bochner
