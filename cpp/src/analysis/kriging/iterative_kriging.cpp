// Kriging from all data at any size: exact means by iteration, and close bounds on the variances.

#include <algorithm>

#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "analysis/kriging/all_data.hpp"
#include "analysis/kriging/kriging.hpp"
#include "analysis/kriging/target_batch.hpp"
#include "analysis/kriging/variances.hpp"
#include "support/lazy.hpp"
#include "support/sites.hpp"

namespace bochner {
namespace {

class IterativeKriging : public Kriging {
 public:
  IterativeKriging(std::shared_ptr<const Problem> problem, const KrigingOptions& options,
                   const Context& context)
      : Kriging(std::move(problem)),
        all_(model(), data(), targets(), options.exact ? 1e-9 : promised_mean_error, context),
        tolerance_(options.exact ? 2e-12 : 2e-8),
        whole_(2 * variables()) {
    known_ = all_.accuracy();
    known_.block_error = blocks()[0].relative_error();
  }

  [[nodiscard]] std::optional<Sensitivity> sensitivity(const Context& /*context*/) const override {
    Sensitivity found = all_.sensitivity();
    // The weights are best for a matrix that is a little off, so that counts only by its square.
    const double entries = std::max(all_.product_tolerance(), 1e-14) * all_.solver().largest();
    const double off = entries * (1 + found.gains[0].gain);
    found.solver_error = 4 * tolerance_ + (100 * off * off / all_.solver().least_variance() +
                                           known_.jitter * std::pow(found.gains[0].gain, 2)) /
                                              found.unit;
    return found;
  }

  [[nodiscard]] KrigingAccuracy predict(const KrigingJob& job,
                                        const Context& context) const override {
    const std::size_t size = volume(job.window.count), most = TargetBatch::most(all_, blocks()[0]);
    const std::size_t batches = ceil_div(size, most) * variables();
    const std::size_t group =
        std::clamp<std::size_t>((1U << 23U) / std::max(data().size(), std::min(size, most)), 1, 32);
    const double solving = job.simulated != nullptr ? 0.7 : 0,
                 means = job.variances != nullptr ? 0.3 : 1;
    KrigingAccuracy accuracy = known_;
    std::optional<AllData::TrendDuals> trend;
    double defect = 0, excess = 0;
    for (std::size_t done = 0; done < job.sets; done += group) {
      const std::size_t sets = std::min(group, job.sets - done);
      const Context turn = context.step(done / group, ceil_div(job.sets, group));
      const Duals duals = duals_for(job, done, sets, turn.part(0, solving));
      if (!duals.converged) {
        accuracy.include(
            {.mean_error = 2 * duals.misfit * all_.reach() / std::sqrt(all_.sensitivity().unit)});
      }
      const KrigingJob some{job.window,    nullptr,
                            sets,          job.fields.advanced(offset(job, done, 0)),
                            job.variances, job.with_data};
      for (std::size_t b = 0; b < batches; ++b) {
        const Context step = turn.part(solving, 1).step(b, batches);
        const Block& block = blocks()[b % variables()];
        const std::size_t first = b / variables() * most;
        const std::shared_ptr<const TargetBatch> batch =
            batch_of(block, job.window, first, false, step.part(0, means / 2));
        const std::size_t count = batch->targets().size();
        const std::vector<double> values = batch->predict(duals, step.part(means / 2, means));
        for (std::size_t s = 0; s < sets; ++s)
          some.fields.add(offset(job, s, block.variable()) + first, &values[s * count], count);
        if (job.variances != nullptr) {
          defect = std::max(defect, batch->defect(duals, values.data(), step.part(means, means)));
          double* variances = job.variances + offset(job, 0, block.variable()) + first;
          excess = std::max(
              excess,
              VarianceBounds(all_, block, trend).compute(*batch, variances, step.part(means, 1)));
        }
        if (&block == &blocks().back()) copy_data(some, batch->targets(), first);
      }
    }
    if (job.variances == nullptr) return accuracy;
    const double unit = all_.sensitivity().unit;
    accuracy.mean_error = accuracy.mean_error.value_or(0) + 3 * defect / std::sqrt(unit);
    accuracy.variance_error = excess / unit;
    return accuracy;
  }

