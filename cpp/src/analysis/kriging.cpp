#include "analysis/kriging.hpp"

#include <algorithm>
#include <numeric>

#include "analysis/local_system.hpp"
#include "support/kd_tree.hpp"
#include "support/memory.hpp"
#include "support/sites.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

class LocalKriging : public Kriging {
 public:
  LocalKriging(Model model, Observations data, std::size_t neighbors, const Context& context)
      : Kriging(std::move(model), std::move(data)),
        neighbors_(neighbors),
        space_(model_, data_.points[0]),
        tree_(space_(data_.points), 32, context) {
    require_memory(32 * real(neighbors * neighbors) * context.threads(),
                   text("a system of ", neighbors, " neighbours"), "use fewer");
  }

  double predict(const KrigingJob& job, const Context& context) const override {
    const std::size_t count = data_.points.size(), size = volume(job.window.count);
    // A datum's values in all sets lie together.
    std::vector<double> values(count * job.sets);
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i % count * job.sets + i / count] = job.values[i];
    return for_targets(
        size, context,
        [&](std::size_t first, std::size_t block, LocalSystem& system, Neighbor* near) {
          const std::vector<Vector> targets = sites_of(job.targets, job.window, first, block);
          std::vector<double> sums(job.sets);
          for (std::size_t site = first; site < first + block; ++site) {
            const Vector& target = targets[site - first];
            tree_.nearest(space_(target), neighbors_, near);
            if (copy_datum(job, site, target, near[0].index)) continue;
            for (std::size_t j = 0; j < neighbors_; ++j)
              __builtin_prefetch(&values[near[j].index * job.sets]);
            solve(system, {near, neighbors_}, target, job.drift + site * data_.drifts);
            std::ranges::fill(sums, 0);
            for (std::size_t j = 0; j < neighbors_; ++j) {
              for (std::size_t s = 0; s < job.sets; ++s)
                sums[s] += system.weights[j] * values[near[j].index * job.sets + s];
            }
            for (std::size_t s = 0; s < job.sets; ++s) job.fields.add(s * size + site, &sums[s], 1);
            if (job.variances != nullptr) job.variances[site] = system.variance;
          }
        });
  }

  double cross_validate(double* means, double* variances, const Context& context) const override {
    return for_targets(
        data_.points.size(), context,
        [&](std::size_t first, std::size_t block, LocalSystem& system, Neighbor* near) {
          for (const std::uint32_t own : tree_.order().subspan(first, block)) {
            tree_.nearest(space_(data_.points[own]), neighbors_ + 1, near);
            std::stable_partition(near, near + neighbors_ + 1,
                                  [=](const Neighbor& other) { return other.index != own; });
            solve(system, {near, neighbors_}, data_.points[own],
                  data_.drift.data() + own * data_.drifts);
            means[own] = 0;
            for (std::size_t j = 0; j < neighbors_; ++j)
              means[own] += system.weights[j] * data_.values[near[j].index];
            variances[own] = system.variance + data_.error_variances[own];
          }
        });
  }

 private:
  template <class Body>
  [[nodiscard]] double for_targets(std::size_t count, const Context& context,
                                   const Body& body) const {
    std::vector<LocalSystem> systems(context.threads(),
                                     {model_, data_.dim, data_.degree, data_.drifts});
    const Scratch<Neighbor> near(context.threads(), neighbors_ + 1);
    const std::size_t block =
        std::min<std::size_t>(256, ceil_div(1U << 20U, neighbors_ * neighbors_));
    context.for_blocks(count, block, [&](std::size_t first, std::size_t size, int worker) {
      body(first, size, systems[worker], near[worker]);
    });
    return std::ranges::max_element(systems, {}, &LocalSystem::jitter)->jitter;
  }

  void solve(LocalSystem& system, std::span<const Neighbor> near, const Vector& target,
             const double* drift) const {
    for (const Neighbor& neighbor : near) {
      __builtin_prefetch(&data_.points[neighbor.index]);
      __builtin_prefetch(&data_.error_variances[neighbor.index]);
    }
    system.clear();
    for (const Neighbor& neighbor : near) {
      const std::size_t i = neighbor.index;
      system.add(data_.points[i], data_.error_variances[i], data_.drift.data() + i * data_.drifts);
    }
    system.add(target, 0, drift);
    system.solve();
  }

  std::size_t neighbors_;
  SearchSpace space_;
  KdTree tree_;
};

}  // namespace

std::unique_ptr<Kriging> Kriging::make(Model model, Observations data,
                                       std::optional<std::size_t> neighbors,
                                       const Context& context) {
  const std::size_t count = data.points.size();
  model.require_valid(data.dim);
  require(model.variance() > 0, "the model's variance must be positive, got 0");
  require(data.values.size() == count && data.error_variances.size() == count &&
              data.drift.size() == count * data.drifts,
          "values, error variances and drift must have one row for each point");
  require(data.degree >= model.order(), "the trend must have at least the model's order, ",
          model.order());
  require(neighbors.value_or(1) > 0, "neighbors must be at least 1");
  if (neighbors && *neighbors < count)
    return std::make_unique<LocalKriging>(std::move(model), std::move(data), *neighbors, context);
  return global_kriging(std::move(model), std::move(data), context);
}

bool Kriging::copy_datum(const KrigingJob& job, std::size_t site, const Vector& target,
                         std::size_t datum) const {
  if (data_.points[datum] != target || data_.error_variances[datum] > 0) return false;
  for (std::size_t s = 0; s < job.sets; ++s)
    job.fields.store(s * volume(job.window.count) + site, &data_.values[datum], 1);
  if (job.variances != nullptr) job.variances[site] = 0;
  return true;
}

}  // namespace bochner
