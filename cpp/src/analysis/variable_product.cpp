#include "analysis/variable_product.hpp"

#include <algorithm>

#include "support/sites.hpp"

namespace bochner {

VariableProduct::VariableProduct(const Coregionalization& model, int dim, const Marked& targets,
                                 const Marked& sources, CovarianceProduct::Options options,
                                 const Context& context)
    : model_(model) {
  if (model.is_plain()) {
    products_.emplace_back(model.blend(), dim, targets.points, sources.points, options, context);
    return;
  }
  const auto distinct = [&](const Marked& sites, std::vector<Entry>& entries) {
    DistinctSites found({sites.points.begin(), sites.points.end()}, context.part(0, 0));
    for (std::size_t i = 0; i < sites.size(); ++i)
      entries.push_back({found.index[i], sites.variable(i)});
    return std::move(found.locations);
  };
  const std::vector<Vector> to = distinct(targets, targets_), from = distinct(sources, sources_);
  for (const Coregionalization::Term& term : model.terms()) {
    const CovarianceProduct::Options own{
        options.tolerance, options.uses * real(std::max<std::size_t>(term.roots.size(), 1))};
    products_.emplace_back(term.model, dim, to, from, own,
                           context.step(products_.size(), model.terms().size()));
  }
}

void VariableProduct::apply(const double* weights, std::size_t sets, double* out,
                            const Context& context) const {
  if (model_.is_plain()) return products_[0].apply(weights, sets, out, context);
  std::fill_n(out, sets * targets_.size(), 0.0);
  for (std::size_t t = 0; t < products_.size(); ++t) {
    const CovarianceProduct& product = products_[t];
    const std::vector<std::vector<double>>& roots = model_.terms()[t].roots;
    const std::size_t rows = sets * roots.size();
    std::vector<double> mixed(rows * product.sources()), sums(rows * product.targets());
    for (std::size_t r = 0; r < rows; ++r) {
      const double* weight = weights + r / roots.size() * sources_.size();
      const std::vector<double>& root = roots[r % roots.size()];
      for (const auto& [location, variable] : sources_)
        mixed[r * product.sources() + location] += root[variable] * *weight++;
    }
    if (rows > 0) product.apply(mixed.data(), rows, sums.data(), context.step(t, products_.size()));
    for (std::size_t r = 0; r < rows; ++r) {
      double* value = out + r / roots.size() * targets_.size();
      const std::vector<double>& root = roots[r % roots.size()];
      for (const auto& [location, variable] : targets_)
        *value++ += root[variable] * sums[r * product.targets() + location];
    }
  }
}

}  // namespace bochner
