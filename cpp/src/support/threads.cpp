#include "support/threads.hpp"

#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cctype>
#include <chrono>
#include <cmath>
#include <cstdlib>
#include <mutex>
#include <sstream>
#include <thread>
#include <vector>

#include "support/control_group.hpp"
#include "support/text.hpp"

// Declared here since one compiler's omp.h does not parse in another's tools.
extern "C" int omp_get_max_threads() noexcept;
extern "C" int omp_get_num_procs() noexcept;
extern "C" int omp_get_thread_num() noexcept;
extern "C" int omp_in_parallel() noexcept;

namespace bochner {
namespace {

// libgomp hangs in a forked child once the parent has run a parallel region.
std::atomic<bool> forked = false;
[[maybe_unused]] const int fork_watch = pthread_atfork(nullptr, nullptr, [] { forked = true; });

std::string_view environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

// Read on loading, which is when OpenMP reads them.
const int visible_processors = omp_get_num_procs();
const bool count_in_environment = !environment("OMP_NUM_THREADS").empty();
const std::size_t openmp_stack_size = [] {
  for (const char* name : {"OMP_STACKSIZE", "GOMP_STACKSIZE", "OMP_STACKSIZE_ALL"}) {
    if (const std::size_t bytes = parse_stack_size(environment(name))) return bytes;
  }
  return std::size_t{0};
}();

int default_threads() {
  const int count = omp_get_max_threads();
  if (count_in_environment || count != visible_processors) return count;
  return static_cast<int>(
      std::min<double>(count, std::ceil(ControlGroups::of_this_process().processors())));
}

/// A thread that only holds its place until a gate opens.
struct TrialThread {
  std::mutex* gate;
  pthread_t handle{};
  long id = 0;

  static void* wait_at_gate(void* self) {
    auto& trial = *static_cast<TrialThread*>(self);
#ifdef __linux__
    trial.id = syscall(SYS_gettid);
#endif
    const std::scoped_lock pass(*trial.gate);
    return nullptr;
  }

  void finish() const {
    pthread_join(handle, nullptr);
#ifdef __linux__
    // A thread counts against the limits for a moment after it is joined.
    for (int tries = 0; tries < 1000 && syscall(SYS_tgkill, getpid(), id, 0) == 0; ++tries)
      std::this_thread::sleep_for(std::chrono::microseconds(20));
#endif
  }
};

/// How many threads, up to `count`, can run besides the present ones. Trying is the one test that
/// sees every limit: on the address space, on a user's processes and on a container's.
int room_for_threads(int count) {
  std::mutex gate;
  std::vector<TrialThread> trials(count, {&gate});
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  if (openmp_stack_size > 0) pthread_attr_setstacksize(&attributes, openmp_stack_size);
  int started = 0;
  gate.lock();
  while (started < count && pthread_create(&trials[started].handle, &attributes,
                                           TrialThread::wait_at_gate, &trials[started]) == 0) {
    ++started;
  }
  gate.unlock();
  for (int i = 0; i < started; ++i) trials[i].finish();
  pthread_attr_destroy(&attributes);
  return started;
}

/// The size to which a team of `present` may grow. Its workers take at most half of the room, which
/// leaves the rest to their arrays and to the program's other threads.
int affordable_team(int present, int wanted) {
  const int workers = present - 1, room = room_for_threads(2 * (wanted - 1) - workers);
  return std::max(present, 1 + (workers + room) / 2);
}

/// Held from a trial until the real threads run, so that two callers do not count the same room.
std::mutex starting;

/// libgomp keeps the last team of each calling thread, and ends the process if it cannot add to it.
struct Team {
  int size = 1;
  /// After a shortage it does not try to grow before this.
  std::chrono::steady_clock::time_point next_trial;
};
thread_local Team last_team;

}  // namespace

int allowed_threads(int wanted) {
  require(wanted >= 0, "threads must be at least 1, got ", wanted);
  if (forked) return 1;
  return std::min(wanted > 0 ? wanted : default_threads(), std::max(64, visible_processors));
}

int startable_threads(int threads) {
  if (threads == 1 || forked) return 1;
  const std::scoped_lock lock(starting);
  return affordable_team(1, threads);
}

void run_team(int threads, const std::function<void(int)>& body) {
  // A nested region would start threads of its own each time.
  if (omp_in_parallel() != 0) return body(0);
  Team& team = last_team;
  std::unique_lock lock(starting, std::defer_lock);
  int size = std::min(threads, team.size);
  if (size < threads && std::chrono::steady_clock::now() >= team.next_trial) {
    lock.lock();
    size = affordable_team(team.size, threads);
    if (size < threads)
      team.next_trial = std::chrono::steady_clock::now() + std::chrono::seconds(1);
  }
  if (size == 1) {
    lock = {};
    return body(0);
  }
#pragma omp parallel num_threads(size)
  {
    const int worker = omp_get_thread_num();
    if (worker == 0) {
      lock = {};
      team.size = size;
    }
    body(worker);
  }
}

std::size_t parse_stack_size(std::string_view value) {
  std::istringstream words{std::string(value)};
  std::size_t count = 0;
  char unit = 'k', surplus = 0;
  if (!(words >> count) || words >> unit >> surplus) return 0;
  const std::size_t power = std::string_view("bkmg").find(static_cast<char>(std::tolower(unit)));
  return power == std::string_view::npos ? 0 : count << (10 * power);
}

}  // namespace bochner
