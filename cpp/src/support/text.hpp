#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace bochner {

template <class... Parts>
std::string text(const Parts&... parts) {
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
