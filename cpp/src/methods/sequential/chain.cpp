#include "methods/sequential/chain.hpp"

#include <bit>
#include <cmath>

#include "support/neighbor_search.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// In explicit pairs: left to itself the compiler vectorizes across the neighbours, which is
/// slower.
template <std::size_t Lanes>
void add_lanes(double weight, const double* __restrict from, double* __restrict to) {
  using Pair = double __attribute__((vector_size(16), aligned(8)));
  if constexpr (Lanes == 1) *to += weight * *from;
#pragma GCC unroll 8
  for (std::size_t v = 0; v + 1 < Lanes; v += 2)
    *reinterpret_cast<Pair*>(to + v) += weight * *reinterpret_cast<const Pair*>(from + v);
}

}  // namespace

Chain::Chain(const Model& model, int dim, std::vector<Vector> sites, std::size_t known,
             std::size_t width, const Context& context)
    : model_(model),
      dim_(dim),
      sites_(std::move(sites)),
      known_(known),
      width_(std::min(width, sites_.size() - 1)),
      batches_(local_batches({&model_, dim, model.order()}, width_, context)),
      deviations_(sites_.size() - known) {
  require(sites_.size() < std::numeric_limits<std::uint32_t>::max(),
          "a sequential method takes at most 4e9 sites");
  require_memory(
      12 * real(deviations_.size()) * real(width_) + 32 * real(width_ * width_) * context.threads(),
      "the sequential weights", "use fewer neighbors, or another method");
  links_ = Buffer<std::uint32_t>(deviations_.size() * width_);
  weights_ = Buffer<double>(deviations_.size() * width_);
}

void Chain::link(const Earlier& earlier, const Context& context) {
  const auto fill = [&](std::size_t site, LocalSystem& system) {
    system.labels = earlier(site);
    for (const std::uint32_t i : system.labels) system.add(sites_[i]);
    return complete(site, system);
  };
  context.for_blocks(
      sites_.size() - known_, 512, [&](std::size_t first, std::size_t count, int worker) {
        batches_[worker].run(known_ + first, count, fill,
                             [&](std::size_t site, const LocalSystem& system, bool determined) {
                               keep(site, system, determined);
                             });
      });
}

bool Chain::complete(std::size_t site, LocalSystem& system) {
  std::fill_n(&links_[(site - known_) * width_], width_, 0);
  std::fill_n(&weights_[(site - known_) * width_], width_, 0.0);
  system.add(sites_[site]);
  return !system.labels.empty() || model_.order() < 0;  // an intrinsic field starts from 0
}

void Chain::keep(std::size_t site, const LocalSystem& system, bool determined) {
  if (!determined) reject_undetermined(sites_[site], dim_, system.labels.size());
  const std::size_t row = site - known_;
  std::ranges::copy(system.labels, &links_[row * width_]);
  std::ranges::copy(system.weights(), &weights_[row * width_]);
  deviations_[row] = std::sqrt(system.variance());
}

void Chain::link_nearest(const Context& context) {
  const std::vector<Vector> places = SearchSpace(model_, sites_[0])(sites_);
  const double total = real(deviations_.size());
  // Each tree serves the later half of its points, so that most of what it holds is earlier.
  for (std::size_t end = sites_.size(); end > known_;) {
    const std::size_t begin = std::max(known_, end / 2);
    const Context step =
        context.part(real(sites_.size() - end) / total, real(sites_.size() - begin) / total);
    const KdTree tree({places.data(), end}, 32, step.part(0, 0));
    const std::vector<Vector> arranged = tree.arranged(sites_.data());
    step.for_blocks(end, std::min<std::size_t>(512, ceil_div(1U << 21U, width_ * width_ + 1)),
                    [&](std::size_t first, std::size_t count, int worker) {
                      NeighborSearch search(tree, width_);
                      const auto fill = [&](std::size_t place, LocalSystem& system) {
                        const std::uint32_t site = tree.order()[place];
                        if (site < begin) return false;
                        for (const Neighbor& neighbor : search(tree.point(place), site)) {
                          system.labels.push_back(neighbor.index);
                          system.add(arranged[neighbor.place]);
                        }
                        return complete(site, system);
                      };
                      batches_[worker].run(
                          first, count, fill,
                          [&](std::size_t place, const LocalSystem& system, bool determined) {
                            keep(tree.order()[place], system, determined);
                          });
                    });
    end = begin;
  }
}

