#include "methods/multiscale/root_polynomial.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "analysis/split/layer.hpp"
#include "support/geometry.hpp"
#include "support/memory.hpp"

namespace bochner {
namespace {

constexpr std::size_t vector_block = 16384;

/// The sum of `term(i)`, in an order that does not depend on the threads.
template <class Term>
double ordered_sum(std::size_t size, const Context& context, const Term& term) {
  std::vector<double> parts(ceil_div(size, vector_block));
  context.for_blocks(size, vector_block, [&](std::size_t first, std::size_t count, int) {
    double sum = 0;
    for (std::size_t i = first; i < first + count; ++i) sum += term(i);
    parts[first / vector_block] = sum;
  });
  return std::accumulate(parts.begin(), parts.end(), 0.0);
}

/// A Chebyshev series of the root falls by this factor a term, and so nearly does its error.
double needed_degree(double low, double high, double allowed) {
  const double ratio = (std::sqrt(high) + std::sqrt(low)) / (std::sqrt(high) - std::sqrt(low));
  return std::log(0.3 / allowed) / std::log(ratio);
}

/// Lanczos's recurrence makes unit vectors q_k(A) v from a random unit v. So for each eigenvalue
/// x, |q_k(x)| is at most 1 over the part of v along its eigenvector, and that part is almost
/// surely not tiny. Where q_k is larger, the spectrum has ended.
struct Recurrence {
  std::vector<double> alpha, beta;

  /// From `outside`, which is beyond all roots of q_k, inward to where |q_k| falls to `height`.
  [[nodiscard]] double edge(double outside, double height) const {
    const double sign = outside > alpha[0] ? 1 : -1;
    const auto beyond = [&](double x) {
      double ratio = 1, log_size = 0;
      for (std::size_t k = 0; k < alpha.size(); ++k) {
        ratio = (sign * (x - alpha[k]) - (k > 0 ? beta[k - 1] / ratio : 0)) / beta[k];
        if (!(ratio > 0)) return false;
        log_size += std::log(ratio);
      }
      return log_size >= std::log(height);
    };
    if (!beyond(outside)) return sign * infinity;
    double inside = alpha[0];
    for (int i = 0; i < 60; ++i)
      (beyond((inside + outside) / 2) ? outside : inside) = (inside + outside) / 2;
    return outside;
  }
};

}  // namespace

RootPolynomial::RootPolynomial(double low, double high, double allowed) : low(low), high(high) {
  const auto at = [&](double angle) { return (high + low + (high - low) * std::cos(angle)) / 2; };
  const auto terms = static_cast<std::size_t>(std::max(0.0, needed_degree(low, high, 1e-17))) + 4;
  std::vector<double> series(terms), cosines(4 * terms);
  for (std::size_t i = 0; i < cosines.size(); ++i)
    cosines[i] = std::cos(std::numbers::pi * real(i) / real(2 * terms));
  for (std::size_t i = 0; i < terms; ++i) {
    const double value =
        std::sqrt(at(std::numbers::pi * (real(i) + 0.5) / real(terms))) / real(terms);
    for (std::size_t k = 0; k < terms; ++k)
      series[k] += (k > 0 ? 2 : 1) * value * cosines[k * (2 * i + 1) % cosines.size()];
  }
  // The terms that are dropped bound the root's error everywhere, and reach it at the low end.
  const auto error_of = [&](double dropped) {
    return std::pow(1 + dropped / std::sqrt(low), 2) - 1;
  };
  double dropped = 0;
  for (; series.size() > 1 && error_of(dropped + std::abs(series.back())) <= allowed;
       series.pop_back())
    dropped += std::abs(series.back());
  chebyshev = std::move(series);
  error = error_of(dropped) + 1e-15 * real(chebyshev.size()) * std::sqrt(high / low);
}

std::optional<RootPolynomial> RootPolynomial::for_operator(const Operator& matrix, std::size_t size,
                                                           double allowed, std::size_t most_degree,
                                                           const Context& context) {
  const Buffer<double> storage(3 * size);
  double *previous = storage.data(), *current = previous + size, *next = current + size;
  const Context quiet = context.part(0.5, 0.5);
  std::fill_n(previous, size, 0.0);
  draw_normals({}, 0, size, current, quiet);
  // The vectors keep these lengths, which saves a pass.
  double length =
      std::sqrt(ordered_sum(size, quiet, [&](std::size_t i) { return current[i] * current[i]; }));
  const double height = 1e7 * length;
  Recurrence steps;
  double earlier = infinity;
  for (std::size_t k = 1; k <= most_degree; ++k) {
    matrix(current, next, quiet);
    const double alpha =
        ordered_sum(size, quiet, [&](std::size_t i) { return current[i] * next[i]; }) /
        (length * length);
    const double back = k > 1 ? steps.beta.back() : 0;
    const double squares = ordered_sum(size, quiet, [&](std::size_t i) {
      current[i] /= length;
      next[i] = next[i] / length - alpha * current[i] - back * previous[i];
      return next[i] * next[i];
    });
    if (!(alpha > 0)) return std::nullopt;
    length = std::sqrt(squares) + 1e-150;
    steps.alpha.push_back(alpha);
    steps.beta.push_back(length);
    previous = std::exchange(current, std::exchange(next, previous));
    const double low = steps.edge(0, height) * (1 - 1e-12),
                 high = steps.edge(1e6, height) * (1 + 1e-12);
    if (!(low > 0 && high < infinity)) continue;
    // Each realization pays for the degree again, so one step is worth a third of one.
    const double degree = needed_degree(low, high, allowed);
    if (degree < 1.5 || (earlier - degree < 0.35 && degree < real(most_degree)))
      return RootPolynomial(low, high, allowed);
    earlier = degree;
  }
  return std::nullopt;
}

void RootPolynomial::apply(const Operator& matrix, double* x, std::size_t size,
                           const Context& context) const {
  const Buffer<double> storage(3 * size);
  double *previous = storage.data(), *current = previous + size, *product = current + size;
  const double centre = (high + low) / 2, gain = 2 / (high - low);
  context.part(0, 0).for_blocks(size, vector_block, [&](std::size_t first, std::size_t count, int) {
    for (std::size_t i = first; i < first + count; ++i) {
      previous[i] = 0;
      current[i] = x[i];
      x[i] *= chebyshev[0];
    }
  });
  for (std::size_t k = 1; k <= degree(); ++k) {
    const Context step = context.step(k - 1, degree());
    matrix(current, product, step);
    const double factor = k > 1 ? 2 * gain : gain, coefficient = chebyshev[k];
    step.part(1, 1).for_blocks(size, vector_block, [=](std::size_t first, std::size_t count, int) {
      for (std::size_t i = first; i < first + count; ++i) {
        previous[i] = factor * (product[i] - centre * current[i]) - previous[i];
        x[i] += coefficient * previous[i];
      }
    });
    std::swap(previous, current);
  }
}

}  // namespace bochner
