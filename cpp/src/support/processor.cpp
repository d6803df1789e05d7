#include "support/processor.hpp"

#include <algorithm>
#include <cstdlib>

#include "simd/dispatch.hpp"
#include "support/text.hpp"

namespace bochner {

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names{"baseline"};
#ifdef __x86_64__
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return names;
  names.emplace_back("avx2");
#ifndef BOCHNER_EMULATE_AVX512
  if (!__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512dq")) return names;
#endif
  names.emplace_back("avx512");
#elif defined(__aarch64__)
  names.emplace_back("neon");  // the baseline there: the same kernels under their proper name
#endif
  return names;
}

std::string instruction_set() {
  // Never destroyed: other threads may still compute when the process exits.
  static const auto& chosen = *new std::string([] {
    const std::vector<std::string> names = instruction_sets();
    const char* forced = std::getenv("BOCHNER_SIMD");
    if (forced == nullptr || *forced == '\0') return names.back();
    std::string listed;
    for (const std::string& name : names) listed += (listed.empty() ? "" : ", ") + name;
    require(std::ranges::find(names, forced) != names.end(), "BOCHNER_SIMD is '", forced,
            "', but this processor offers only ", listed);
    return std::string(forced);
  }());
  return chosen;
}

simd::InstructionSet simd::active() {
  const std::string name = instruction_set();
  if (name == "avx512") return InstructionSet::avx512;
  return name == "avx2" ? InstructionSet::avx2 : InstructionSet::baseline;
}

}  // namespace bochner
