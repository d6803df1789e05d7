#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "models/correlation.hpp"
#include "support/sparse_matrix.hpp"

namespace bochner {

struct SplitSite {
  Vector x;
  std::uint32_t index;
  /// Whether the covariance matrix has a row for it, and a column.
  bool is_row = true, is_column = true;
};

/// Subtracting first keeps the digits of map coordinates.
inline Vector scaled_lag(const Component& term, const Vector& to, const Vector& from) {
  const Vector lag{to[0] - from[0], to[1] - from[1], to[2] - from[2]};
  return {dot(term.metric[0], lag), dot(term.metric[1], lag), dot(term.metric[2], lag)};
}

/// The box around some sites in a term's metric, counted from the first of them.
Box scaled_box(std::span<const SplitSite> sites, const Component& term);

/// Sites sorted into cubes, so that those within a reach of each other lie in adjacent ones.
class CellList {
 public:
  /// Reorders the sites. `box` is their `scaled_box`.
  CellList(std::span<SplitSite> sites, const Component& term, int dim, const Box& box, double reach,
           const Context& context);

  /// About how many entries the matrix has in all, and in its longest row.
  struct Crowding {
    double entries = 0, longest = 0;
  };
  [[nodiscard]] Crowding crowding() const;

  /// Reorders the sites into groups that are out of each other's reach, with those of at most
  /// `small` sites first, and returns their ends. If there are several, this list is void.
  std::vector<std::size_t> separate(std::size_t small);

  /// `variance` times the correlation of the pairs within reach, with `jitter` on the diagonal.
  [[nodiscard]] SparseMatrix matrix(const Correlation& correlation, double variance, double jitter,
                                    const Context& context) const;

 private:
  /// Calls `body(first, end)` for each run of cells that touch this one.
  template <class Body>
  void for_adjacent(std::size_t cell, const Body& body) const;
  void sort(std::vector<std::uint64_t> keys, std::uint64_t limit, const Context& context);

  std::span<SplitSite> sites_;
  const Component& term_;
  int dim_;
  double reach_;
  std::array<std::uint64_t, 3> strides_{};
  /// The cells that hold sites, and where these begin.
  std::vector<std::uint64_t> keys_;
  std::vector<std::uint32_t> starts_;
};

/// The same matrix for all pairs within each of some groups, which end at these sites.
SparseMatrix group_matrix(std::span<const SplitSite> sites, std::span<const std::size_t> ends,
                          const Component& term, const Correlation& correlation, double variance,
                          double jitter, const Context& context);

}  // namespace bochner
