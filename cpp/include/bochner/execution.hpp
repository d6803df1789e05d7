#pragma once

#include <functional>
#include <new>
#include <stdexcept>
#include <string>

namespace bochner {

/// How a call may use the machine.
struct Execution {
  /// 0 follows OpenMP (`OMP_NUM_THREADS`). Results do not depend on the count.
  int threads = 0;
  /// Called on the calling thread some 20 times a second with the fraction done. Throw to cancel.
  std::function<void(double)> progress;
};

/// A job that was refused before it began, since memory could not hold it.
class OutOfMemory : public std::bad_alloc {
 public:
  explicit OutOfMemory(const std::string& message) : message_(message) {}
  [[nodiscard]] const char* what() const noexcept override { return message_.what(); }

 private:
  std::runtime_error message_;  // copies without throwing, which a string does not
};

}  // namespace bochner
