#pragma once

#include <string>
#include <vector>

namespace bochner {

/// The instruction sets that this processor can run, narrowest first.
std::vector<std::string> instruction_sets();
/// The one in use. Throws if BOCHNER_SIMD names one that is not among them.
std::string instruction_set();

}  // namespace bochner
