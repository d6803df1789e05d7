#include <iostream>

#include "check.hpp"
#include "support/processor.hpp"

int main() {
  try {
    std::cout << "instruction set: " << bochner::instruction_set() << '\n';
  } catch (const std::invalid_argument& error) {
    std::cout << error.what() << '\n';
    return 77;  // skipped
  }
  std::size_t failed = 0;
  for (const auto& [name, test] : bochner::tests::all()) {
    try {
      test();
    } catch (const std::exception& error) {
      std::cout << name << ": " << error.what() << '\n';
      ++failed;
    }
  }
  std::cout << bochner::tests::all().size() - failed << " passed, " << failed << " failed\n";
  return failed > 0 ? 1 : 0;
}
