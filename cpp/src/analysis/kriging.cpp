#include "analysis/kriging.hpp"

#include <algorithm>
#include <numeric>

#include "analysis/local_system.hpp"
#include "support/memory.hpp"
#include "support/neighbor_search.hpp"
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
        tree_(space_(data_.points), 32, context),
        points_(tree_.arranged(data_.points.data())),
        errors_(tree_.arranged(data_.error_variances.data())) {
    require_memory(32 * real(neighbors * neighbors) * context.threads(),
                   text("a system of ", neighbors, " neighbours"), "use fewer");
  }

  double predict(const KrigingJob& job, const Context& context) const override {
    const std::size_t count = data_.points.size(), size = volume(job.window.count);
    // A datum's values in all sets lie together.
    std::vector<double> values(count * job.sets);
    for (std::size_t s = 0; s < job.sets; ++s) {
      for (std::size_t i = 0; i < count; ++i)
        values[i * job.sets + s] = job.values[s * count + tree_.order()[i]];
    }

    constexpr std::size_t batch = 1U << 18U;
    double jitter = 0;
    for (std::size_t first = 0; first < size; first += batch) {
      const std::vector<Vector> targets =
          sites_of(job.targets, job.window, first, std::min(batch, size - first));
      const Context step =
          context.part(real(first) / real(size), real(first + targets.size()) / real(size));
      jitter = std::max(jitter, predict_batch(job, values, targets, first, step));
    }
    return jitter;
  }

  void transpose(const KrigingJob& job, double* out, const Context& context) const override {
    const std::size_t count = data_.points.size(), size = volume(job.window.count);
    const std::size_t batch = ceil_div(1U << 21U, neighbors_);
    std::fill_n(out, job.sets * count, 0.0);
    for (std::size_t first = 0; first < size; first += batch) {
      const std::vector<Vector> targets =
          sites_of(job.targets, job.window, first, std::min(batch, size - first));
      std::vector<std::pair<std::uint32_t, double>> weights(targets.size() * neighbors_);
      std::ignore = for_targets(
          targets.size(), neighbors_, context.step(first / batch, ceil_div(size, batch)),
          [&](std::size_t t, LocalSystem& system, NeighborSearch& search) {
            const std::span<const Neighbor> near = search(space_(targets[t]));
            if (drop_at_datum(job, first + t, targets[t], near[0].index)) return;
            solve(system, near, targets[t], job.drift + (first + t) * data_.drifts);
            for (std::size_t j = 0; j < near.size(); ++j)
              weights[t * neighbors_ + j] = {near[j].index, system.weights()[j]};
          });
      for (std::size_t s = 0; s < job.sets; ++s) {
        for (std::size_t e = 0; e < weights.size(); ++e)
          out[s * count + weights[e].first] +=
              weights[e].second * job.values[s * size + first + e / neighbors_];
      }
    }
  }

  double cross_validate(double* means, double* variances, const Context& context) const override {
    const std::vector<double> values = tree_.arranged(data_.values.data());
    return for_targets(data_.points.size(), neighbors_ + 1, context,
                       [&](std::size_t number, LocalSystem& system, NeighborSearch& search) {
                         const std::uint32_t own = tree_.order()[number];
                         std::span<Neighbor> near = search(space_(data_.points[own]));
                         std::ranges::stable_partition(
                             near, [=](const Neighbor& other) { return other.index != own; });
                         near = near.first(neighbors_);
                         solve(system, near, data_.points[own],
                               data_.drift.data() + own * data_.drifts);
                         means[own] = weighted(system, near, values.data(), 1);
                         variances[own] = system.variance + data_.error_variances[own];
                       });
  }

 private:
  /// For the sites of the job's window from number `first`.
  [[nodiscard]] double predict_batch(const KrigingJob& job, const std::vector<double>& values,
                                     std::span<const Vector> targets, std::size_t first,
                                     const Context& context) const {
    // Targets that follow each other closely find their data in the cache.
    std::optional<KdTree> sorted;
    if (!job.targets.is_grid()) sorted.emplace(targets, 16, context.part(0, 0));
    return for_targets(
        targets.size(), neighbors_, context,
        [&](std::size_t number, LocalSystem& system, NeighborSearch& search) {
          const std::size_t place = sorted ? sorted->order()[number] : number, site = first + place;
          const Vector target = sorted ? sorted->point(number) : targets[place];
          const std::span<const Neighbor> near = search(space_(target));
          if (near[0].squared_distance == 0 && copy_datum(job, site, target, near[0].index)) return;
          solve(system, near, target, job.drift + site * data_.drifts);
          for (std::size_t s = 0; s < job.sets; ++s) {
            const double mean = weighted(system, near, &values[s], job.sets);
            job.fields.add(s * volume(job.window.count) + site, &mean, 1);
          }
          if (job.variances != nullptr) job.variances[site] = system.variance;
        });
  }

  template <class Body>
  [[nodiscard]] double for_targets(std::size_t count, std::size_t wanted, const Context& context,
                                   const Body& body) const {
    std::vector<LocalSystem> systems =
        local_systems(model_, data_.dim, data_.degree, data_.drifts, context);
    const std::size_t block =
        std::min<std::size_t>(256, ceil_div(1U << 20U, neighbors_ * neighbors_));
    context.for_blocks(count, block, [&](std::size_t first, std::size_t size, int worker) {
      NeighborSearch search(tree_, wanted);
      for (std::size_t number = first; number < first + size; ++number)
        body(number, systems[worker], search);
    });
    return std::ranges::max_element(systems, {}, &LocalSystem::jitter)->jitter;
  }

  static double weighted(const LocalSystem& system, std::span<const Neighbor> near,
                         const double* values, std::size_t stride) {
    double sum = 0;
    for (std::size_t j = 0; j < near.size(); ++j)
      sum += system.weights()[j] * values[near[j].place * stride];
    return sum;
  }

  void solve(LocalSystem& system, std::span<const Neighbor> near, const Vector& target,
             const double* drift) const {
    system.clear();
    for (const Neighbor& neighbor : near) {
      system.add(points_[neighbor.place], errors_[neighbor.place],
                 data_.drift.data() + neighbor.index * data_.drifts);
    }
    system.add(target, 0, drift);
    system.solve();
  }

  std::size_t neighbors_;
  SearchSpace space_;
  KdTree tree_;
  /// In the tree's order.
  std::vector<Vector> points_;
  std::vector<double> errors_;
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

bool Kriging::drop_at_datum(const KrigingJob& job, std::size_t site, const Vector& target,
                            std::size_t datum) const {
  if (data_.points[datum] != target || data_.error_variances[datum] > 0) return false;
  const double zero = 0;
  for (std::size_t s = 0; s < job.sets; ++s)
    job.fields.store(s * volume(job.window.count) + site, &zero, 1);
  return true;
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
