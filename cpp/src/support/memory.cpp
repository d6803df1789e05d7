#include "support/memory.hpp"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <iomanip>
#include <limits>
#include <optional>

#include "bochner/execution.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();
/// Asking the system costs more than smaller allocations do.
constexpr double worth_checking = 64e6;

/// The number after the word `key` in a file, or its first word if the key is empty.
std::optional<double> read_number(const std::string& path, std::string_view key = {}) {
  std::ifstream file(path);
  for (std::string word; !key.empty() && file >> word && word != key;) {
  }
  double value = 0;
  if (file >> value) return value;
  return std::nullopt;
}

struct Container {
  double limit = unlimited;
  std::string statistics, resident_key;
};

/// The tightest limit on the process's control group and its ancestors, in version 1 or 2.
Container find_container() {
  Container tightest;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    const std::string root = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    std::string path = root + line.substr(line.find(':', line.find(':') + 1) + 1);
    for (; path.size() >= root.size(); path.resize(path.rfind('/'))) {
      const auto limit = read_number(path + (unified ? "/memory.max" : "/memory.limit_in_bytes"));
      if (limit && *limit < tightest.limit) {
        tightest = {*limit, path + "/memory.stat", unified ? "anon" : "total_rss"};
      }
    }
  }
  return tightest;
}

const Container& container() {
  static const Container found = find_container();
  return found;
}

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
  return std::min(
      {physical, container().limit, resource_limit(RLIMIT_AS), resource_limit(RLIMIT_DATA)});
}

double available_memory() {
  const Container& group = container();
  return std::max(
      0.0, std::min({memory_limit(), kilobytes("/proc/meminfo", "MemAvailable:", unlimited),
                     group.limit - read_number(group.statistics, group.resident_key).value_or(0),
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
