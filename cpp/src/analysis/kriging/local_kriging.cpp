// Kriging from a moving neighbourhood.

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

#include "analysis/kriging/cross_validation.hpp"
#include "analysis/kriging/kriging.hpp"
#include "analysis/local_batch.hpp"
#include "support/memory.hpp"
#include "support/sites.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// Solves the system of each of some targets. Its labels are places in the tree's order.
class MovingSystems {
 public:
  MovingSystems(const Model& model, const Observations& data, const Block* block,
                const Search& search, const Context& context)
      : data_(data),
        form_{&model, data.dim, data.degree, data.drifts, block},
        neighborhoods_(model, data.dim, data.points, search, context),
        errors_(tree().arranged(data.error_variances.data())) {
    const double most = real(neighborhoods_.most().value_or(0));
    require_memory(32 * most * most * context.threads(), text("a system of ", most, " neighbours"),
                   "use fewer");
  }

  [[nodiscard]] const KdTree& tree() const { return neighborhoods_.tree(); }
  [[nodiscard]] std::optional<std::size_t> most() const { return neighborhoods_.most(); }

  struct Target {
    Vector x;
    const double* drift;
    std::function<bool(std::uint32_t)> skips;
  };

  /// `target(number)` gives a Target. Then one of `at_datum(number)`, which may decline,
  /// `solved(number, system)` and `unreached(number)` takes the result.
  template <class Get, class AtDatum, class Solved, class Unreached>
  KrigingAccuracy solve(std::size_t count, const Context& context, const Get& target,
                        const AtDatum& at_datum, const Solved& solved,
                        const Unreached& unreached) const {
    std::vector<LocalBatch> batches = local_batches(form_, most(), context);
    std::atomic<std::size_t> missed = 0;
    const auto miss = [&](std::size_t number) {
      ++missed;
      unreached(number);
    };
    const std::size_t size = most().value_or(256);
    context.for_blocks(count, std::min<std::size_t>(256, ceil_div(1U << 20U, size * size)),
                       [&](std::size_t first, std::size_t many, int worker) {
                         Neighborhoods::Finder finder(neighborhoods_);
                         const auto fill = [&](std::size_t number, LocalSystem& system) {
                           const Target at = target(number);
                           const std::span<const Neighbor> near = finder(at.x, at.skips);
                           if (near.size() < neighborhoods_.search().min_count)
                             return miss(number), false;
                           if (near[0].squared_distance == 0 && at_datum(number)) return false;
                           add(near, at, system);
                           return true;
                         };
                         batches[worker].run(
                             first, many, fill,
                             [&](std::size_t number, const LocalSystem& system, bool determined) {
                               if (determined) return solved(number, system);
                               // Within a set distance some targets are bound to see too few data.
                               if (neighborhoods_.search().max_distance.empty())
                                 reject_undetermined(target(number).x, data_.dim,
                                                     system.labels.size());
                               miss(number);
                             });
                       });
    return {.jitter = largest_jitter(batches), .unreached = missed};
  }

 private:
  void add(std::span<const Neighbor> near, const Target& target, LocalSystem& system) const {
    if (near.size() > 2000) {
      require_memory(64 * std::pow(real(near.size()), 2),
                     text("a system of ", near.size(), " neighbours"), "give the search a count");
    }
    for (const Neighbor& neighbor : near) {
      system.add(neighborhoods_.point(neighbor.place), errors_[neighbor.place],
                 data_.drift_at(neighbor.index));
      system.labels.push_back(neighbor.place);
    }
    system.add(target.x, 0, target.drift);
  }

  const Observations& data_;
  LocalSystem::Form form_;
  Neighborhoods neighborhoods_;
  std::vector<double> errors_;
};

double weighted_sum(const LocalSystem& system, const double* values, std::size_t stride) {
  double sum = 0;
  for (std::size_t j = 0; j < system.labels.size(); ++j)
    sum += system.weights()[j] * values[system.labels[j] * stride];
  return sum;
}

class LocalKriging : public Kriging {
 public:
  LocalKriging(std::shared_ptr<const Problem> problem, const Search& search,
               const KrigingAccuracy& known, const Context& context)
      : Kriging(std::move(problem)), systems_(model(), data(), &block(), search, context) {
    known_ = known;
    known_.block_error = block().relative_error();
  }

  [[nodiscard]] KrigingAccuracy predict(const KrigingJob& job,
                                        const Context& context) const override {
    const std::size_t count = data().size(), size = volume(job.window.count);
    // A datum's values in all sets lie together.
    std::vector<double> values(count * job.sets);
    for (std::size_t e = 0; e < values.size(); ++e) {
      const std::size_t i = systems_.tree().order()[e / job.sets];
      values[e] = value_of(job, i) - (job.simulated ? job.simulated[e % job.sets * count + i] : 0);
    }
    constexpr std::size_t batch = 1U << 18U;
    KrigingAccuracy accuracy = known_;
    for (std::size_t first = 0; first < size; first += batch) {
      const std::size_t many = std::min(batch, size - first);
      const Context step = context.part(real(first) / real(size), real(first + many) / real(size));
      accuracy.include(predict_batch(job, values, first, many, step));
    }
    return accuracy;
  }

