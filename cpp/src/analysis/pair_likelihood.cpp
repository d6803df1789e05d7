#include "analysis/pair_likelihood.hpp"

#include <algorithm>
#include <cstring>

#include "simd/pairs.hpp"
#include "simd/stencil.hpp"
#include "support/memory.hpp"
#include "support/neighbor_search.hpp"
#include "support/random.hpp"
#include "support/text.hpp"

namespace bochner {

NeighborPairs::NeighborPairs(int dim, std::span<const Vector> points, std::size_t neighbors,
                             bool thinned, const Context& context)
    : dim_(dim), multiplicities_(points.size()) {
  require(neighbors >= 1 && neighbors < points.size(),
          "neighbors must be at least 1 and below the number of points");
  require_memory(32 * real(points.size()) * real(neighbors), "the list of pairs",
                 "use fewer neighbors");
  add_pairs(points, {}, neighbors, context);
  if (thinned) {
    constexpr std::size_t thinning = 5, points_per_level = 6000, coarse_neighbors = 4;
    std::vector<std::uint32_t> shuffled(points.size());
    Stream stream(0, Noise{}.stream(Purpose::path), 0);
    for (std::uint32_t i = 0; i < shuffled.size(); ++i) {
      shuffled[i] = i;
      std::swap(shuffled[i], shuffled[stream.word() % (i + 1)]);
    }
    for (std::size_t group = points.size() / thinning; group > 2 * coarse_neighbors;
         group /= thinning) {
      for (std::size_t from = 0; from < points_per_level && from + group <= points.size();
           from += group) {
        std::vector<Vector> subset(group);
        for (std::size_t i = 0; i < group; ++i) subset[i] = points[shuffled[from + i]];
        add_pairs(subset, {&shuffled[from], group}, std::min(coarse_neighbors, neighbors),
                  context.part(1, 1));
      }
    }
  }
  for (const auto* ends : {&first_, &second_}) {
    for (const std::uint32_t i : *ends) ++multiplicities_[i];
  }
}

void NeighborPairs::add_pairs(std::span<const Vector> points,
                              std::span<const std::uint32_t> members, std::size_t neighbors,
                              const Context& context) {
  const std::size_t before = size(), count = before + points.size() * neighbors;
  first_.resize(count);
  second_.resize(count);
  for (int k = 0; k < dim_; ++k) lags_[k].resize(count);
  const KdTree tree(points, simd::Shortlists::size, context.part(0, 0.4));
  const auto member = [&](std::uint32_t i) { return members.empty() ? i : members[i]; };
  const std::vector<std::uint32_t> near = nearest_others(tree, neighbors, context.part(0.4, 1));
  context.part(1, 1).for_blocks(points.size(), 16384, [&](std::size_t from, std::size_t size, int) {
    for (auto own = static_cast<std::uint32_t>(from); own < from + size; ++own) {
      for (std::size_t j = own * neighbors; j < (own + 1) * neighbors; ++j) {
        for (int k = 0; k < dim_; ++k) lags_[k][before + j] = points[near[j]][k] - points[own][k];
        first_[before + j] = member(own);
        second_[before + j] = member(near[j]);
      }
    }
  });
}

double NeighborPairs::forms(const Model& model, const double* error_variances,
                            const double* columns, std::size_t count, double* gram,
                            const Context& context) const {
  constexpr std::size_t block = 512, task_size = 16 * block;
  const std::size_t points = multiplicities_.size(), entries = count * count + 1;
  const double variance = model.covariance({});
  std::vector<double> partial(ceil_div(size(), task_size) * entries);
  std::vector<bool> constant(count);  // the mean's column needs no gathering
  for (std::size_t i = 0; i < count; ++i) {
    constant[i] = std::memcmp(columns + i * points, columns + i * points + 1,
                              (points - 1) * sizeof(double)) ==
                  0;  // NOLINT(bugprone-suspicious-memory-comparison)
  }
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
        const double* column = columns + i * points;
        if (constant[i]) {
          std::fill_n(ends, 2 * n, column[0]);
        } else {
          for (std::size_t p = 0; p < n; ++p) {
            ends[p] = column[first[p]];
            ends[n + p] = column[second[p]];
          }
        }
        simd::pairs().apply_pairs(a.data(), b.data(), c.data(), ends, n, weighted);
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
