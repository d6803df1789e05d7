#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "analysis/kriging/accuracy.hpp"
#include "analysis/kriging/neighborhood.hpp"
#include "analysis/kriging/observations.hpp"
#include "analysis/local_batch.hpp"

namespace bochner {

/// Solves the system of each of some targets, with a Search for each variable. A system's labels
/// are places in `order`. It refers to the model, the data and the blocks.
class MovingSystems {
 public:
  MovingSystems(const Coregionalization& model, const Observations& data,
                std::span<const Block> blocks, const Search& search, const Context& context);

  /// The data, so that those of a variable which lie close follow each other.
  [[nodiscard]] std::span<const std::uint32_t> order() const { return order_; }
  /// The most neighbours that a target can have, unless only a distance limits them.
  [[nodiscard]] std::optional<std::size_t> most() const;

  struct Target {
    Vector x;
    const double* drift;
    /// The one variable to predict, or all.
    std::optional<Variable> variable;
    std::function<bool(std::uint32_t)> skips;
  };

  /// `target(number)` gives a Target. Each of its variables is then offered to
  /// `at_datum(number, variable)` if it lies on one, and else goes to
  /// `solved(number, variable, system, goal)` or `unreached(number, variable)`.
  template <class Get, class AtDatum, class Solved, class Unreached>
  KrigingAccuracy solve(std::size_t count, const Context& context, const Get& target,
                        const AtDatum& at_datum, const Solved& solved,
                        const Unreached& unreached) const {
    std::vector<LocalBatch> batches = local_batches(form_, most(), context);
    std::atomic<std::size_t> missed = 0;
    const auto miss = [&](std::size_t number, Variable variable) {
      ++missed;
      unreached(number, variable);
    };
    const auto done = [&](std::size_t number, const LocalSystem& system, bool determined) {
      for (std::size_t goal = 0; goal < system.goals; ++goal) {
        if (determined && !std::isnan(system.variance(goal))) {
          solved(number, system.variable(goal), system, goal);
          continue;
        }
        // Within a set distance some targets are bound to see too few data.
        if (search_.max_distance.empty())
          reject_undetermined(target(number).x, data_.dim, system.labels.size());
        miss(number, system.variable(goal));
      }
    };
    const auto run = [&](std::size_t first, std::size_t many, int worker) {
      std::vector<Neighborhoods::Finder> finders(neighborhoods_.begin(), neighborhoods_.end());
      std::vector<Reached> reached(variables_);
      const auto fill = [&](std::size_t number, LocalSystem& system) {
        const Target at = target(number);
        if (data_.drifts > 0 && std::isnan(at.drift[0])) {
          for (Variable a = 0; a < variables_; ++a) unreached(number, a);
          return false;
        }
        add_neighbors(finders, at, reached, system);
        system.goals = 0;
        for (Variable a = at.variable.value_or(0);
             a < (at.variable ? *at.variable + 1 : variables_); ++a) {
          if (reached[a] == Reached::too_few || system.labels.empty()) {
            miss(number, a);
          } else if (reached[a] != Reached::own_place || !at_datum(number, a)) {
            system.add(at.x, 0, at.drift, a);
            ++system.goals;
          }
        }
        return system.goals > 0;
      };
      batches[worker].run(first, many, fill, done);
    };
    const std::size_t size = most().value_or(256);
    context.for_blocks(count, std::min<std::size_t>(256, ceil_div(1U << 20U, size * size)), run);
    return {.jitter = largest_jitter(batches), .unreached = missed};
  }

 private:
  enum class Reached : std::uint8_t { enough, too_few, own_place };
  void add_neighbors(std::span<Neighborhoods::Finder> finders, const Target& target,
                     std::span<Reached> reached, LocalSystem& system) const;

  const Observations& data_;
  Search search_;
  std::size_t variables_;
  LocalSystem::Form form_;
  /// For the variables that have data: their searches, and where their data begin.
  std::vector<Neighborhoods> neighborhoods_;
  std::vector<std::uint32_t> starts_, order_;
  std::vector<double> errors_;
};

}  // namespace bochner
