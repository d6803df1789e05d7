#include "analysis/kriging/target_batch.hpp"

#include <algorithm>
#include <utility>

#include "support/memory.hpp"

namespace bochner {
namespace {

VariableProduct product_with_data(const AllData& all, const Block& block,
                                  std::span<const Vector> targets, bool backward,
                                  const Context& context) {
  const std::vector<Vector> points = block.nodes(targets);
  const Marked nodes{points, {}, block.variable()}, data = all.data().marked();
  return {block.model(),
          all.data().dim,
          backward ? data : nodes,
          backward ? nodes : data,
          {all.product_tolerance()},
          context};
}

}  // namespace

TargetBatch::TargetBatch(const AllData& all, const Block& block, std::vector<Vector> targets,
                         const double* drift, bool backward, const Context& context)
    : all_(all),
      block_(block),
      targets_(std::move(targets)),
      terms_(all.solver().trend().size()),
      trend_(targets_.size() * terms_),
      product_(product_with_data(all, block, targets_, backward, context)) {
  context.part(1, 1).for_blocks(
      targets_.size(), 1024, [&](std::size_t first, std::size_t count, int) {
        for (std::size_t t = first; t < first + count; ++t)
          all.solver().trend().evaluate(block, targets_[t], drift + t * all.data().drifts,
                                        trend_.data() + t * terms_);
      });
}

std::size_t TargetBatch::most(const AllData& all, const Block& block) {
  return ceil_div(std::max<std::size_t>(1U << 21U, all.data().size()), block.offsets().size());
}

std::vector<double> TargetBatch::predict(const Duals& duals, const Context& context) const {
  const std::size_t sets = duals.weights.size() / all_.data().size(), count = targets_.size();
  const std::size_t nodes = block_.weights().size(),
                    terms = sets > 0 ? duals.coefficients.size() / sets : 0;
  std::vector<double> values(sets * count * nodes);
  product_.apply(duals.weights.data(), sets, values.data(), context);
  for (std::size_t s = 0, e = 0; s < sets; ++s) {
    for (std::size_t t = 0; t < count; ++t, ++e) {
      if (nodes > 1) values[e] = inner(block_.weights(), &values[e * nodes]);
      for (std::size_t j = 0; j < terms; ++j)
        values[e] += duals.coefficients[s * terms + j] * trend(t)[j];
    }
  }
  values.resize(sets * count);
  return values;
}

void TargetBatch::gather(const double* field, double* covariances, double* trends,
                         const Context& context) const {
  std::vector<double> weights, sums(all_.data().size());
  for (std::size_t t = 0; t < targets_.size(); ++t) {
    for (const double share : block_.weights()) weights.push_back(share * field[t]);
    for (std::size_t j = 0; j < terms_; ++j) trends[j] += field[t] * trend(t)[j];
  }
  product_.apply(weights.data(), 1, sums.data(), context);
  for (std::size_t i = 0; i < sums.size(); ++i) covariances[i] += sums[i];
}

double TargetBatch::defect(const Duals& duals, const double* predictions,
                           const Context& context) const {
  const Marked data = all_.data().marked();
  std::vector<double> defects(block_.is_point() ? 32 : 4);
  const Scratch<double> rows(context.threads(), data.size());
  context.for_each(defects.size(), [&](std::size_t i, int worker) {
    const std::size_t t = spread_index(i, targets_.size());
    block_.covariances(targets_[t], data, rows[worker]);
    defects[i] =
        inner(duals.weights, rows[worker]) + inner(duals.coefficients, trend(t)) - predictions[t];
  });
  return largest_size(defects);
}

}  // namespace bochner
