// What the process may use, read from control groups that the tests write.

#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "check.hpp"
#include "support/control_group.hpp"
#include "support/geometry.hpp"
#include "support/threads.hpp"

namespace bochner::tests {
namespace {

using Files = std::vector<std::pair<std::string, std::string>>;

struct WrittenGroups {
  std::filesystem::path top =
      std::filesystem::temp_directory_path() / text("bochner-groups-", getpid());

  WrittenGroups(const std::string& membership, Files files) {
    files.emplace_back("membership", membership);
    for (const auto& [name, content] : files) {
      std::filesystem::create_directories((top / name).parent_path());
      std::ofstream(top / name) << content << '\n';
    }
  }
  WrittenGroups(const WrittenGroups&) = delete;
  WrittenGroups& operator=(const WrittenGroups&) = delete;
  ~WrittenGroups() {
    std::error_code ignored;
    std::filesystem::remove_all(top, ignored);
  }

  [[nodiscard]] ControlGroups read() const { return {top / "membership", top}; }
};

double processors_of(const std::string& membership, const Files& files) {
  return WrittenGroups(membership, files).read().processors();
}

double memory_left_in(const std::string& membership, const Files& files) {
  return WrittenGroups(membership, files).read().available_memory();
}

TEST(the_tightest_quota_among_the_ancestors_holds) {
  CHECK(processors_of("0::/", {{"cpu.max", "150000 100000"}}) == 1.5);
  CHECK(processors_of("0::/pod/job", {{"pod/job/cpu.max", "max 100000"},
                                      {"pod/cpu.max", "100000 50000"},
                                      {"cpu.max", "800000 100000"}}) == 2);
  CHECK(processors_of("5:cpuset:/other\n4:cpu,cpuacct:/pod/job\n0::/",
                      {{"cpu/pod/job/cpu.cfs_quota_us", "-1"},
                       {"cpu/pod/job/cpu.cfs_period_us", "100000"},
                       {"cpu/pod/cpu.cfs_quota_us", "300000"},
                       {"cpu/pod/cpu.cfs_period_us", "100000"},
                       {"cpu/other/cpu.cfs_quota_us", "100000"},
                       {"cpu/other/cpu.cfs_period_us", "100000"}}) == 3);
}

TEST(a_container_sees_its_group_at_the_top_of_the_mount) {
  CHECK(processors_of("3:cpuacct,cpu:/docker/4f:2a", {{"cpu/cpu.cfs_quota_us", "50000"},
                                                      {"cpu/cpu.cfs_period_us", "100000"}}) == 0.5);
}

TEST(absent_or_broken_files_set_no_limit) {
  CHECK(processors_of("", {}) == infinity);
  CHECK(processors_of("0::/a", {{"a/cpu.max", "100000"}, {"cpu.max", "1 0"}}) == infinity);
  CHECK(memory_left_in("nonsense", {{"memory.max", "5"}}) == infinity);
  CHECK(memory_left_in("0::/", {{"memory.max", "max"}}) == infinity);
  CHECK(memory_left_in("4:memory:/", {{"memory/memory.limit_in_bytes", "9223372036854771712"}}) ==
        infinity);
}

TEST(shared_and_locked_memory_is_not_free_but_cached_files_are) {
  // Besides: 30 of locked files and 20 of the kernel's own.
  CHECK(memory_left_in("0::/", {{"memory.max", "1000"},
                                {"memory.current", "960"},
                                {"memory.stat",
                                 "anon 100\nfile 780\nshmem 400\ninactive_file 300\n"
                                 "active_file 50\nunevictable 30\nslab_reclaimable 60"}}) == 450);
  CHECK(memory_left_in("4:memory:/job", {{"memory/job/memory.limit_in_bytes", "1000"},
                                         {"memory/job/memory.stat",
                                          "rss 1\ntotal_cache 780\ntotal_rss 100\ntotal_shmem 400\n"
                                          "total_inactive_anon 420\ntotal_active_anon 80\n"
                                          "total_inactive_file 350\ntotal_unevictable 30"}}) ==
        470);
}

TEST(a_wider_group_that_siblings_fill_bounds_the_free_memory) {
  const WrittenGroups groups("0::/pod/job", {{"pod/job/memory.max", "1000"},
                                             {"pod/job/memory.stat", "anon 100"},
                                             {"pod/memory.max", "4000"},
                                             {"pod/memory.stat", "anon 800\nshmem 3000"}});
  CHECK(groups.read().memory_limit() == 1000);
  CHECK(groups.read().available_memory() == 200);
}

TEST(stack_sizes_are_read_as_openmp_reads_them) {
  CHECK(parse_stack_size("512") == 512UL << 10U);
  CHECK(parse_stack_size(" 10 M ") == 10UL << 20U);
  CHECK(parse_stack_size("3g") == 3UL << 30U);
  CHECK(parse_stack_size("70000B") == 70000);
  for (const char* malformed : {"", "M", "4MB", "4x"}) CHECK(parse_stack_size(malformed) == 0);
}

}  // namespace
}  // namespace bochner::tests
