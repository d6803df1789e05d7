#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "analysis/lane_batch.hpp"
#include "analysis/local_system.hpp"

namespace bochner {

/// Solves local systems, side by side in vector lanes where their form allows. Each thread reuses
/// one.
class alignas(64) LocalBatch {
 public:
  /// For systems with at most `most` neighbours, if that is known.
  LocalBatch(const LocalSystem::Form& form, std::optional<std::size_t> most);

  /// For each of `count` numbers from `first`: `fill(number, system)` adds the points and returns
  /// whether to solve, and `done(number, system, determined)` takes the solution.
  template <class Fill, class Done>
  void run(std::size_t first, std::size_t count, const Fill& fill, const Done& done) {
    for (std::size_t next = first; next < first + count;) {
      std::array<std::size_t, simd::max_lanes> numbers;
      std::size_t used = 0;
      for (; used < systems_.size() && next < first + count; ++next) {
        systems_[used].clear();
        if (fill(next, systems_[used])) numbers[used++] = next;
      }
      const std::array<bool, simd::max_lanes> determined = solve(used);
      for (std::size_t lane = 0; lane < used; ++lane)
        done(numbers[lane], systems_[lane], determined[lane]);
    }
  }

  /// The largest that any system needed.
  [[nodiscard]] double jitter() const;

 private:
  std::array<bool, simd::max_lanes> solve(std::size_t used);
  /// False if the system needs a jitter, or is not definite.
  bool take(std::size_t lane, const double* pivots, const double* weights);

  std::vector<LocalSystem> systems_;
  std::optional<LaneBatch> lanes_;
  double sill_;
};

/// A batch for each thread.
std::vector<LocalBatch> local_batches(const LocalSystem::Form& form,
                                      std::optional<std::size_t> most, const Context& context);
double largest_jitter(const std::vector<LocalBatch>& batches);

}  // namespace bochner
