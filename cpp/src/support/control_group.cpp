#include "support/control_group.hpp"

#include <algorithm>
#include <fstream>
#include <map>

#include "support/geometry.hpp"

namespace bochner {
namespace {

/// Version 1 spells "no limit" as a number near 2^63.
constexpr double largest_memory_limit = 0x1p62;

/// The folders of the process's group and its ancestors. An empty `controller` is version 2.
std::vector<std::string> lineage(const std::string& membership, const std::string& mounts,
                                 const std::string& controller) {
  std::vector<std::string> folders;
  std::ifstream file(membership);
  for (std::string number, controllers, path; std::getline(file, number, ':') &&
                                              std::getline(file, controllers, ':') &&
                                              std::getline(file, path);) {
    if (("," + controllers + ",").find("," + controller + ",") == std::string::npos) continue;
    // A container may see its own group at the top of the mount, whatever its path is.
    const std::string top = controller.empty() ? mounts : (mounts + "/").append(controller);
    for (; path.size() > 1 && path[0] == '/'; path.resize(path.rfind('/')))
      folders.push_back(top + path);
    folders.push_back(top);
  }
  return folders;
}

double processor_quota(const std::string& folder, bool unified) {
  double quota = 0, period = 0;
  if (unified) {
    std::ifstream(folder + "/cpu.max") >> quota >> period;
  } else {
    quota = read_number(folder + "/cpu.cfs_quota_us").value_or(0);
    period = read_number(folder + "/cpu.cfs_period_us").value_or(0);
  }
  return quota > 0 && period > 0 ? quota / period : infinity;
}

/// Shared memory and tmpfs are listed among the cached files, but unlike them cannot be dropped.
double unreclaimable_bytes(const std::string& folder, bool unified) {
  std::map<std::string, double> bytes;
  std::ifstream file(folder + "/memory.stat");
  for (std::string key; file >> key;) file >> bytes[key];
  if (unified) {
    const double reclaimable =
        bytes["active_file"] + bytes["inactive_file"] + bytes["slab_reclaimable"];
    return std::max(bytes["anon"] + bytes["shmem"],
                    read_number(folder + "/memory.current").value_or(0) - reclaimable);
  }
  // Version 1's total holds the kernel's caches too, and does not say how large they are.
  return std::max(
      bytes["total_rss"] + bytes["total_shmem"],
      bytes["total_active_anon"] + bytes["total_inactive_anon"] + bytes["total_unevictable"]);
}

}  // namespace

std::optional<double> read_number(const std::string& path, std::string_view key) {
  std::ifstream file(path);
  for (std::string word; !key.empty() && file >> word && word != key;) {
  }
  double value = 0;
  if (file >> value) return value;
  return std::nullopt;
}

ControlGroups::ControlGroups(const std::string& membership, const std::string& mounts)
    : processors_(infinity) {
  for (const bool unified : {true, false}) {
    for (const std::string& folder : lineage(membership, mounts, unified ? "" : "cpu"))
      processors_ = std::min(processors_, processor_quota(folder, unified));
    for (const std::string& folder : lineage(membership, mounts, unified ? "" : "memory")) {
      const auto limit = read_number(folder + (unified ? "/memory.max" : "/memory.limit_in_bytes"));
      if (limit && *limit < largest_memory_limit)
        memory_groups_.push_back({folder, unified, *limit});
    }
  }
}

const ControlGroups& ControlGroups::of_this_process() {
  // Never destroyed: other threads may still compute when the process exits.
  static const auto& groups = *new ControlGroups("/proc/self/cgroup", "/sys/fs/cgroup");
  return groups;
}

double ControlGroups::memory_limit() const {
  double least = infinity;
  for (const MemoryGroup& group : memory_groups_) least = std::min(least, group.limit);
  return least;
}

double ControlGroups::available_memory() const {
  double least = infinity;
  for (const MemoryGroup& group : memory_groups_)
    least = std::min(least, group.limit - unreclaimable_bytes(group.folder, group.unified));
  return std::max(least, 0.0);
}

}  // namespace bochner
