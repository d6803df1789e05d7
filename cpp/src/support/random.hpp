#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

namespace bochner {

/// The finaliser of SplitMix64: a bijection in which every bit affects every other.
constexpr std::uint64_t mix(std::uint64_t x) {
  x = (x ^ (x >> 30U)) * 0xBF58476D1CE4E5B9U;
  x = (x ^ (x >> 27U)) * 0x94D049BB133111EBU;
  return x ^ (x >> 31U);
}

/// Takes a coordinate into the hash of a location. Adding 0 makes -0 and +0 one location.
constexpr std::uint64_t mix(std::uint64_t hash, double coordinate) {
  return mix(hash + std::bit_cast<std::uint64_t>(coordinate + 0.0));
}

/// Each use of random numbers within a realization has a stream of its own.
enum class Purpose : std::uint8_t { field, waves, nugget, lines, basis, germs, path, data };

/// The randomness of one realization: addressed by key and number, or supplied by the caller.
struct Noise {
  static constexpr std::uint64_t max_realizations = std::uint64_t{1} << 48U;

  static constexpr std::size_t max_parts = 4096;

  std::uint64_t key = 0;
  std::uint64_t realization = 0;
  /// For `transform`: `size` normals for each realization, in place of the field's stream.
  const double* given = nullptr;
  std::size_t size = 0;

  [[nodiscard]] Noise advanced(std::size_t realizations) const {
    return {key, realization + realizations, given ? given + realizations * size : nullptr, size};
  }
  /// The same realization under a key of its own for each place, for addresses that need more bits.
  [[nodiscard]] Noise keyed(const std::array<std::int64_t, 3>& place) const;
  /// `part` tells apart the streams of one purpose, such as those of a model's components.
  [[nodiscard]] std::uint64_t stream(Purpose purpose, std::size_t part = 0) const {
    return realization | static_cast<std::uint64_t>(purpose) << 48U | std::uint64_t{part} << 52U;
  }
  /// The standard normals numbered from `first`.
  void normals(std::uint64_t first, std::size_t count, double* out,
               Purpose purpose = Purpose::field) const;
  /// Adds white noise that depends on the locations x[axis][i] alone.
  void add_nugget(double deviation, int dim, const double* const* x, std::size_t count,
                  double* out) const;
};

/// A sequence of variates at its own address, for samplers that need an unknown number of them.
/// All is scalar arithmetic on Philox's bits, so that no variate depends on the instruction set.
class Stream {
 public:
  /// Streams with different `index` do not overlap within 2^25 words.
  Stream(std::uint64_t key, std::uint64_t stream, std::uint64_t index)
      : key_(key), stream_(stream), block_(index << 24U) {}

  std::uint64_t word() {
    if (next_ == words_.size()) refill();
    return words_[next_++];
  }
  /// Strictly between 0 and 1.
  double uniform() { return (static_cast<double>(word() >> 12U) + 0.5) * 0x1p-52; }
  double normal();
  double exponential();
  double poisson(double mean);
  /// The logarithm of a gamma variate, which for small shapes would itself underflow.
  double log_gamma(double shape);
  /// The logarithm of a beta variate; 0 if b is 0.
  double log_beta(double a, double b);

 private:
  void refill();

  std::uint64_t key_, stream_, block_;
  std::array<std::uint64_t, 192> words_;
  std::size_t next_ = words_.size();
};

}  // namespace bochner
