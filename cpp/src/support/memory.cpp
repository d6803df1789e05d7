#include "support/memory.hpp"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <limits>

#include "bochner/execution.hpp"
#include "support/control_group.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();
/// Asking the system costs more than smaller allocations do.
constexpr double worth_checking = 64e6;

double resource_limit(int resource) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return unlimited;
  return static_cast<double>(limit.rlim_cur);
}

double kilobytes(const char* path, std::string_view key, double otherwise) {
  return 1024 * read_number(path, key).value_or(otherwise);
}

}  // namespace

double memory_limit() {
  const double physical =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  return std::min({physical, ControlGroups::of_this_process().memory_limit(),
                   resource_limit(RLIMIT_AS), resource_limit(RLIMIT_DATA)});
}

double available_memory() {
  return std::max(
      0.0, std::min({memory_limit(), kilobytes("/proc/meminfo", "MemAvailable:", unlimited),
                     ControlGroups::of_this_process().available_memory(),
                     resource_limit(RLIMIT_AS) - kilobytes("/proc/self/status", "VmSize:", 0),
                     resource_limit(RLIMIT_DATA) - kilobytes("/proc/self/status", "VmData:", 0)}));
}

std::string format_bytes(double bytes) {
  for (const char* unit : {"bytes", "kB", "MB", "GB", "TB"}) {
    if (bytes < 999.5) return text(std::setprecision(3), bytes, " ", unit);
    bytes /= 1000;
  }
  return text(std::setprecision(3), bytes, " PB");
}

void require_memory(double bytes, std::string_view what, std::string_view advice) {
  if (bytes < worth_checking) return;
  const double available = available_memory();
  if (bytes > available) {
    throw OutOfMemory(text(what, " needs ", format_bytes(bytes), " of memory and ",
                           format_bytes(available), " is available: ", advice));
  }
}

void* allocate(std::size_t bytes) {
  constexpr std::size_t huge_page = std::size_t{2} << 20U;
  constexpr std::string_view advice = "use a smaller domain, or sample it in windows";
  require_memory(static_cast<double>(bytes), "a work array", advice);
  const bool large = bytes >= 2 * huge_page;
  void* pointer = nullptr;
  if (posix_memalign(&pointer, large ? huge_page : 64, std::max<std::size_t>(bytes, 1)) != 0) {
    throw OutOfMemory(text("a work array of ", format_bytes(static_cast<double>(bytes)),
                           " could not be allocated: ", advice));
  }
#ifdef MADV_HUGEPAGE
  if (large) madvise(pointer, bytes, MADV_HUGEPAGE);
#endif
  return pointer;
}

Workspace::Loan Workspace::borrow(std::size_t bytes) const {
  std::unique_ptr<Buffer<std::byte>> buffer(spare_.exchange(nullptr));
  if (!buffer || buffer->size() < bytes) {
    buffer.reset();
    buffer = std::make_unique<Buffer<std::byte>>(bytes);
  }
  return {buffer.release(), Return{this}};
}

}  // namespace bochner
