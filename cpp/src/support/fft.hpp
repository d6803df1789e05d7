#pragma once

#include <complex>
#include <cstddef>
#include <memory>

namespace bochner {

/// A length of at least `least` that FFTW transforms quickly.
std::size_t fast_size(std::size_t least);

/// Empties the cache of plans, so that a benchmark pays for them again.
void forget_plans();

/// Compilers would move the two halves of a complex number one by one.
template <class T>
void copy_value(const std::complex<T>* from, std::complex<T>* to) {
  __builtin_memcpy(static_cast<void*>(to), from, sizeof *to);
}

/// Unnormalised 1-D transforms of one length, out of place. Arrays are aligned to 64 bytes, the
/// input may be destroyed, and any number of threads may run one transform.
template <class T>
class Fft {
 public:
  using Complex = std::complex<T>;
  enum class Kind : char { forward, backward, to_real, from_real };

  Fft(Kind kind, std::size_t size);
  void operator()(Complex* in, Complex* out) const;
  /// Reads size / 2 + 1 values, and ignores the imaginary part of those that must be real.
  void operator()(Complex* in, T* out) const;
  void operator()(T* in, Complex* out) const;

 private:
  std::shared_ptr<void> plan_;
};

}  // namespace bochner
