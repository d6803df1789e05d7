#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>

#include "bochner/execution.hpp"

namespace bochner {

constexpr std::size_t ceil_div(std::size_t a, std::size_t b) { return (a + b - 1) / b; }
constexpr std::size_t round_up(std::size_t a, std::size_t b) { return ceil_div(a, b) * b; }

/// The threads and the share of the progress bar that one step of a call may use.
class Context {
 public:
  using Task = std::function<void(std::size_t task, int worker)>;

  explicit Context(const Execution& execution = {});

  [[nodiscard]] int threads() const { return threads_; }
  [[nodiscard]] Context with_threads(int threads) const;
  /// The context of the step that runs between two fractions of this one.
  [[nodiscard]] Context part(double from, double to) const;
  [[nodiscard]] Context step(std::size_t index, std::size_t count) const;

  /// Reports progress, and throws if the call was cancelled.
  void checkpoint(double fraction) const;

  /// Runs tasks 0 to count - 1 in any order, with `worker` below `threads()`, and rethrows the
  /// first exception. A task should take between 20 microseconds and 0.1 seconds.
  void for_each(std::size_t count, const Task& task) const;

  /// Calls `body(first, size, worker)` on consecutive blocks of `count` items.
  template <class Body>
  void for_blocks(std::size_t count, std::size_t block, const Body& body) const {
    for_each(ceil_div(count, block), [&](std::size_t task, int worker) {
      body(task * block, std::min(block, count - task * block), worker);
    });
  }

 private:
  struct Monitor;
  std::shared_ptr<Monitor> monitor_;
  int threads_;
  double from_ = 0, to_ = 1;
};

}  // namespace bochner
