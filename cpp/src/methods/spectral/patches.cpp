#include "methods/spectral/patches.hpp"

#include <bit>
#include <cmath>
#include <numeric>

#include "methods/spectral/nufft.hpp"

namespace bochner {
namespace {

// A level is the exponent and three more bits of a frequency over the unit, from 2^-20 to 2^44.
constexpr unsigned level_shift = 49;
constexpr std::uint64_t level_count = 512,
                        first_level = std::bit_cast<std::uint64_t>(0x1p-20) >> level_shift;
constexpr double transform_bytes = 260e6;
/// Points are sorted by place once their lattice outgrows the cache.
constexpr double cached_bytes = 16e6;
/// Every patch looks at every wave, and every split at every point.
constexpr double cost_of_a_wave = 12, cost_of_a_split = 10;

class Splitter {
 public:
  Splitter(const Domain& points, const Window& window, const Bands& bands, Summation summation,
           const Context& context, Patches& result)
      : points_(points),
        window_(window),
        bands_(bands),
        summation_(summation),
        context_(context),
        result_(result) {}

  /// Appends the cheapest patches for a range of the order, and returns their cost.
  double split(std::size_t first, std::size_t count, int depth) {
    context_.checkpoint(real(first) / real(window_.count[0]));
    const Patch whole = enclose(first, count);
    const Bands::Route route = bands_.route(count, whole.radius, summation_);
    const double least = bands_.route(count, {}, summation_).cost;
    const bool worth_trying = depth < 40 &&
                              route.cost > 1.3 * least + 2 * cost_of_a_split * real(count) &&
                              route.cost > 2.5 * bands_.route(1, {}, Summation::automatic).cost &&
                              (route.cramped || !evenly_filled(whole));
    if (worth_trying) {
      const std::size_t kept = result_.list.size(), left = partition(whole);
      if (left > 0 && left < count) {
        double cost = split(first, left, depth + 1);
        if (cost < route.cost) cost += split(first + left, count - left, depth + 1);
        if (cost < route.cost) return cost;
        result_.list.resize(kept);
      }
    }
    result_.list.push_back(whole);
    result_.list.back().cost = route.cost;
    return route.cost;
  }

  /// Orders a patch's points by cell, so that neighbours find the lattice in the cache.
  void sort(const Patch& patch) {
    if (bands_.route(patch.count, patch.radius, summation_).bytes < cached_bytes) return;
    const std::size_t side = points_.dim() == 1 ? 1024 : points_.dim() == 2 ? 32 : 12;
    std::vector<std::uint16_t> cells(patch.count);
    context_.part(1, 1).for_blocks(patch.count, 65536,
                                   [&](std::size_t from, std::size_t count, int) {
                                     for (std::size_t i = from; i < from + count; ++i)
                                       cells[i] = cell(patch, patch.first + i, side);
                                   });
    std::vector<std::size_t> next(2048);
    for (const std::uint16_t number : cells) ++next[number];
    std::exclusive_scan(next.begin(), next.end(), next.begin(), patch.first);
    std::vector<std::size_t> before;  // empty while all points are one patch, in their own order
    if (!result_.order.empty()) {
      const auto begin = result_.order.begin() + signed_size(patch.first);
      before.assign(begin, begin + signed_size(patch.count));
    }
    result_.order.resize(window_.count[0]);
    for (std::size_t i = 0; i < patch.count; ++i)
      result_.order[next[cells[i]]++] = before.empty() ? i : before[i];
  }

 private:
  [[nodiscard]] const double* site(std::size_t number) const {
    return points_.point(window_.start[0] + number * window_.step[0]);
  }
  [[nodiscard]] const double* at(std::size_t i) const {
    return site(result_.order.empty() ? i : result_.order[i]);
  }

  std::vector<std::size_t>& order() {
    if (result_.order.empty()) {
      result_.order.resize(window_.count[0]);
      std::iota(result_.order.begin(), result_.order.end(), 0);
    }
    return result_.order;
  }

  [[nodiscard]] Patch enclose(std::size_t first, std::size_t count) const {
    const int last = points_.dim() - 1;
    std::vector<Box> parts(context_.threads());
    context_.part(0, 0).for_blocks(
        count, 65536, [&](std::size_t from, std::size_t size, int worker) {
          Box box = parts[worker];
          for (std::size_t i = first + from; i < first + from + size; ++i) {
            const double* x = at(i);
            box.include(Vector{x[0], x[std::min(1, last)], x[last]});
          }
          parts[worker] = box;
        });
    Box whole;
    for (const Box& part : parts) whole.include(part);
    const auto& [low, high] = whole;
    Patch patch{first, count, {}, {}, 0};
    for (int k = 0; k <= last; ++k) {
      patch.centre[k] = (low[k] + high[k]) / 2;
      patch.radius[k] = std::max(high[k] - patch.centre[k], patch.centre[k] - low[k]);
    }
    return patch;
  }

