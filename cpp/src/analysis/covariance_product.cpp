#include "analysis/covariance_product.hpp"

#include <numeric>

#include "models/matrix.hpp"
#include "support/memory.hpp"
#include "support/sites.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

Domain both_sets(const Domain& targets, const Domain& sources) {
  require(targets.dim() == sources.dim(), "the targets have ", targets.dim(),
          " coordinates but the sources have ", sources.dim());
  std::vector<double> coordinates;
  for (const Domain* domain : {&targets, &sources}) {
    for (const Vector& x : all_sites(*domain))
      coordinates.insert(coordinates.end(), x.begin(), x.begin() + targets.dim());
  }
  return Domain::points(targets.dim(), coordinates);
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

void add_direct_product(const Model& model, int dim, std::span<const SplitSite> sites,
                        const std::vector<double>& in, std::vector<double>& out,
                        const Context& context) {
  std::vector<Vector> sources;
  std::vector<double> weights;
  for (const SplitSite& site : sites) {
    if (!site.is_column) continue;
    sources.push_back(site.x);
    weights.push_back(in[site.index]);
  }
  const Scratch<double> rows(context.threads(), sources.size());
  context.for_blocks(sites.size(), ceil_div(1U << 18U, sources.size()),
                     [&](std::size_t first, std::size_t count, int worker) {
                       for (const SplitSite& site : sites.subspan(first, count)) {
                         if (!site.is_row) continue;
                         covariance_row(model, dim, site.x, sources, rows[worker]);
                         out[site.index] +=
                             std::inner_product(weights.begin(), weights.end(), rows[worker], 0.0);
                       }
                     });
}

}  // namespace

CovarianceProduct::CovarianceProduct(const Model& model, const Domain& targets,
                                     const Domain& sources, double tolerance,
                                     const Context& context)
    : dim_(targets.dim()), nugget_(model.nugget()) {
  model.require_valid(dim_);
  const DistinctSites distinct(both_sets(targets, sources), context.part(0, 0));
  require(distinct.locations.size() < UINT32_MAX, "a product takes at most 4e9 sites");
  for (const Vector& x : distinct.locations)
    sites_.push_back({x, static_cast<std::uint32_t>(sites_.size()), false, false});
  const auto middle = distinct.index.begin() + signed_size(targets.size());
  target_sites_.assign(distinct.index.begin(), middle);
  source_sites_.assign(middle, distinct.index.end());
  for (const std::size_t i : target_sites_) sites_[i].is_row = true;
  for (const std::size_t i : source_sites_) sites_[i].is_column = true;

  const std::vector<Component>& terms = model.components();
  for (std::size_t t = 0; t < terms.size(); ++t) {
    if (terms[t].variance == 0) continue;
    const std::optional<Mixture> mixture = scattered_mixture(terms[t], sites_, tolerance);
    const bool intrinsic = terms[t].correlation->order() >= 0;
    try {
      if (mixture) {
        const auto [a, b] = far_pair(sites_, terms[t]);
        const double longest = length(scaled_lag(terms[t], a, b));
        const double unit =
            intrinsic && longest > 0 ? mixture->semivariogram(longest) : terms[t].variance;
        splits_.emplace_back(terms[t], *mixture, dim_, sites_,
                             ScatteredSplit::Options{tolerance * unit, memory_limit() / 4, false},
                             context.step(t, terms.size()));
        const double constant = intrinsic ? mixture->variance_below(mixture->size()) : 0;
        constant_ += constant;
        error_ += splits_.back().lattices->error + 1e-14 * (unit + constant);
        continue;
      }
    } catch (const OutOfMemory&) {  // NOLINT(bugprone-empty-catch): direct sums store nothing
    }
    direct_.push_back(terms[t]);
  }
}

void CovarianceProduct::apply(const double* weights, double* out, const Context& context) const {
  std::vector<double> in(sites_.size()), sums(sites_.size());
  for (std::size_t i = 0; i < source_sites_.size(); ++i) in[source_sites_[i]] += weights[i];
  const std::size_t steps = splits_.size() + (direct_.empty() ? 0 : 1);
  for (std::size_t s = 0; s < splits_.size(); ++s)
    add_split_product(splits_[s], in, sums, context.step(s, steps));
  if (!direct_.empty())
    add_direct_product(Model(direct_, 0), dim_, sites_, in, sums, context.step(steps - 1, steps));
  const double shift = constant_ * std::accumulate(in.begin(), in.end(), 0.0);
  for (std::size_t i = 0; i < target_sites_.size(); ++i)
    out[i] = sums[target_sites_[i]] + nugget_ * in[target_sites_[i]] - shift;
}

}  // namespace bochner
