#include "analysis/split/scattered.hpp"

#include <atomic>
#include <cmath>
#include <mutex>
#include <numbers>

#include "analysis/split/places.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// Groups up to this size are factorised whole.
constexpr std::size_t small_group = 128;
/// Shares of the allowed error. Jitter must outweigh a row's entries that are just out of reach.
constexpr double lattice_share = 0.55, root_share = 0.15, jitter_share = 0.2, tail_share = 0.02;

/// The entries in a row at which a finer lattice costs as much as it saves, by measurement.
double usual_row(int dim) { return std::array{12.0, 24.0, 100.0}[dim - 1]; }

class Splitter {
 public:
  Splitter(const Component& term, const Mixture& mixture, int dim, std::span<SplitSite> sites,
           const ScatteredSplit::Options& options)
      : term_(term),
        mixture_(mixture),
        dim_(dim),
        sites_(sites),
        options_(options),
        whole_(length(scaled_box(sites, term).extent())) {}

  /// For the Gaussians below `top`. `share` of the allowed error is left for lattices.
  std::unique_ptr<Layer> split(std::span<SplitSite> sites, std::size_t top, double share,
                               const Context& context) {
    const double diameter = length(scaled_box(sites, term_).extent()),
                 allowed = allowed_at(diameter);
    std::size_t cut = top;
    std::vector<std::size_t> ends;
    const double rest = descend(sites, cut, allowed, ends, context.part(0, 0.5));
    // A step's lattices take a third of what is left, so no depth can exhaust it.
    const double own = cut == top ? 0 : share * (ends.empty() ? 1 : 1.0 / 3);
    std::vector<std::unique_ptr<Layer>> parts =
        split_parts(sites, ends, cut, share - own, context.part(0.5, 0.9));
    auto stack = std::make_unique<Stack>();
    if (cut < top) add_lattices(*stack, sites, cut, top, own * allowed, context.part(0.9, 1));
    stack->begin_disjoint();
    double deepest = rest;
    for (std::size_t p = 0; p < parts.size(); ++p) {
      deepest = std::max(deepest, parts[p]->error);
      const std::size_t first =
          p == 0 && ends.size() == parts.size() ? 0 : ends[ends.size() - parts.size() + p - 1];
      if (parts[p]->noise_size > 0) stack->push(std::move(parts[p]), first);
    }
    stack->error += deepest;
    return stack;
  }

  std::vector<NearField> near;

 private:
  /// An intrinsic field keeps its accuracy within a cluster, however far the others are.
  [[nodiscard]] double allowed_at(double diameter) const {
    if (term_.correlation->order() < 0 || !(diameter > 0)) return options_.allowed;
    return options_.allowed *
           std::min(1.0, mixture_.semivariogram(diameter) / mixture_.semivariogram(whole_));
  }

  /// Lowers the cut until the rest is negligible, sparse, or falls into the groups `ends`. Returns
  /// the error that this leaves.
  double descend(std::span<SplitSite> sites, std::size_t& cut, double allowed,
                 std::vector<std::size_t>& ends, const Context& context) {
    const double jitter = options_.for_roots ? jitter_share * allowed : 0,
                 level = tail_share * allowed;
    const auto rows = real(std::ranges::count(sites, true, &SplitSite::is_row));
    const auto columns = real(std::ranges::count(sites, true, &SplitSite::is_column));
    if (rows == 0 || columns == 0) return 0;
    const double usual = options_.row_factor * usual_row(dim_) * real(sites.size());
    const Vector extent = scaled_box(sites, term_).extent();
    // Even spread is the best case, so this many pairs are certain.
    const auto least_entries = [&](double reach) {
      double entries = rows * columns;
      const double side = reach * std::array{2.0, 1.77, 1.61}[dim_ - 1];
      for (int k = 0; k < dim_; ++k) entries *= side / (extent[k] + side / 2);
      return entries;
    };
    const auto negligible = [&] { return mixture_.variance_below(cut) <= 4 * level; };
    // Beyond the diameter the mixture does not hold, and its weights dwarf a semivariogram.
    while ((options_.intrinsic || term_.correlation->order() >= 0) && cut > 0 &&
           mixture_.gaussians()[cut - 1].width > whole_ * whole_ / 100)
      --cut;
    while (!negligible()) {
      const double reach = mixture_.reach(cut, level);
      if (sites.size() <= small_group) {
        add_groups(sites, {sites.size()}, cut, jitter, context);
        return jitter;
      }
      if (cut == 0 || least_entries(reach) < usual) {
        CellList cells(sites, term_, dim_, scaled_box(sites, term_), reach, context.part(0, 0));
        const CellList::Crowding crowding = cells.crowding();
        const bool sparse = crowding.entries < 1.3 * usual && crowding.longest < longest_row();
        if (!sparse || crowding.entries < 4 * rows) ends = cells.separate(small_group);
        if (ends.size() > 1) {
          const auto large =
              std::ranges::adjacent_find(ends, [](auto a, auto b) { return b - a > small_group; });
          if (ends[0] <= small_group) {
            const auto last = large == ends.end() ? large : large + 1;
            add_groups(sites.first(*(last - 1)), {ends.begin(), last}, cut, jitter, context);
          }
          return std::max(level, jitter);
        }
        ends.clear();
        if (sparse || cut == 0) {
          reserve(crowding.entries);
          const double variance = mixture_.variance_below(cut);
          keep({offset(sites), cells.matrix(*remainder(cut), variance, jitter, context), variance,
                root_share * allowed});
          return std::max(level, jitter);
        }
        // Sorting again pays only for a clear step.
        const double width = mixture_.gaussians()[cut - 1].width;
        while (cut > 1 && mixture_.gaussians()[cut - 2].width > width / 1.7) --cut;
      }
      --cut;
    }
    return mixture_.variance_below(cut);
  }