  [[nodiscard]] std::uint16_t cell(const Patch& patch, std::size_t i, std::size_t side) const {
    std::size_t number = 0;
    for (int k = 0; k < points_.dim(); ++k) {
      const double across =
          patch.radius[k] > 0 ? (at(i)[k] - patch.centre[k]) / patch.radius[k] : 0;
      number = number * side +
               std::min(side - 1,
                        static_cast<std::size_t>(static_cast<int>((across + 1) / 2 * real(side))));
    }
    return static_cast<std::uint16_t>(number);
  }

  /// Whether a sample of the points reaches most of 64 cells: then no split can save lattice.
  [[nodiscard]] bool evenly_filled(const Patch& patch) const {
    const std::size_t side = points_.dim() == 1 ? 64 : points_.dim() == 2 ? 8 : 4;
    std::uint64_t reached = 0;
    for (std::size_t i = 0; i < patch.count; i += ceil_div(patch.count, 1000))
      reached |= std::uint64_t{1} << cell(patch, patch.first + i, side);
    return std::popcount(reached) > 44;
  }

  /// Halves the box where its lattice is longest, and returns the size of the first half.
  std::size_t partition(const Patch& patch) {
    int axis = 0;
    for (int k = 1; k < points_.dim(); ++k) {
      if (patch.radius[k] * bands_.unit()[k] > patch.radius[axis] * bands_.unit()[axis]) axis = k;
    }
    const auto begin = order().begin() + static_cast<std::ptrdiff_t>(patch.first);
    return std::partition(
               begin, begin + static_cast<std::ptrdiff_t>(patch.count),
               [&](std::size_t number) { return site(number)[axis] < patch.centre[axis]; }) -
           begin;
  }

  const Domain& points_;
  const Window& window_;
  const Bands& bands_;
  Summation summation_;
  const Context& context_;
  Patches& result_;
};

}  // namespace

Vector Bands::typical(const Waves& waves) {
  Vector unit{};
  for (int k = 0; k < waves.dim && waves.size() > 0; ++k) {
    std::vector<double> sizes = waves.frequency[k];
    for (double& size : sizes) size = std::abs(size);
    // The high frequencies are those that decide the lattice.
    const auto upper = sizes.begin() + static_cast<std::ptrdiff_t>(sizes.size() * 4 / 5);
    std::nth_element(sizes.begin(), upper, sizes.end());
    unit[k] = std::max(*upper, 1e-200);
  }
  return unit;
}

Bands::Bands(const Waves& waves, const Vector& unit, double weight)
    : dim_(waves.dim),
      unit_(unit),
      weight_(weight),
      levels_(waves.size()),
      counts_(level_count + 1) {
  const Vector inverse{1 / unit[0], 1 / unit[1], 1 / unit[2]};
  for (std::size_t l = 0; l < waves.size(); ++l) {
    double size = 0x1p-20;
    for (int k = 0; k < dim_; ++k)
      size = std::max(size, std::abs(waves.frequency[k][l]) * inverse[k]);
    levels_[l] = static_cast<std::uint16_t>(
        std::min((std::bit_cast<std::uint64_t>(size) >> level_shift) - first_level, level_count));
    ++counts_[levels_[l]];
  }
}

Bands::Route Bands::route(std::size_t points, const Vector& radius, Summation summation) const {
  const double total = weight_ * real(levels_.size()), overhead = cost_of_a_wave * total;
  const double direct = cost::cosine * real(round_up(points, 24));
  Route best{.cost = overhead + direct * total};
  double to_beat = summation == Summation::nufft ? infinity : best.cost, below = 0;
  for (std::uint64_t level = 0; summation != Summation::direct && level < level_count; ++level) {
    if (counts_[level] == 0) continue;
    below += weight_ * real(counts_[level]);
    const double edge = std::bit_cast<double>((first_level + level + 1) << level_shift);
    // When the transform is asked for by name, spreading a wave counts as free.
    const auto [transform, bytes] = BoxSum::price(dim_, combine({unit_}, {edge, 0, 0}), radius,
                                                  summation == Summation::nufft ? 0 : below);
    if (transform > to_beat) break;
    const double cost =
        overhead + transform + cost::interpolation[dim_] * real(points) + direct * (total - below);
    if (cost >= to_beat) continue;
    if (bytes > transform_bytes) {
      best.cramped = true;
      break;
    }
    best = {static_cast<int>(level), cost, bytes};
    to_beat = cost;
  }
  return best;
}

Patches::Patches(const Domain& points, const Window& window, const Bands& bands,
                 Summation summation, const Context& context) {
  Splitter splitter(points, window, bands, summation, context, *this);
  splitter.split(0, window.count[0], 0);
  for (const Patch& patch : list) splitter.sort(patch);
}

}  // namespace bochner
