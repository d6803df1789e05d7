#include "support/eigen.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bochner {

Eigensystem::Eigensystem(std::vector<double> matrix, std::size_t size) {
  std::vector<double> rows(size * size);
  for (std::size_t i = 0; i < size; ++i) rows[i * size + i] = 1;
  const auto at = [&](std::size_t i, std::size_t j) -> double& { return matrix[i * size + j]; };
  bool turned = true;
  for (int sweep = 0; turned && sweep < 60; ++sweep) {
    turned = false;
    for (std::size_t p = 0; p < size; ++p) {
      for (std::size_t q = p + 1; q < size; ++q) {
        const double scale = std::sqrt(std::abs(at(p, p))) * std::sqrt(std::abs(at(q, q)));
        if (!(std::abs(at(p, q)) > 1e-17 * scale)) continue;
        turned = true;
        const double cot = (at(q, q) - at(p, p)) / (2 * at(p, q));
        const double tan = std::copysign(1.0, cot) / (std::abs(cot) + std::hypot(cot, 1.0));
        const double cos = 1 / std::hypot(tan, 1.0), sin = tan * cos;
        const auto rotate = [=](double& a, double& b) {
          const double first = cos * a - sin * b;
          b = sin * a + cos * b;
          a = first;
        };
        for (std::size_t k = 0; k < size; ++k) rotate(at(k, p), at(k, q));
        for (std::size_t k = 0; k < size; ++k) {
          rotate(at(p, k), at(q, k));
          rotate(rows[p * size + k], rows[q * size + k]);
        }
        at(p, q) = at(q, p) = 0;
      }
    }
  }
  std::vector<std::size_t> order(size);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return -at(i, i); });
  for (const std::size_t i : order) {
    values.push_back(at(i, i));
    vectors.insert(vectors.end(), &rows[i * size], &rows[i * size] + size);
  }
}

}  // namespace bochner
