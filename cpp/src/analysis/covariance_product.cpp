#include "analysis/covariance_product.hpp"

#include <array>
#include <numeric>
#include <optional>
#include <utility>

#include "models/matrix.hpp"
#include "support/memory.hpp"
#include "support/sites.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// Whether sums over all pairs would take longer than a split, in nanoseconds of one core.
bool split_is_faster(int dim, double pairs, double sites, double uses) {
  const double each = std::array{200.0, 900.0, 9000.0}[dim - 1];
  return uses == 0 || 1.3 * pairs * uses > each * (sites + 1000) * (uses + 1.5);
}

void add_split_product(const ScatteredSplit& split, const std::vector<double>& in,
                       std::vector<double>& out, const Context& context) {
  std::vector<double> ordered(in.size()), sums(in.size());
  for (std::size_t i = 0; i < in.size(); ++i) ordered[i] = in[split.order[i]];
  for (const NearField& near : split.near)
    near.matrix.multiply(&ordered[near.first], &sums[near.first], context.part(0, 0));
  const Buffer<double> normals(split.lattices->noise_size);
  split.lattices->transpose(ordered.data(), normals.data(), context.part(0, 0.5));
  split.lattices->add({.given = normals.data()}, 0, sums.data(), context.part(0.5, 1));
  for (std::size_t i = 0; i < in.size(); ++i) out[split.order[i]] += sums[i];
}

}  // namespace

CovarianceProduct::CovarianceProduct(const Model& model, int dim, std::span<const Vector> targets,
                                     std::span<const Vector> sources, const Options& options,
                                     const Context& context)
    : nugget_(model.nugget()) {
  model.require_valid(dim);
  std::vector<Vector> both(targets.begin(), targets.end());
  both.insert(both.end(), sources.begin(), sources.end());
  const DistinctSites distinct(std::move(both), context.part(0, 0));
  locations_ = distinct.locations.size();
  require(locations_ < UINT32_MAX, "a product takes at most 4e9 sites");
  const auto middle = distinct.index.begin() + signed_size(targets.size());
  target_sites_.assign(distinct.index.begin(), middle);
  source_sites_.assign(middle, distinct.index.end());

  const double pairs =
      real(targets.size()) * real(sources.size()) * (target_sites_ == source_sites_ ? 0.55 : 1);
  std::vector<SplitSite> sites;
  if (options.tolerance > 0 && split_is_faster(dim, pairs, real(locations_), options.uses)) {
    for (const Vector& x : distinct.locations)
      sites.push_back({x, static_cast<std::uint32_t>(sites.size()), false, false});
    for (const std::size_t i : target_sites_) sites[i].is_row = true;
    for (const std::size_t i : source_sites_) sites[i].is_column = true;
  }
  Box box;
  for (const Vector& x : distinct.locations) box.include(x);
  const std::vector<Component>& terms = model.components();
  for (std::size_t t = 0; t < terms.size(); ++t) {
    const Context step = context.step(t, terms.size());
    const bool compact = terms[t].correlation->support() < infinity;
    if (!compact && !sites.empty() && split(terms[t], dim, sites, options, step)) continue;
    const double negligible = compact ? 0 : 1e-3 * options.tolerance;
    direct_.emplace_back(terms[t], targets, sources, negligible, step);
    const bool intrinsic = terms[t].correlation->order() >= 0;
    error_ +=
        (negligible + 1e-13) *
        (intrinsic ? largest_semivariance(Model({terms[t]}, 0), box.extent()) : terms[t].variance);
  }
}

bool CovarianceProduct::split(const Component& term, int dim, const std::vector<SplitSite>& sites,
                              const Options& options, const Context& context) try {
  const double tolerance = options.tolerance;
  const std::optional<Mixture> mixture = scattered_mixture(term, sites, tolerance);
  if (!mixture) return false;
  const bool intrinsic = term.correlation->order() >= 0;
  const auto [a, b] = far_pair(sites, term);
  const double longest = length(scaled_lag(term, a, b));
  const double unit = intrinsic && longest > 0 ? mixture->semivariogram(longest) : term.variance;
  // An entry takes long to make and is quick to use, unlike a lattice.
  const double row_factor = 8 * (options.uses + 1) / (options.uses + 12);
  splits_.emplace_back(
      term, *mixture, dim, sites,
      ScatteredSplit::Options{tolerance * unit, memory_limit() / 4, false, false, row_factor},
      context);
  const double constant = intrinsic ? mixture->variance_below(mixture->size()) : 0;
  constant_ += constant;
  error_ += splits_.back().lattices->error + 1e-14 * (unit + constant);
  return true;
} catch (const OutOfMemory&) {
  return false;
}

void CovarianceProduct::apply(const double* weights, std::size_t sets, double* out,
                              const Context& context) const {
  const double middle = direct_.empty() ? 1 : splits_.empty() ? 0 : 0.5;
  for (std::size_t set = 0; set < sets; ++set) {
    const Context step = context.part(0, middle).step(set, sets);
    std::vector<double> in(locations_), sums(locations_);
    for (std::size_t i = 0; i < sources(); ++i)
      in[source_sites_[i]] += weights[set * sources() + i];
    for (std::size_t s = 0; s < splits_.size(); ++s)
      add_split_product(splits_[s], in, sums, step.step(s, splits_.size()));
    const double shift = constant_ * std::accumulate(in.begin(), in.end(), 0.0);
    for (std::size_t i = 0; i < targets(); ++i)
      out[set * targets() + i] = sums[target_sites_[i]] + nugget_ * in[target_sites_[i]] - shift;
  }
  for (std::size_t t = 0; t < direct_.size(); ++t)
    direct_[t].add(weights, sets, out, context.part(middle, 1).step(t, direct_.size()));
}

}  // namespace bochner
