#include "analysis/pair_likelihood.hpp"

#include <algorithm>

#include "simd/pairs.hpp"
#include "simd/stencil.hpp"
#include "support/kd_tree.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace bochner {

NeighborPairs::NeighborPairs(int dim, std::span<const Vector> points, std::size_t neighbors,
                             const Context& context)
    : dim_(dim), multiplicities_(points.size(), real(neighbors)) {
  require(neighbors >= 1 && neighbors < points.size(),
          "neighbors must be at least 1 and below the number of points");
  require_memory(32 * real(points.size()) * real(neighbors), "the list of pairs",
                 "use fewer neighbors");
  const std::size_t count = points.size() * neighbors;
  first_.resize(count);
  second_.resize(count);
  for (int k = 0; k < dim; ++k) lags_[k].resize(count);
  const KdTree tree(points, neighbors < 8 ? 16 : 32, context.part(0, 0.4));
  context.part(0.4, 1).for_blocks(
      points.size(), ceil_div(4096, neighbors), [&](std::size_t from, std::size_t size, int) {
        std::vector<Neighbor> near(neighbors + 1);
        for (std::size_t i = from; i < from + size; ++i) {
          const std::uint32_t own = tree.order()[i];
          tree.nearest(points[own], near.size(), near.data());
          for (std::size_t j = 0, pair = own * neighbors; pair < (own + 1) * neighbors; ++j) {
            if (near[j].index == own) continue;
            for (int k = 0; k < dim; ++k)
              lags_[k][pair] = points[near[j].index][k] - points[own][k];
            first_[pair] = own;
            second_[pair++] = near[j].index;
          }
        }
      });
  for (const std::uint32_t i : second_) ++multiplicities_[i];
}

double NeighborPairs::forms(const Model& model, const double* error_variances,
                            const double* columns, std::size_t count, double* gram,
                            const Context& context) const {
  constexpr std::size_t block = 512, task_size = 16 * block;
  const std::size_t points = multiplicities_.size(), entries = count * count + 1;
  const double variance = model.covariance({});
  std::vector<double> partial(ceil_div(size(), task_size) * entries);
  const Scratch<double> scratch(context.threads(), 2 * block * (count + 1));
  context.for_blocks(size(), task_size, [&](std::size_t begin, std::size_t total, int worker) {
    double* sums = &partial[begin / task_size * entries];
    for (std::size_t from = begin; from < begin + total; from += block) {
      const std::size_t n = std::min(block, begin + total - from);
      const std::uint32_t *first = &first_[from], *second = &second_[from];
      std::array<double, block> a, b, c;
      std::array<const double*, 3> lags{};
      for (int k = 0; k < dim_; ++k) lags[k] = &lags_[k][from];
      model.covariances(dim_, lags.data(), n, c.data());
      a.fill(variance);
      b.fill(variance);
      for (std::size_t p = 0; error_variances != nullptr && p < n; ++p) {
        a[p] += error_variances[first[p]];
        b[p] += error_variances[second[p]];
      }
      sums[entries - 1] += simd::pairs().invert_pairs(a.data(), b.data(), c.data(), n);
      double* weighted = scratch[worker] + 2 * block * count;
      for (std::size_t i = 0; i < count; ++i) {
        double* ends =
            scratch[worker] + 2 * block * i;  // the values at the first ends, then the second
        for (std::size_t p = 0; p < n; ++p) {
          ends[p] = columns[i * points + first[p]];
          ends[n + p] = columns[i * points + second[p]];
        }
        for (std::size_t p = 0; p < n; ++p) weighted[p] = a[p] * ends[p] + c[p] * ends[n + p];
        for (std::size_t p = 0; p < n; ++p) weighted[n + p] = c[p] * ends[p] + b[p] * ends[n + p];
        for (std::size_t j = 0; j <= i; ++j)
          sums[i * count + j] +=
              simd::stencil().dot(weighted, 0, scratch[worker] + 2 * block * j, 0, 1, 2 * n);
      }
    }
  });
  for (std::size_t i = entries; i < partial.size(); ++i) partial[i % entries] += partial[i];
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = 0; j <= i; ++j)
      gram[i * count + j] = gram[j * count + i] = partial[i * count + j];
  }
  return partial[entries - 1];
}

}  // namespace bochner