void Chain::finish(Report& report) {
  const double jitter = largest_jitter(batches_);
  if (jitter > 0) report.details["jitter"] = jitter;
  batches_ = std::vector<LocalBatch>();
  sites_ = std::vector<Vector>();
}

template <std::size_t Lanes>
void Chain::run(const Vectors& vectors, std::size_t end, const Context& context) const {
  const std::size_t rows = std::max(end, known_) - known_, stride = Lanes > 1 ? vectors.stride : 1;
  context.with_threads(1).for_blocks(rows, 65536, [&](std::size_t first, std::size_t count, int) {
    for (std::size_t row = first; row < first + count; ++row) {
      const std::uint32_t* links = &links_[row * width_];
      const double* weights = &weights_[row * width_];
      double* own = vectors.values + (known_ + row) * stride;
      std::array<double, Lanes> sums;
      for (std::size_t v = 0; v < Lanes; ++v) sums[v] = deviations_[row] * own[v];
      for (std::size_t j = 0; j < width_; ++j)
        add_lanes<Lanes>(weights[j], vectors.values + links[j] * stride, sums.data());
      std::ranges::copy(sums, own);
    }
  });
}

template <std::size_t Lanes>
void Chain::run_transposed(const Vectors& vectors, std::size_t end, const Context& context) const {
  const std::size_t rows = std::max(end, known_) - known_, stride = Lanes > 1 ? vectors.stride : 1;
  context.with_threads(1).for_blocks(rows, 65536, [&](std::size_t first, std::size_t count, int) {
    for (std::size_t row = rows - first; row-- > rows - first - count;) {
      double* own = vectors.values + (known_ + row) * stride;
      std::array<double, Lanes> shares;
      std::copy_n(own, Lanes, shares.begin());
      // A unit vector reaches only the few sites on which its own depends.
      if (shares == std::array<double, Lanes>{}) continue;
      const std::uint32_t* links = &links_[row * width_];
      const double* weights = &weights_[row * width_];
      for (std::size_t j = 0; j < width_; ++j)
        add_lanes<Lanes>(weights[j], shares.data(), vectors.values + links[j] * stride);
      for (std::size_t v = 0; v < Lanes; ++v) own[v] = deviations_[row] * shares[v];
    }
  });
}

template void Chain::run<Chain::few_lanes>(const Vectors&, std::size_t, const Context&) const;
template void Chain::run<Chain::many_lanes>(const Vectors&, std::size_t, const Context&) const;
template void Chain::run_transposed<Chain::few_lanes>(const Vectors&, std::size_t,
                                                      const Context&) const;
template void Chain::run_transposed<Chain::many_lanes>(const Vectors&, std::size_t,
                                                       const Context&) const;

void Chain::run(double* values, const Context& context) const {
  run<1>({values, 1}, known_ + deviations_.size(), context);
}

void Chain::run_transposed(double* values, const Context& context) const {
  run_transposed<1>({values, 1}, known_ + deviations_.size(), context);
}

int dyadic_level(const Shape& node) {
  if (node == Shape{}) return 0;
  const int step = std::countr_zero(node[0] | node[1] | node[2]);
  int level = 4 * (64 - step);
  for (const std::size_t index : node)
    level -= static_cast<int>(index >> static_cast<unsigned>(step) & 1U);
  return level;
}

}  // namespace bochner
