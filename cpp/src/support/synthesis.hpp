#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <functional>

#include "support/context.hpp"
#include "support/geometry.hpp"

namespace bochner {

/// The `keep` nodes from `first` (wrapping around) of the real transform of a half spectrum:
///
///     f(j) = sum of weight(k2) Re[a(k) exp(2 pi i k.j / size)]  over k2 <= size[2] / 2,
///
/// where the weight is 1 on the planes that are their own conjugates and 2 elsewhere. Those planes
/// need no symmetry. The spectrum is asked for a column at a time and is never stored whole.
/// Lines use the shape (n, 1, 1) and planes (n, 1, m).
template <class T>
struct Synthesis {
  using Complex = std::complex<T>;
  /// Writes a(k0, k1, k2) for every k0 of the band.
  using Source = std::function<void(std::size_t k1, std::size_t k2, Complex* column, int worker)>;
  /// Takes `count` values, from `offset` among the row-major kept nodes.
  using Sink = std::function<void(std::size_t offset, const T* values, std::size_t count)>;

  Shape size, keep, first{};
  /// The spectrum is 0 beyond the frequencies of a torus of this size, on which the source counts.
  Shape band = size;

  [[nodiscard]] bool self_conjugate(std::size_t k2) const { return k2 == 0 || 2 * k2 == size[2]; }
  [[nodiscard]] double work_bytes() const;
  /// The source is done with before the sink is first called.
  void run(const Source& source, const Sink& sink, std::byte* work, const Context& context) const;
};

/// Takes the sums of f(j) exp(-2 pi i k.j / size) for every k0.
using ColumnSink =
    std::function<void(std::size_t k1, std::size_t k2, const std::complex<double>* column)>;
/// The half spectrum of values on the first `keep` nodes, with 0 elsewhere. With the weights of a
/// Synthesis, it is that one's transpose.
void analyze(const Shape& size, const Shape& keep, const double* values, const ColumnSink& sink,
             const Context& context);

}  // namespace bochner