  /// Weights that are unbiased, corrected by the solution for the covariances that they miss.
  void transpose(double* fields, std::size_t sets, double* out,
                 const Context& context) const override {
    const Solver& solver = all_.solver();
    const Domain& domain = targets().domain;
    const std::size_t count = data().size(), terms = solver.trend().size(),
                      most = TargetBatch::most(all_, blocks()[0]);
    std::vector<double> covariances(sets * count), trends(sets * terms);
    const std::size_t batches = ceil_div(domain.size(), most) * variables();
    for (std::size_t b = 0; b < batches; ++b) {
      const Context step = context.part(0, 0.3).step(b, batches);
      const std::size_t a = b % variables(), first = b / variables() * most;
      const std::shared_ptr<const TargetBatch> batch =
          batch_of(blocks()[a], domain.whole(), first, true, step.part(0, 0));
      if (a == 0) drop_at_data(fields, sets, batch->targets(), first);
      for (std::size_t s = 0; s < sets; ++s) {
        batch->gather(fields + (s * variables() + a) * domain.size() + first,
                      &covariances[s * count], trends.data() + s * terms, step.step(s, sets));
      }
    }
    for (std::size_t s = 0; s < sets; ++s) {
      const Context step = context.part(0.3, 1).step(s, sets);
      std::vector<double> weights(count), missed(count);
      solver.add_unbiased(std::span(trends).subspan(s * terms, terms), weights.data());
      solver.multiply(weights.data(), 1, missed.data(), step.part(0, 0));
      for (std::size_t i = 0; i < count; ++i) missed[i] = covariances[s * count + i] - missed[i];
      const Duals rest = solver.solve(std::move(missed), terms, relative_goal(), step);
      for (std::size_t i = 0; i < count; ++i)
        out[s * count + all_.order()[i]] = weights[i] + rest.weights[i];
    }
  }

 private:
  [[nodiscard]] Solver::Goal relative_goal() const {
    return {.relative = tolerance_ * std::sqrt(all_.sensitivity().unit) / all_.reach()};
  }

  /// The data are solved for apart, so that the simulated values need not be small beside them.
  [[nodiscard]] Duals duals_for(const KrigingJob& job, std::size_t first, std::size_t sets,
                                const Context& context) const {
    const Duals& own = all_.duals();
    if (job.simulated == nullptr) return own;
    const std::size_t count = data().size(), terms = own.coefficients.size();
    std::vector<double> values(sets * count);
    for (std::size_t e = 0; e < values.size(); ++e)
      values[e] = -job.simulated[(first + e / count) * count + all_.order()[e % count]];
    Duals duals = all_.solver().solve(std::move(values), terms, relative_goal(), context);
    if (!job.with_data) return duals;
    for (std::size_t e = 0; e < sets * count; ++e) duals.weights[e] += own.weights[e % count];
    for (std::size_t e = 0; e < sets * terms; ++e)
      duals.coefficients[e] += own.coefficients[e % terms];
    return duals;
  }

  /// A batch that is the whole domain is kept for the next call.
  [[nodiscard]] std::shared_ptr<const TargetBatch> batch_of(const Block& block,
                                                            const Window& window, std::size_t first,
                                                            bool backward,
                                                            const Context& context) const {
    const std::size_t count =
        std::min(TargetBatch::most(all_, blocks()[0]), volume(window.count) - first);
    const auto make = [&] {
      return std::make_shared<const TargetBatch>(
          all_, block, sites_of(targets().domain, window, first, count),
          targets().drift_over(window, first, count, data().drifts).data(), backward, context);
    };
    return count == targets().domain.size()
               ? whole_[2 * block.variable() + (backward ? 1 : 0)].get(make)
               : make();
  }

  AllData all_;
  double tolerance_;
  std::vector<Lazy<TargetBatch>> whole_;
};

}  // namespace

std::unique_ptr<Kriging> iterative_kriging(std::shared_ptr<const Kriging::Problem> problem,
                                           const KrigingOptions& options, const Context& context) {
  auto found = std::make_unique<IterativeKriging>(std::move(problem), options, context);
  return found->known().mean_error <= useless_mean_error ? std::move(found) : nullptr;
}

}  // namespace bochner
