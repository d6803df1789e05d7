#include "support/table.hpp"

#include <bit>
#include <cmath>
#include <cstdint>
#include <memory>
#include <numbers>
#include <utility>

#include "support/geometry.hpp"

namespace bochner {
namespace {

// The exponent and three more bits of the distance from a knot number the pieces: eight an octave,
// from 2^-64 to 2^64. Each lies 17 half-widths from the knot, so degree 11 reaches rounding.
constexpr unsigned piece_shift = 49;
constexpr std::size_t pieces_per_side = 1024;
constexpr std::uint64_t first_piece = std::bit_cast<std::uint64_t>(0x1p-64) >> piece_shift;

}  // namespace

double fit_polynomial(const std::function<double(double)>& f, std::span<double> coefficients) {
  const std::size_t n = coefficients.size();
  std::vector<double> chebyshev(n);
  for (std::size_t i = 0; i < n; ++i) {
    const double x = std::cos(std::numbers::pi * (real(i) + 0.5) / real(n)), value = f(x) / real(n);
    chebyshev[0] += value;
    double previous = 1, current = x;
    for (std::size_t k = 1; k < n; ++k) {
      chebyshev[k] += 2 * value * current;
      previous = std::exchange(current, 2 * x * current - previous);
    }
  }
  std::vector<double> previous(n + 1), current(n + 1);
  previous[1] = current[0] = 1;  // T(-1) = T(1) starts the recurrence
  std::fill(coefficients.begin(), coefficients.end(), 0);
  for (std::size_t k = 0; k < n; ++k) {
    for (std::size_t p = 0; p < n; ++p) coefficients[p] += chebyshev[k] * current[p];
    for (std::size_t p = 0; p <= n; ++p)
      previous[p] = (p > 0 ? 2 * current[p - 1] : 0) - previous[p];
    std::swap(previous, current);
  }
  return std::abs(chebyshev[n - 1]) + std::abs(chebyshev[n - 2]);
}

Table::Table(std::function<double(double)> function, std::vector<double> knots, double tolerance)
    : function_(std::move(function)),
      knots_(std::move(knots)),
      tolerance_(tolerance),
      pieces_((2 * knots_.size() - 1) * pieces_per_side) {}

Table::~Table() {
  for (const auto& piece : pieces_) delete piece.load();
}

const Table::Piece* Table::fit(std::size_t side, std::size_t index) const {
  const double low = std::bit_cast<double>((first_piece + index) << piece_shift);
  const double high = std::bit_cast<double>((first_piece + index + 1) << piece_shift);
  const double knot = knots_[(side + 1) / 2], sign = side % 2 == 0 ? 1 : -1;
  auto piece = std::make_unique<Piece>();
  const auto on_piece = [&](double t) {
    return function_(knot + sign * (low + high + t * (high - low)) / 2);
  };
  piece->converged = fit_polynomial(on_piece, piece->coefficients) <= tolerance_;
  const Piece* rival = nullptr;
  const bool first =
      pieces_[side * pieces_per_side + index].compare_exchange_strong(rival, piece.get());
  return first ? piece.release() : rival;
}

void Table::evaluate(std::span<double> x) const {
  for (double& value : x) {
    std::size_t k = 0;
    while (k + 1 < knots_.size() && 2 * value > knots_[k] + knots_[k + 1]) ++k;
    const std::size_t side = 2 * k - (k > 0 && value < knots_[k] ? 1 : 0);
    const auto bits = std::bit_cast<std::uint64_t>(std::abs(value - knots_[k]));
    const std::size_t index = (bits >> piece_shift) - first_piece;
    const Piece* piece = nullptr;
    if (index < pieces_per_side) {
      piece = pieces_[side * pieces_per_side + index].load(std::memory_order_acquire);
      if (piece == nullptr) piece = fit(side, index);
    }
    if (piece == nullptr || !piece->converged) {
      value = function_(value);
      continue;
    }
    // The remaining bits of the mantissa, as a number in [2, 4).
    const double t = std::bit_cast<double>(bits << 15U >> 12U | std::uint64_t{1} << 62U) - 3;
    const auto& c = piece->coefficients;
    const double t2 = t * t, t4 = t2 * t2;
    const auto cubic = [&](int i) { return c[i] + c[i + 1] * t + (c[i + 2] + c[i + 3] * t) * t2; };
    value = cubic(0) + t4 * (cubic(4) + t4 * cubic(8));
  }
}

}  // namespace bochner