  /// Crowded sites make the matrix of a smooth term singular, and its root slow.
  [[nodiscard]] double longest_row() const {
    if (!options_.for_roots) return infinity;
    return usual_row(dim_) * (roughness_ < 1.3 ? 20 : 4);
  }

  /// The layers of the large groups, which come last.
  std::vector<std::unique_ptr<Layer>> split_parts(std::span<SplitSite> sites,
                                                  const std::vector<std::size_t>& ends,
                                                  std::size_t cut, double share,
                                                  const Context& context) {
    std::vector<std::span<SplitSite>> groups;
    for (std::size_t g = 0; g < ends.size(); ++g) {
      const std::size_t first = g == 0 ? 0 : ends[g - 1];
      if (ends[g] - first > small_group) groups.push_back(sites.subspan(first, ends[g] - first));
    }
    std::vector<std::unique_ptr<Layer>> layers(groups.size());
    const auto is_large = [&](std::size_t g) {
      return groups[g].size() > 20'000 || groups.size() == 1;
    };
    for (std::size_t g = 0; g < groups.size(); ++g) {
      if (is_large(g)) layers[g] = split(groups[g], cut, share, context.step(g, groups.size()));
    }
    const Context last = context.part(1, 1);
    last.for_each(groups.size(), [&](std::size_t g, int) {
      if (!is_large(g)) layers[g] = split(groups[g], cut, share, last.with_threads(1));
    });
    return layers;
  }

  /// The wide ones share a pyramid over the sites' box, as far down as that is the cheaper way.
  void add_lattices(Stack& stack, std::span<const SplitSite> sites, std::size_t cut,
                    std::size_t top, double allowed, const Context& context) const {
    const std::span<const Gaussian> all = std::span(mixture_.gaussians()).subspan(cut, top - cut);
    double steepness = 0;
    for (const auto& [width, weight] : all) steepness += weight / (4 * width);
    const double flat = std::sqrt(0.005 * allowed / steepness);
    const double count = real(sites.size()), far = largest_coordinate(sites, term_);
    double plain = 0, extended = 0;
    for (const auto& [width, weight] : all) {
      plain += weight * rounding_error(width, far);
      extended += weight * rounding_error<long double>(width, far);
    }
    const bool extends = plain > 0.1 * allowed;
    const std::shared_ptr<const Places> places =
        places_of(sites, term_, dim_, std::sqrt(all[0].width / 2.5), flat, extends);
    stack.error = 0.01 * allowed + (extends ? extended : plain);
    const double each = 0.55 * allowed / real(std::min<std::size_t>(all.size(), 14));
    std::optional<BoxPlan> best;
    std::size_t boxed = all.size();
    const auto alone = [&](const Gaussian& gaussian) {
      const Taps taps = Taps::of_noise(each / gaussian.weight / places->dim);
      double nodes = 1;
      for (int k = 0; k < places->dim; ++k)
        nodes *= places->extent[k] * std::sqrt(taps.spread / gaussian.width) + 2 * taps.radius + 12;
      const double most = count * std::pow(2 * taps.radius + 8, places->dim);
      return count * gather_cost(places->dim, taps) + 1.4 * normal_cost * std::min(nodes, most);
    };
    std::vector<double> below{0};
    for (const Gaussian& gaussian : all) below.push_back(below.back() + alone(gaussian));
    double least = below.back();
    for (std::size_t first = 0; first < all.size() && below[first] < least; ++first) {
      std::vector<AxisGaussian> wide;
      for (const auto& [width, weight] : all.subspan(first))
        wide.push_back({{width, width, width}, weight});
      const double share = 0.3 * allowed / (1.5 * real(wide.size()) + 4);
      auto plan =
          BoxPlan::of(places->dim, places->extent, count, std::move(wide), share, 1e5 + 40 * count);
      if (!plan) continue;
      if (below[first] + plan->cost >= least) {
        if (best && first > boxed + 3) break;
        continue;
      }
      least = below[first] + plan->cost;
      best = std::move(plan);
      boxed = first;
    }
    const auto push = [&](std::unique_ptr<Layer> layer) {
      stack.error += layer->error;
      stack.push(std::move(layer));
    };
    if (best) push(box_layer(places, std::move(*best), context.part(0, 0)));
    std::vector<std::unique_ptr<Layer>> layers(boxed);
    context.for_each(boxed, [&](std::size_t j, int) {
      layers[j] = sparse_layer(places, all[j].width, all[j].weight,
                               (best ? 0.6 : 0.95) * allowed / real(boxed),
                               context.step(j, boxed).with_threads(1));
    });
    for (auto& layer : layers) push(std::move(layer));
  }

