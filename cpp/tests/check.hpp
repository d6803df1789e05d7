#pragma once

#include <cmath>
#include <stdexcept>
#include <utility>
#include <vector>

#include "support/text.hpp"

namespace bochner::tests {

inline std::vector<std::pair<const char*, void (*)()>>& all() {
  static std::vector<std::pair<const char*, void (*)()>> registered;
  return registered;
}

inline void check_near(double found, double wanted, double tolerance, const char* what, int line) {
  if (std::abs(found - wanted) <= tolerance) return;
  throw std::logic_error(
      text("line ", line, ": ", what, " is ", found, ", which is ", found - wanted, " off"));
}

template <class Error, class Body>
bool throws(const Body& body) {
  try {
    body();
  } catch (const Error&) {
    return true;
  }
  return false;
}

}  // namespace bochner::tests

#define TEST(name)                                                            \
  void name();                                                                \
  [[maybe_unused]] const auto name##_entry = all().emplace_back(#name, name); \
  void name()
#define CHECK_NEAR(found, wanted, tolerance) check_near(found, wanted, tolerance, #found, __LINE__)
#define CHECK(...) check_near((__VA_ARGS__) ? 1 : 0, 1, 0, #__VA_ARGS__, __LINE__)
