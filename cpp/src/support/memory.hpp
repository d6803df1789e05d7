#pragma once

#include <atomic>
#include <cstddef>
#include <cstdlib>
#include <memory>
#include <string>
#include <string_view>

namespace bochner {

/// The bytes this process may use in all: the least of the machine's, its container's and ulimit's.
double memory_limit();
/// The bytes it could still take now.
double available_memory();
std::string format_bytes(double bytes);
/// Throws OutOfMemory, with the size and the `advice`, unless `bytes` are available.
void require_memory(double bytes, std::string_view what, std::string_view advice);

/// Aligned to a cache line; large blocks go on huge pages. Release with `std::free`.
void* allocate(std::size_t bytes);

/// Uninitialised, aligned storage for trivial types.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(std::size_t size)
      : data_(static_cast<T*>(allocate(size * sizeof(T)))), size_(size) {}

  [[nodiscard]] T* data() const { return data_.get(); }
  [[nodiscard]] std::size_t size() const { return data_ ? size_ : 0; }
  T& operator[](std::size_t index) const { return data_.get()[index]; }

 private:
  struct Free {
    void operator()(T* pointer) const { std::free(pointer); }
  };
  std::unique_ptr<T, Free> data_;
  std::size_t size_ = 0;
};

/// One aligned row for each worker.
template <class T>
class Scratch {
 public:
  Scratch(int workers, std::size_t size)
      : stride_((size + 63) / 64 * 64), storage_(stride_ * static_cast<std::size_t>(workers)) {}
  T* operator[](int worker) const {
    return storage_.data() + stride_ * static_cast<std::size_t>(worker);
  }

 private:
  std::size_t stride_;
  Buffer<T> storage_;
};

/// Keeps one large buffer between calls, since fresh pages cost as much as a pass over them.
/// Concurrent borrowers get buffers of their own. It takes no lock, so it survives `fork`.
class Workspace {
  struct Return {
    const Workspace* owner;  // unset only while there is no buffer
    void operator()(Buffer<std::byte>* buffer) const { delete owner->spare_.exchange(buffer); }
  };

 public:
  using Loan = std::unique_ptr<Buffer<std::byte>, Return>;

  Workspace() = default;
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace() { delete spare_.load(); }

  [[nodiscard]] Loan borrow(std::size_t bytes) const;

 private:
  mutable std::atomic<Buffer<std::byte>*> spare_ = nullptr;
};

}  // namespace bochner
