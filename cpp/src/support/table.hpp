#pragma once

#include <array>
#include <atomic>
#include <functional>
#include <span>
#include <vector>

namespace bochner {

/// Interpolates f at Chebyshev nodes of [-1, 1] and writes the coefficients of 1, x, x^2, ...
/// Returns the size of the last two Chebyshev terms, which estimates the error.
double fit_polynomial(const std::function<double(double)>& f, std::span<double> coefficients);

/// A slow function of x >= 0 as polynomials on pieces that shrink toward its singular points.
/// A piece is fitted when first needed. Lookups are thread-safe and take no lock.
class Table {
 public:
  /// `knots` are the singular points, rising from 0. Where a piece misses `tolerance`, the
  /// function itself is used.
  Table(std::function<double(double)> function, std::vector<double> knots,
        double tolerance = 1e-12);
  Table(const Table&) = delete;
  Table& operator=(const Table&) = delete;
  ~Table();

  /// Replaces each x by the function's value.
  void evaluate(std::span<double> x) const;

 private:
  struct Piece {
    std::array<double, 12> coefficients;
    bool converged;
  };
  /// `side` is 2 k for the right of knot k, and 2 k - 1 for its left.
  const Piece* fit(std::size_t side, std::size_t index) const;

  std::function<double(double)> function_;
  std::vector<double> knots_;
  double tolerance_;
  mutable std::vector<std::atomic<const Piece*>> pieces_;
};

}  // namespace bochner
