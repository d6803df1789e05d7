// Kriging from a moving neighbourhood.

#include <algorithm>

#include <cmath>
#include <utility>

#include "analysis/kriging/cross_validation.hpp"
#include "analysis/kriging/kriging.hpp"
#include "analysis/kriging/moving_systems.hpp"

#include "support/sites.hpp"

namespace bochner {
namespace {

double weighted_sum(const LocalSystem& system, std::size_t goal, const double* values,
                    std::size_t stride) {
  const std::span<const double> weights = system.weights(goal);
  double sum = 0;
  for (std::size_t j = 0; j < weights.size(); ++j)
    sum += weights[j] * values[system.labels[j] * stride];
  return sum;
}

class LocalKriging : public Kriging {
 public:
  LocalKriging(std::shared_ptr<const Problem> problem, const Search& search,
               const KrigingAccuracy& known, const Context& context)
      : Kriging(std::move(problem)), systems_(model(), data(), blocks(), search, context) {
    known_ = known;
    known_.block_error = blocks()[0].relative_error();
  }

  [[nodiscard]] KrigingAccuracy predict(const KrigingJob& job,
                                        const Context& context) const override {
    const std::size_t count = data().size(), size = volume(job.window.count);
    // A datum's values in all sets lie together.
    std::vector<double> values(count * job.sets);
    for (std::size_t e = 0; e < values.size(); ++e) {
      const std::size_t i = systems_.order()[e / job.sets];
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
          targets().drift_over(job.window, first, sites.size(), data().drifts, NAN);
      std::vector<std::vector<std::pair<std::uint32_t, double>>> weights(variables() *
                                                                         sites.size());
      const auto drop = [&](std::size_t t, Variable a) { overwrite(job, a, first + t, 0, 0); };
      systems_.solve(
          sites.size(), context.step(first / batch, ceil_div(size, batch)),
          [&](std::size_t t) {
            return MovingSystems::Target{sites[t], drift.data() + t * data().drifts};
          },
          [&](std::size_t t, Variable a) { return datum_at(sites[t], a) && (drop(t, a), true); },
          [&](std::size_t t, Variable a, const LocalSystem& system, std::size_t goal) {
            for (std::size_t j = 0; j < system.labels.size(); ++j)
              weights[a * sites.size() + t].emplace_back(systems_.order()[system.labels[j]],
                                                         system.weights(goal)[j]);
          },
          drop);
      for (std::size_t e = 0; e < sets * weights.size(); ++e) {
        const double value = fields[e / sites.size() * size + first + e % sites.size()];
        for (const auto& [datum, weight] : weights[e % weights.size()])
          out[e / weights.size() * count + datum] += weight * value;
      }
    }
  }

 private:
  [[nodiscard]] KrigingAccuracy predict_batch(const KrigingJob& job,
                                              const std::vector<double>& values, std::size_t first,
                                              std::size_t count, const Context& context) const {
    const std::vector<Vector> sites = sites_of(targets().domain, job.window, first, count);
    const std::vector<double> drift =
        targets().drift_over(job.window, first, count, data().drifts, NAN);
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
        [&](std::size_t number, Variable a) {
          const auto datum = datum_at(sites[place(number)], a);
          if (datum) overwrite(job, a, first + place(number), value_of(job, *datum), 0);
          return datum.has_value();
        },
        [&](std::size_t number, Variable a, const LocalSystem& system, std::size_t goal) {
          const std::size_t site = first + place(number);
          for (std::size_t s = 0; s < job.sets; ++s) {
            const double mean = weighted_sum(system, goal, &values[s], job.sets);
            job.fields.add(offset(job, s, a) + site, &mean, 1);
          }
          if (job.variances != nullptr)
            job.variances[offset(job, 0, a) + site] = system.variance(goal);
        },
        [&](std::size_t number, Variable a) {
          overwrite(job, a, first + place(number), NAN, NAN);
        });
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
  const MovingSystems systems(job.model, data, {}, search, context.part(0, 0.05));
  const std::span<const std::uint32_t> order = systems.order();
  std::vector<double> values(data.size());
  std::ranges::transform(order, values.begin(), [&](std::uint32_t i) { return data.values[i]; });
  return systems.solve(
      data.size(), context.part(0.05, 1),
      [&](std::size_t number) {
        const std::uint32_t own = order[number];
        return MovingSystems::Target{
            data.points[own], data.drift_at(own), data.variable(own),
            [&job, own](std::uint32_t other) { return job.hides(own, other); }};
      },
      [](std::size_t, Variable) { return false; },
      [&](std::size_t number, Variable, const LocalSystem& system, std::size_t goal) {
        job.means[order[number]] = weighted_sum(system, goal, values.data(), 1);
        job.variances[order[number]] = system.variance(goal) + data.error_variances[order[number]];
      },
      [&](std::size_t number, Variable) {
        job.means[order[number]] = job.variances[order[number]] = NAN;
      });
}

}  // namespace bochner
