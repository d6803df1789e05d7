#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace bochner {

/// The number after the word `key` in a file, or its first word if the key is empty.
std::optional<double> read_number(const std::string& path, std::string_view key = {});

/// The limits that Linux's control groups, of version 1 or 2, set on a process: those of its own
/// groups and of their ancestors. Each is infinite where there is none.
class ControlGroups {
 public:
  /// `membership` lists the process's groups, which lie under `mounts`.
  ControlGroups(const std::string& membership, const std::string& mounts);
  static const ControlGroups& of_this_process();

  /// The processors that its quota can keep busy; it may be a fraction.
  [[nodiscard]] double processors() const { return processors_; }
  [[nodiscard]] double memory_limit() const;
  /// The bytes that are free now, or that the kernel can free without swapping.
  [[nodiscard]] double available_memory() const;

 private:
  struct MemoryGroup {
    std::string folder;
    bool unified;
    double limit;
  };

  double processors_;
  std::vector<MemoryGroup> memory_groups_;
};

}  // namespace bochner
