#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <span>
#include <vector>

#include "bochner/model.hpp"
#include "support/context.hpp"
#include "support/geometry.hpp"
#include "support/memory.hpp"

namespace bochner {

/// The covariance of compact terms, summed over the images of a torus, between its nodes and any
/// points. That sum is a covariance on the whole continuous torus. Lengths are in cells.
class PeriodicField {
 public:
  /// `white` is a variance that each node has on its own.
  PeriodicField(const Model& compact, int dim, const Shape& shape, double white,
                const Context& context);

  /// Half the sides of a box that holds the model's support.
  static Vector reach(const Model& compact, int dim);

  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] std::size_t size() const { return volume(shape_); }
  /// Of the nodes' covariance matrix.
  [[nodiscard]] double least_eigenvalue() const { return least_; }

  using Spectrum = Buffer<std::complex<double>>;
  [[nodiscard]] Spectrum spectrum(const double* values, const Context& context) const;
  /// Writes the values of a spectrum times the nodes' matrix to the power -1, -1/2 or 1/2.
  void synthesize(const Spectrum& spectrum, double power, double* out,
                  const Context& context) const;

  /// Adds to each of `sets` fields the covariances of the nodes with the points, times a row of
  /// weights. The points must be sorted by their first coordinate.
  void scatter(std::span<const Vector> points, const double* weights, std::size_t sets,
               double* fields, const Context& context) const;
  /// The transpose of that.
  void gather(std::span<const Vector> points, const double* fields, std::size_t sets, double* out,
              const Context& context) const;

 private:
  /// Calls `body(first node, covariances)` for each run of nodes within a point's reach, on one
  /// plane.
  template <class Body>
  void for_runs(const Vector& point, std::ptrdiff_t plane, const Body& body) const;
  /// A domain's axes in the places (1, 1, n), (n, 1, m) or (n, m, l), so that runs are contiguous.
  template <class T>
  [[nodiscard]] std::array<T, 3> laid_out(const std::array<T, 3>& axes, T unused) const;
  [[nodiscard]] Shape transform_shape() const;

  int dim_;
  Shape shape_, layout_;
  struct Term {
    Component component;
    /// In its metric, a step along each place of the layout.
    std::array<Vector, 3> steps;
  };
  std::vector<Term> terms_;
  Vector reach_;
  /// Of the eigenvalues.
  Buffer<double> roots_;
  double least_ = infinity;
};

}  // namespace bochner
