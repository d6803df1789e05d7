#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace bochner {

/// Cold, so that the compiler spends no time on it and inlines no stream into its callers.
template <class... Parts>
[[gnu::cold, gnu::noinline]] std::string text(const Parts&... parts) {
  std::ostringstream stream;
  (stream << ... << parts);
  return stream.str();
}

template <class... Parts>
void require(bool condition, const Parts&... message) {
  if (!condition) [[unlikely]] {
    throw std::invalid_argument(text(message...));
  }
}

}  // namespace bochner
