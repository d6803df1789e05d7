#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "support/context.hpp"

namespace bochner {

/// A square matrix by compressed rows, kept in bands of rows that threads build and use apart.
class SparseMatrix {
 public:
  struct Row {
    std::span<const std::uint32_t> columns;
    std::span<const double> values;
  };
  /// Some consecutive rows. Each ends at an entry of `ends`.
  struct Band {
    std::vector<std::uint32_t> ends, columns;
    std::vector<double> values;

    void end_row() { ends.push_back(static_cast<std::uint32_t>(columns.size())); }
  };
  /// Appends the rows from `first` on to an empty band.
  using Builder = std::function<void(std::size_t first, std::size_t count, Band& band)>;

  SparseMatrix() = default;
  SparseMatrix(std::size_t size, const Builder& build, const Context& context);

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t entries() const { return entries_; }
  [[nodiscard]] Row row(std::size_t i) const {
    const Band& band = bands_[i / band_rows];
    const std::size_t first = i % band_rows == 0 ? 0 : band.ends[i % band_rows - 1];
    const std::size_t count = band.ends[i % band_rows] - first;
    return {{band.columns.data() + first, count}, {band.values.data() + first, count}};
  }
  [[nodiscard]] SparseMatrix transposed(const Context& context) const;
  /// Writes its product with `x`.
  void multiply(const double* x, double* out, const Context& context) const;
  /// The same with more digits, and without vector instructions.
  [[nodiscard]] std::vector<long double> times(const std::vector<long double>& x,
                                               const Context& context) const;

 private:
  static constexpr std::size_t band_rows = 1024;

  std::size_t size_ = 0, entries_ = 0;
  std::vector<Band> bands_;
};

}  // namespace bochner
