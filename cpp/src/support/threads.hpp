#pragma once

#include <cstddef>
#include <functional>
#include <string_view>

namespace bochner {

/// The threads that a call may use: `wanted`, or for 0 OpenMP's count, which a container's quota
/// bounds unless someone has set it.
int allowed_threads(int wanted);

/// As many of `threads` as a new pool can expect to start, and at least 1.
int startable_threads(int threads);

/// Calls `body(worker)` on up to `threads` threads at once, and on fewer where the system cannot
/// start so many. The caller is worker 0. `body` must not throw.
void run_team(int threads, const std::function<void(int worker)>& body);

/// The bytes that a value of OMP_STACKSIZE asks for, or 0 if it is malformed.
std::size_t parse_stack_size(std::string_view value);

}  // namespace bochner