  void transpose(double* fields, std::size_t sets, double* out,
                 const Context& context) const override {
    const Domain& domain = targets().domain;
    const std::size_t count = data().size(), size = domain.size();
    const std::size_t batch = ceil_div(1U << 21U, systems_.most().value_or(1024));
    const KrigingJob job{domain.whole(), nullptr, sets, Output(fields), nullptr};
    std::fill_n(out, sets * count, 0.0);
    for (std::size_t first = 0; first < size; first += batch) {
      const std::vector<Vector> sites =
          sites_of(domain, job.window, first, std::min(batch, size - first));
      const std::vector<double> drift =
          targets().drift_over(job.window, first, sites.size(), data().drifts);
      std::vector<std::vector<std::pair<std::uint32_t, double>>> weights(sites.size());
      const auto drop = [&](std::size_t t) { overwrite(job, first + t, 0, 0); };
      systems_.solve(
          sites.size(), context.step(first / batch, ceil_div(size, batch)),
          [&](std::size_t t) {
            return MovingSystems::Target{sites[t], drift.data() + t * data().drifts};
          },
          [&](std::size_t t) { return datum_at(sites[t]) && (drop(t), true); },
          [&](std::size_t t, const LocalSystem& system) {
            for (std::size_t j = 0; j < system.labels.size(); ++j)
              weights[t].emplace_back(systems_.tree().order()[system.labels[j]],
                                      system.weights()[j]);
          },
          drop);
      for (std::size_t e = 0; e < sets * sites.size(); ++e) {
        const std::size_t s = e / sites.size(), t = e % sites.size();
        for (const auto& [datum, weight] : weights[t])
          out[s * count + datum] += weight * fields[s * size + first + t];
      }
    }
  }

 private:
  [[nodiscard]] KrigingAccuracy predict_batch(const KrigingJob& job,
                                              const std::vector<double>& values, std::size_t first,
                                              std::size_t count, const Context& context) const {
    const std::vector<Vector> sites = sites_of(targets().domain, job.window, first, count);
    const std::vector<double> drift = targets().drift_over(job.window, first, count, data().drifts);
    // Targets that follow each other closely find their data in the cache.
    std::optional<KdTree> sorted;
    if (!targets().domain.is_grid()) sorted.emplace(sites, 16, context.part(0, 0));
    const auto place = [&](std::size_t number) {
      return sorted ? sorted->order()[number] : number;
    };
    return systems_.solve(
        count, context,
        [&](std::size_t number) {
          return MovingSystems::Target{sorted ? sorted->point(number) : sites[number],
                                       drift.data() + place(number) * data().drifts};
        },
        [&](std::size_t number) {
          const auto datum = datum_at(sites[place(number)]);
          if (datum) overwrite(job, first + place(number), value_of(job, *datum), 0);
          return datum.has_value();
        },
        [&](std::size_t number, const LocalSystem& system) {
          const std::size_t site = first + place(number);
          for (std::size_t s = 0; s < job.sets; ++s) {
            const double mean = weighted_sum(system, &values[s], job.sets);
            job.fields.add(s * volume(job.window.count) + site, &mean, 1);
          }
          if (job.variances != nullptr) job.variances[site] = system.variance;
        },
        [&](std::size_t number) { overwrite(job, first + place(number), NAN, NAN); });
  }

  MovingSystems systems_;
};

}  // namespace

std::unique_ptr<Kriging> local_kriging(std::shared_ptr<const Kriging::Problem> problem,
                                       const Search& search, const KrigingAccuracy& known,
                                       const Context& context) {
  return std::make_unique<LocalKriging>(std::move(problem), search, known, context);
}

KrigingAccuracy validate_locally(const Validation& job, const Search& search,
                                 const Context& context) {
  const Observations& data = job.data;
  const MovingSystems systems(job.model, data, nullptr, search, context.part(0, 0.05));
  const std::span<const std::uint32_t> order = systems.tree().order();
  const std::vector<double> values = systems.tree().arranged(data.values.data());
  return systems.solve(
      data.size(), context.part(0.05, 1),
      [&](std::size_t number) {
        const std::uint32_t own = order[number];
        return MovingSystems::Target{
            data.points[own], data.drift_at(own),
            [&job, own](std::uint32_t other) { return job.hides(own, other); }};
      },
      [](std::size_t) { return false; },
      [&](std::size_t number, const LocalSystem& system) {
        job.means[order[number]] = weighted_sum(system, values.data(), 1);
        job.variances[order[number]] = system.variance + data.error_variances[order[number]];
      },
      [&](std::size_t number) { job.means[order[number]] = job.variances[order[number]] = NAN; });
}

}  // namespace bochner
