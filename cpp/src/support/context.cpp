#include "support/context.hpp"

#include <atomic>
#include <chrono>
#include <exception>
#include <thread>

#include "support/threads.hpp"

namespace bochner {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto poll_interval = std::chrono::milliseconds(50);

/// Unwinds the other workers after one has failed; it never reaches the caller.
struct Stopped : std::exception {};

}  // namespace

struct Context::Monitor {
  std::function<void(double)> progress;
  std::thread::id caller = std::this_thread::get_id();
  Clock::time_point next_poll = Clock::now() + poll_interval;
  std::atomic<bool> stopped = false;
};

Context::Context(const Execution& execution)
    : monitor_(std::make_shared<Monitor>()), threads_(allowed_threads(execution.threads)) {
  monitor_->progress = execution.progress;
}

Context Context::with_threads(int threads) const {
  Context result = *this;
  result.threads_ = std::clamp(threads, 1, threads_);
  return result;
}

Context Context::part(double from, double to) const {
  Context result = *this;
  result.from_ = from_ + (to_ - from_) * from;
  result.to_ = from_ + (to_ - from_) * to;
  return result;
}

Context Context::step(std::size_t index, std::size_t count) const {
  const double width = 1 / static_cast<double>(count);
  return part(static_cast<double>(index) * width, static_cast<double>(index + 1) * width);
}

void Context::checkpoint(double fraction) const {
  Monitor& monitor = *monitor_;
  if (monitor.stopped) throw Stopped();
  if (!monitor.progress || std::this_thread::get_id() != monitor.caller) return;
  if (Clock::now() < monitor.next_poll) return;
  monitor.progress(from_ + (to_ - from_) * fraction);
  monitor.next_poll = Clock::now() + poll_interval;
}

void Context::for_each(std::size_t count, const Task& task) const {
  const auto run = [&](std::size_t index, int worker) {
    checkpoint(static_cast<double>(index) / static_cast<double>(count));
    task(index, worker);
  };
  if (threads_ == 1 || count < 2) {
    for (std::size_t index = 0; index < count; ++index) run(index, 0);
    return;
  }
  std::atomic<std::size_t> next = 0;
  std::exception_ptr failure;
  run_team(threads_, [&](int worker) {
    try {
      for (std::size_t index = next++; index < count; index = next++) run(index, worker);
    } catch (...) {
      if (!monitor_->stopped.exchange(true)) failure = std::current_exception();
    }
  });
  if (failure) std::rethrow_exception(failure);
}

}  // namespace bochner
