#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <variant>

namespace bochner {

/// Where fields go, in either precision.
class Output {
 public:
  template <class T>
  explicit Output(T* values) : values_(values) {}

  template <class Visitor>
  void visit(const Visitor& visitor) const {
    std::visit(visitor, values_);
  }
  [[nodiscard]] Output advanced(std::size_t count) const {
    return std::visit([=](auto* values) { return Output(values + count); }, values_);
  }
  void store(std::size_t offset, const double* from, std::size_t count) const {
    visit([=](auto* values) { std::copy_n(from, count, values + offset); });
  }
  /// Value i is from[places[i]].
  void gather(const double* from, std::span<const std::size_t> places) const {
    visit([=]<class T>(T* values) {
      for (std::size_t i = 0; i < places.size(); ++i) values[i] = static_cast<T>(from[places[i]]);
    });
  }
  void add(std::size_t offset, const double* from, std::size_t count) const {
    visit([=]<class T>(T* values) {
      for (std::size_t i = 0; i < count; ++i)
        values[offset + i] = static_cast<T>(values[offset + i] + from[i]);
    });
  }

 private:
  std::variant<double*, float*> values_;
};

}  // namespace bochner