  void add_groups(std::span<const SplitSite> sites, std::vector<std::size_t> ends, std::size_t cut,
                  double jitter, const Context& context) {
    for (std::size_t g = 0; g < ends.size(); ++g)
      reserve(std::pow(real(ends[g] - (g > 0 ? ends[g - 1] : 0)), 2));
    const double variance = mixture_.variance_below(cut);
    SparseMatrix matrix =
        group_matrix(sites, ends, term_, *remainder(cut), variance, jitter, context);
    keep({offset(sites), std::move(matrix), variance, 0, std::move(ends)});
  }

  void reserve(double entries) {
    const double bytes = entry_bytes * (entries_ += static_cast<std::int64_t>(entries));
    if (bytes <= options_.max_memory) return;
    throw OutOfMemory(text("the pairs within the model's range need ", format_bytes(bytes),
                           ", over the limit of ", format_bytes(options_.max_memory)));
  }

  [[nodiscard]] std::size_t offset(std::span<const SplitSite> sites) const {
    return sites.data() - sites_.data();
  }

  void keep(NearField field) {
    const std::scoped_lock lock(mutex_);
    near.push_back(std::move(field));
  }

  /// Groups with one cut share its table.
  SharedCorrelation remainder(std::size_t cut) {
    const std::scoped_lock lock(mutex_);
    SharedCorrelation& found = remainders_[cut];
    if (!found) found = mixture_.remainder(cut, infinity);
    return found;
  }

  const Component& term_;
  const Mixture& mixture_;
  int dim_;
  std::span<SplitSite> sites_;
  ScatteredSplit::Options options_;
  double whole_, roughness_ = term_.correlation->roughness();
  std::atomic<std::int64_t> entries_ = 0;
  std::mutex mutex_;
  std::map<std::size_t, SharedCorrelation> remainders_;
};

}  // namespace

ScatteredSplit::ScatteredSplit(const Component& term, const Mixture& mixture, int dim,
                               std::vector<SplitSite> sites, const Options& options,
                               const Context& context) {
  Splitter splitter(term, mixture, dim, sites, options);
  lattices = splitter.split(sites, mixture.size(), lattice_share, context);
  lattices->error += mixture.error();
  near = std::move(splitter.near);
  std::ranges::sort(near, {}, &NearField::first);
  order.reserve(sites.size());
  for (const SplitSite& site : sites) order.push_back(site.index);
}

std::pair<Vector, Vector> far_pair(std::span<const SplitSite> sites, const Component& term) {
  const auto farthest = [&](const Vector& from) {
    const auto distance = [&](const SplitSite& site) {
      return length(scaled_lag(term, site.x, from));
    };
    return std::ranges::max(sites, {}, distance).x;
  };
  const Vector end = farthest(sites[0].x);
  return {end, farthest(end)};
}

std::optional<Mixture> scattered_mixture(const Component& term, std::span<const SplitSite> sites,
                                         double tolerance) {
  const double diameter = std::max(length(scaled_box(sites, term).extent()), 1e-100);
  return Mixture::of(term, std::pow(1e-24 * std::min(diameter, 1.0), 2), diameter,
                     tail_share * tolerance / 2);
}

}  // namespace bochner
