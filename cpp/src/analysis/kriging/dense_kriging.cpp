// Kriging from all data: one factorisation, and matrix products over blocks of targets.

#include <algorithm>
#include <array>
#include <cmath>
#include <ranges>
#include <utility>

#include "analysis/kriging/dense_system.hpp"
#include "analysis/kriging/kriging.hpp"
#include "simd/product.hpp"

#include "support/memory.hpp"
#include "support/sites.hpp"

namespace bochner {
namespace {

class DenseKriging : public Kriging {
 public:
  DenseKriging(std::shared_ptr<const Problem> problem, const Context& context)
      : Kriging(std::move(problem)), system_(model(), data(), context) {
    known_ = system_.accuracy(model().order() < 0 ? model().least_variance() : system_.largest());
    known_.block_error = blocks()[0].relative_error();
  }

  [[nodiscard]] std::optional<Sensitivity> sensitivity(const Context& context) const override {
    const std::size_t count = data().size();
    const std::vector<std::size_t> sites =
        targets().sample(std::clamp<std::size_t>(100'000'000 / (count * count + 20'000), 24, 512),
                         data(), system_.pivots(), context.part(0, 0));
    const std::vector<double> drift = targets().drift_at(sites, data().drifts);
    Sensitivity found{std::vector<Amplification>(variables() * sites.size())};
    std::vector<double> variances(found.gains.size());
    context.for_each(variances.size(), [&](std::size_t e, int) {
      const std::size_t a = e / sites.size(), i = e % sites.size();
      const auto [weights, variance] = system_.weights(
          blocks()[a], site_at(targets().domain, sites[i]), drift.data() + i * data().drifts);
      found.gains[e] = {a * targets().domain.size() + sites[i], sum_of_sizes(weights)};
      variances[e] = variance;
    });
    std::ranges::stable_sort(found.gains, std::greater(), &Amplification::gain);
    found.unit = unit_of(model(), variances, system_.largest());
    // The weights are exact for a matrix that is off by its rounding and its jitter.
    found.solver_error = (system_.jitter() + 4e-16 * system_.largest()) *
                         std::pow(1 + found.gains[0].gain, 2) / found.unit;
    return found;
  }

  [[nodiscard]] KrigingAccuracy predict(const KrigingJob& job,
                                        const Context& context) const override {
    const std::size_t depth = system_.depth(), count = data().size(),
                      size = volume(job.window.count);
    const std::vector<double> drift = targets().drift_over(job.window, 0, size, data().drifts);
    const Buffer<double> duals(job.sets * depth);
    context.part(0, 0.05).for_each(job.sets, [&](std::size_t s, int) {
      std::vector<double> misfit(count);
      for (std::size_t i = 0; i < count; ++i)
        misfit[i] =
            value_of(job, i) - (job.simulated != nullptr ? job.simulated[s * count + i] : 0);
      system_.solve_dual(misfit.data(), &duals[s * depth]);
    });
    const Scratch<double> columns(context.threads(), system_.room()),
        sums(context.threads(), job.sets * width);
    context.part(0.05, 1).for_blocks(
        size, width, [&](std::size_t first, std::size_t many, int worker) {
          const std::vector<Vector> sites = sites_of(targets().domain, job.window, first, many);
          for (const Block& block : blocks()) {
            std::array<double, width> variances{};
            system_.right_sides(block, sites, drift.data() + first * data().drifts, columns[worker],
                                variances.data());
            std::fill_n(sums[worker], job.sets * width, 0.0);
            simd::product().add({job.sets, many, depth, duals.data(), depth, columns[worker], width,
                                 sums[worker], width});
            for (std::size_t s = 0; s < job.sets; ++s)
              job.fields.add(offset(job, s, block.variable()) + first, sums[worker] + s * width,
                             many);
            if (job.variances == nullptr) continue;
            system_.explain(block, columns[worker], many, variances.data());
            std::copy_n(variances.begin(), many,
                        job.variances + offset(job, 0, block.variable()) + first);
          }
          copy_data(job, sites, first);
        });
    if (model().order() < 0 || job.variances == nullptr) return known_;
    KrigingAccuracy accuracy = known_;
    accuracy.include(system_.accuracy(unit_of(model(), {job.variances, size}, system_.largest())));
    return accuracy;
  }

  void transpose(double* fields, std::size_t sets, double* out,
                 const Context& context) const override {
    const Domain& domain = targets().domain;
    const std::size_t depth = system_.depth(), size = domain.size();
    const std::vector<double> drift = targets().drift_over(domain.whole(), 0, size, data().drifts);
    // A fixed number of partial sums keeps the result the same for any number of threads.
    const std::size_t parts = std::min<std::size_t>(ceil_div(size, width), 32);
    require_memory(8 * real(parts * sets * depth), "the adjoint", "take fewer fields at a time");
    std::vector<double> sums(parts * sets * depth);
    const Scratch<double> columns(context.threads(), system_.room());
    context.for_each(parts, [&](std::size_t part, int worker) {
      for (std::size_t first = part * width; first < size; first += parts * width) {
        context.step(part, parts).checkpoint(real(first) / real(size));
        const std::vector<Vector> sites =
            sites_of(domain, domain.whole(), first, std::min(width, size - first));
        drop_at_data(fields, sets, sites, first);
        for (const Block& block : blocks()) {
          const auto part_of = [&](std::size_t s) {
            return std::span(fields + (s * variables() + block.variable()) * size + first,
                             sites.size());
          };
          const auto is_zero = [&](std::size_t s) { return largest_size(part_of(s)) == 0; };
          if (std::ranges::all_of(std::views::iota(std::size_t{0}, sets), is_zero)) continue;
          std::array<double, width> variances{};
          system_.right_sides(block, sites, drift.data() + first * data().drifts, columns[worker],
                              variances.data());
          for (std::size_t e = 0; e < sets * depth; ++e)
            sums[part * sets * depth + e] +=
                inner(part_of(e / depth), columns[worker] + e % depth * width);
        }
      }
    });
    for (std::size_t e = sets * depth; e < sums.size(); ++e) sums[e % (sets * depth)] += sums[e];
    context.part(1, 1).for_each(sets, [&](std::size_t s, int) {
      system_.solve_weights(&sums[s * depth], out + s * data().size());
    });
  }

 private:
  static constexpr std::size_t width = DenseSystem::width;
  DenseSystem system_;
};

}  // namespace

std::unique_ptr<Kriging> dense_kriging(std::shared_ptr<const Kriging::Problem> problem,
                                       const Context& context) {
  return std::make_unique<DenseKriging>(std::move(problem), context);
}

}  // namespace bochner
