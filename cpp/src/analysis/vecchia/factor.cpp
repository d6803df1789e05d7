#include "analysis/vecchia/factor.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "analysis/local_batch.hpp"
#include "analysis/vecchia/order.hpp"
#include "support/memory.hpp"

namespace bochner {

VecchiaFactor::VecchiaFactor(const Coregionalization& model, const Observations& data,
                             std::span<const Vector> places, std::span<const std::uint32_t> anchors,
                             std::size_t neighbors, const Context& context) {
  // Each variable gets its own share, or a dense one would hide the others.
  neighbors = std::max(ceil_div(3 * neighbors, model.variables() + 2),
                       std::min<std::size_t>(neighbors, 10));
  require_memory(30 * real(data.size()) * real(model.variables() * neighbors + anchors.size() + 1),
                 "kriging from all the data", "give a number of neighbors");
  std::vector<std::vector<std::uint32_t>> lists(model.variables());
  for (std::uint32_t i = 0; i < data.size(); ++i) lists[data.variable(i)].push_back(i);
  std::erase_if(lists, [](const auto& members) { return members.empty(); });
  for (std::size_t v = 0; v < lists.size(); ++v)
    lists[v] =
        earlier_neighbors(places, lists[v], neighbors, context.part(0, 0.4).step(v, lists.size()));
  const auto is_anchor = [&](std::size_t i) {
    return std::ranges::find(anchors, i) != anchors.end();
  };
  std::vector<double> variances(data.size(), infinity);
  const auto fill = [&](std::size_t i, LocalSystem& system) {
    if (is_anchor(i)) return false;
    system.labels.assign(anchors.begin(), anchors.end());
    for (const std::vector<std::uint32_t>& near : lists) {
      for (const std::uint32_t j : std::span(near).subspan(i * neighbors, neighbors)) {
        if (j != i && !is_anchor(j)) system.labels.push_back(j);
      }
    }
    system.labels.push_back(static_cast<std::uint32_t>(i));
    for (const std::uint32_t j : system.labels)
      system.add(data.points[j], data.error_variances[j], nullptr, data.variable(j));
    return true;
  };
  const auto build = [&](std::size_t first, std::size_t count, SparseMatrix::Band& band) {
    LocalBatch batch({.model = &model.blend(),
                      .dim = data.dim,
                      .degree = model.order(),
                      .several = model.is_plain() ? nullptr : &model},
                     neighbors + anchors.size());
    batch.run(first, count, fill, [&](std::size_t i, const LocalSystem& system, bool determined) {
      while (band.ends.size() < i - first) band.end_row();
      variances[i] = determined && system.jitter == 0 ? system.variance() : 0;
      if (variances[i] == 0) return;
      const double scale = 1 / std::sqrt(system.variance());
      band.columns.insert(band.columns.end(), system.labels.begin(), system.labels.end());
      for (const double weight : system.weights()) band.values.push_back(-scale * weight);
      band.values.push_back(scale);
    });
    while (band.ends.size() < count) band.end_row();
  };
  rows_ = SparseMatrix(data.size(), build, context.part(0.4, 0.9));
  columns_ = rows_.transposed(context.part(0.9, 1));
  least_variance_ = std::ranges::min(variances);
  variances_ = std::move(variances);
}

void VecchiaFactor::apply(const double* x, double* out, const Context& context) const {
  const Buffer<double> errors(rows_.size());
  rows_.multiply(x, errors.data(), context.part(0, 0.5));
  columns_.multiply(errors.data(), out, context.part(0.5, 1));
}

}  // namespace bochner
