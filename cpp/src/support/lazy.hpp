#pragma once

#include <atomic>
#include <memory>

namespace bochner {

/// A value that is made on first use. Threads that ask at once may each make one, and all get the
/// first. It takes no lock, so it survives `fork`.
template <class T>
class Lazy {
 public:
  using Shared = std::shared_ptr<const T>;

  Lazy() = default;
  Lazy(const Lazy&) = delete;
  Lazy& operator=(const Lazy&) = delete;
  ~Lazy() { delete kept_.load(); }

  template <class Make>
  Shared get(const Make& make) const {
    if (const Shared* kept = kept_.load()) return *kept;
    auto made = std::make_unique<const Shared>(make());
    const Shared* earlier = nullptr;
    return kept_.compare_exchange_strong(earlier, made.get()) ? *made.release() : *earlier;
  }

 private:
  mutable std::atomic<const Shared*> kept_ = nullptr;
};

}  // namespace bochner
