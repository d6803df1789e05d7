#pragma once

#include <optional>

#include "methods/spectral/waves.hpp"
#include "simd/spreading.hpp"
#include "support/memory.hpp"

namespace bochner {

/// Costs are in nanoseconds of one thread, measured with AVX2. They are the same on every machine,
/// and so is the route that they choose.
namespace cost {
constexpr double cosine = 0.5, product = 0.12, cos_sin = 3, fourier_node = 6, transform = 3e4;
constexpr std::array<double, 4> spreading{0, 30, 60, 450}, interpolation{0, 9, 25, 110};
}  // namespace cost

/// The sum of waves on a lattice, by a real non-uniform FFT of type 1, to 1e-8 of its deviation.
class LatticeSum {
 public:
  /// `waves` are in turns for each node, within `band` (at most 1/2) of 0, with their phase at the
  /// node nodes / 2. They have an axis for each of `nodes` that is longer than 1; there is at least
  /// one.
  LatticeSum(const Waves& waves, const Shape& nodes, double band, const Workspace& workspace,
             const Context& context);

  /// Row-major.
  [[nodiscard]] double* values() const { return reinterpret_cast<double*>(storage_->data()); }

  struct Price {
    double cost, bytes;
  };
  /// For sides that need not be whole, or fit an integer.
  static Price price(const Vector& nodes, double band, double waves);

 private:
  Workspace::Loan storage_;
};

/// The sum of waves at any point of a box, interpolated from a fine lattice: a transform of type 3.
class BoxSum {
 public:
  /// `waves` have their phase at the centre of the box, which reaches `radius` along each axis.
  BoxSum(Waves waves, const Vector& radius, const Workspace& workspace, const Context& context);

  /// Writes the values at the offsets x[axis][i] from the centre.
  void evaluate(const double* const* x, std::size_t count, double* out) const;

  /// Of the lattice for frequencies up to `band`.
  static LatticeSum::Price price(int dim, const Vector& band, const Vector& radius, double waves);

 private:
  static Vector lattice(int dim, const Vector& band, const Vector& radius);
  simd::Interpolation job_{};
  std::optional<LatticeSum> lattice_;
};

}  // namespace bochner
