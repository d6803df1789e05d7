#include <atomic>

#include "methods/multiscale/multiscale.hpp"
#include "methods/multiscale/roots.hpp"
#include "support/memory.hpp"
#include "support/sites.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

Domain at_origin(const Domain& grid) {
  std::vector<std::size_t> shape;
  std::vector<double> spacing;
  for (int k = 0; k < grid.dim(); ++k) {
    shape.push_back(grid.shape()[k]);
    spacing.push_back(grid.spacing(k));
  }
  return Domain::grid(shape, spacing);
}

class PointsEngine : public MultiscaleEngine {
 public:
  PointsEngine(const Model& model, const Domain& points, const MultiscaleOptions& options,
               double longest_row, const Context& context)
      : MultiscaleEngine(model, points), deviation_(std::sqrt(model.nugget())) {
    const std::vector<SplitSite> sites = distinct_sites(context.part(0, 0));
    const double unit = unit_of(model, sites);
    std::vector<std::pair<Component, Mixture>> terms;
    for (const Component& term : model.components()) {
      if (term.variance == 0) continue;
      std::optional<Mixture> mixture =
          scattered_mixture(term, sites, options.tolerance * accuracy_share(model, term, unit));
      if (!mixture) refuse_multiscale("a term is neither a mixture of Gaussians nor compact");
      terms.emplace_back(term, std::move(*mixture));
    }
    double error = 0;
    const double allowed = (pinned ? 0.45 : 0.95) * (options.tolerance - 3 * rounding_allowance) *
                           unit / real(terms.size());
    const double memory = options.max_memory.value_or(memory_limit() / 4) / real(terms.size());
    for (std::size_t t = 0; t < terms.size(); ++t) {
      const auto& [term, mixture] = terms[t];
      const double most = std::min(memory, 1e8 + entry_bytes * longest_row * real(count_));
      error += add_term(term, mixture, sites, {allowed, most, true, pinned},
                        context.step(t, terms.size()));
    }
    noise_size += deviation_ > 0 || noise_size == 0 ? count_ : 0;
    if (points.is_grid()) describe_torus(nullptr);
    certify(error, unit, options.tolerance);
  }

 private:
  struct Term {
    std::vector<std::uint32_t> order;
    std::unique_ptr<Stack> layers;
    std::size_t first_normal;
  };

  std::vector<SplitSite> distinct_sites(const Context& context) {
    require(domain.size() < UINT32_MAX, "the multiscale method takes at most 4e9 points");
    // A grid's law does not depend on its origin, which would only round the nodes.
    DistinctSites distinct(domain.is_grid() ? at_origin(domain) : domain, context);
    count_ = distinct.locations.size();
    if (count_ < domain.size()) places_ = std::move(distinct.index);
    std::vector<SplitSite> sites;
    sites.reserve(count_);
    for (const Vector& x : distinct.locations)
      sites.push_back({x, static_cast<std::uint32_t>(sites.size())});
    return sites;
  }

  /// The variance, or a lower bound on the largest semivariance.
  [[nodiscard]] double unit_of(const Model& model, const std::vector<SplitSite>& sites) const {
    if (!pinned) return model.variance();
    double unit = model.nugget();
    for (const Component& term : model.components()) {
      const auto [a, b] = far_pair(sites, term);
      unit = std::max(unit, model.covariance({}) - model.covariance(combine({a, b}, {1, -1, 0})));
    }
    return unit > 0 ? unit : model.variance();
  }

  /// Returns its error.
  double add_term(const Component& term, const Mixture& mixture,
                  const std::vector<SplitSite>& sites, const ScatteredSplit::Options& options,
                  const Context& context) try {
    ScatteredSplit split(term, mixture, domain.dim(), sites, options, context.part(0, 0.5));
    std::vector<std::unique_ptr<Layer>> roots(split.near.size());
    const auto solve = [&](std::size_t i, const Context& step) {
      entries_ += split.near[i].matrix.entries();
      roots[i] = root_of(std::move(split.near[i]), step);
      if (!roots[i])
        refuse_multiscale(
            "the covariance of close points is too ill-conditioned: add a small Nugget");
    };
    const Context rest = context.part(0.5, 1);
    std::vector<std::size_t> small, firsts;
    for (std::size_t i = 0; i < roots.size(); ++i) {
      firsts.push_back(split.near[i].first);
      if (split.near[i].matrix.entries() > 300'000) {
        solve(i, rest.step(i, roots.size()));
      } else {
        small.push_back(i);
      }
    }
    rest.part(1, 1).for_each(small.size(), [&](std::size_t i, int) {
      solve(small[i], rest.part(1, 1).with_threads(1));
    });
    auto layers = std::make_unique<Stack>();
    double root_error = 0;
    const double lattice_error = split.lattices->error;
    layers->push(std::move(split.lattices));
    layers->begin_disjoint();
    for (std::size_t i = 0; i < roots.size(); ++i) {
      root_error = std::max(root_error, roots[i]->error);
      layers->push(std::move(roots[i]), firsts[i]);
    }
    const std::size_t first_normal = std::exchange(noise_size, noise_size + layers->noise_size);
    terms_.push_back({std::move(split.order), std::move(layers), first_normal});
    report.details["near_pairs"] = static_cast<std::int64_t>(entries_);
    return lattice_error + root_error;
  } catch (const OutOfMemory& error) {
    refuse_multiscale(error.what(), true);
  }

  void draw(const Noise& noise, double* values, const Context& context) const override {
    const Buffer<double> own(places_.empty() ? 0 : count_), ordered(count_);
    double* distinct = places_.empty() ? values : own.data();
    if (deviation_ > 0)
      draw_normals(noise, noise_size - count_, count_, distinct, context.part(0, 0));
    for (std::size_t i = 0; i < count_; ++i)
      distinct[i] = deviation_ > 0 ? deviation_ * distinct[i] : 0;
    for (std::size_t t = 0; t < terms_.size(); ++t) {
      const auto& [order, layers, first_normal] = terms_[t];
      std::fill_n(ordered.data(), count_, 0.0);
      layers->add(noise, first_normal, ordered.data(), context.step(t, terms_.size()));
      for (std::size_t i = 0; i < count_; ++i) distinct[order[i]] += ordered[i];
    }
    if (!places_.empty()) Output(values).gather(distinct, places_);
  }

  void transpose(const double* values, double* noise, const Context& context) const override {
    std::vector<double> distinct(count_), ordered(count_);
    for (std::size_t i = 0; i < domain.size(); ++i)
      distinct[places_.empty() ? i : places_[i]] += values[i];
    std::size_t end = 0;
    for (std::size_t t = 0; t < terms_.size(); ++t) {
      const auto& [order, layers, first_normal] = terms_[t];
      for (std::size_t i = 0; i < count_; ++i) ordered[i] = distinct[order[i]];
      layers->transpose(ordered.data(), noise + first_normal, context.step(t, terms_.size()));
      end += layers->noise_size;
    }
    for (std::size_t i = end; i < noise_size; ++i) noise[i] = deviation_ * distinct[i - end];
  }

  double deviation_;
  std::size_t count_ = 0;
  std::atomic<std::size_t> entries_ = 0;
  /// The location of each site, if some are repeated.
  std::vector<std::size_t> places_;
  std::vector<Term> terms_;
};

}  // namespace

Simulator multiscale_at_points(const Model& model, const Domain& points,
                               const MultiscaleOptions& options, double longest_row,
                               const Execution& execution) {
  return Simulator(
      std::make_shared<PointsEngine>(model, points, options, longest_row, Context(execution)));
}

}  // namespace bochner
