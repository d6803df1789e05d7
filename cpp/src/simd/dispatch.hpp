#pragma once

// Each .cpp file of this folder is compiled once for every instruction set, into a namespace of its
// own, and fills a table of function pointers. It must not use inline functions from outside that
// namespace (containers, Eigen): the linker could keep their widest form for every caller.

#include <cstddef>
#include <cstdint>

namespace bochner::simd {

enum class InstructionSet : std::uint8_t { baseline, avx2, avx512 };

/// The widest set the processor has, or the one that BOCHNER_SIMD names.
InstructionSet active();

/// The widest vector, in doubles. Kernels that ask for padding ask for a multiple of this.
constexpr std::size_t max_lanes = 8;

}  // namespace bochner::simd

#ifdef BOCHNER_ISA
#define BOCHNER_KERNELS(Table, name) \
  namespace BOCHNER_ISA {            \
  extern const Table name##_table;   \
  }
#elif defined(__x86_64__)
#define BOCHNER_KERNELS(Table, name)                                                          \
  namespace baseline {                                                                        \
  extern const Table name##_table;                                                            \
  }                                                                                           \
  namespace avx2 {                                                                            \
  extern const Table name##_table;                                                            \
  }                                                                                           \
  namespace avx512 {                                                                          \
  extern const Table name##_table;                                                            \
  }                                                                                           \
  inline const Table& name() {                                                                \
    static const Table& chosen = active() == InstructionSet::avx512 ? avx512::name##_table    \
                                 : active() == InstructionSet::avx2 ? avx2::name##_table      \
                                                                    : baseline::name##_table; \
    return chosen;                                                                            \
  }
#else
#define BOCHNER_KERNELS(Table, name) \
  namespace baseline {               \
  extern const Table name##_table;   \
  }                                  \
  inline const Table& name() { return baseline::name##_table; }
#endif
