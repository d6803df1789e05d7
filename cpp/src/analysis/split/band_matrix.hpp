#pragma once

#include <array>
#include <vector>

#include "analysis/split/taps.hpp"
#include "support/context.hpp"

namespace bochner {

/// A map from the columns to the rows along one axis of a lattice. Each tile of rows has the same
/// weights, `advance` columns further on, so one small matrix serves a line of any length.
class BandMatrix {
 public:
  /// The identity.
  BandMatrix() : BandMatrix(1) {}
  explicit BandMatrix(std::size_t size) : rows_(size), columns_(size) {}
  /// Taps from a lattice whose spacing, in rows, is as near below `most` as the tiles allow.
  BandMatrix(std::size_t rows, const Taps& taps, double most);
  /// Turns white noise into the correlation exp(-i^2 / (4 width)), with an error of about
  /// `allowed`. Adds the bound on that to `error`.
  static BandMatrix root(std::size_t rows, double width, double allowed, double& error);

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t columns() const { return columns_; }
  [[nodiscard]] bool is_identity() const { return width_ == 0; }
  /// The multiplications for each row.
  [[nodiscard]] std::size_t width() const { return width_; }
  [[nodiscard]] double spacing() const { return spacing_; }

  /// Computes the weights, which a plan that is only weighed does not need.
  void fill();
  /// Lines of [outer][this axis][inner] values, from `in` to `out`.
  struct Pass {
    const double* in;
    double* out;
    std::size_t outer, inner;
    double factor;
    /// Whether to add to the output or overwrite it, and whether rows and columns are exchanged.
    bool add, transposed;
  };
  void apply(const Pass& pass, const Context& context) const;

 private:
  /// A few rows of a tile or of its transpose, without the columns where all of them are 0.
  struct Strip {
    std::size_t first_column;
    std::vector<double> weights;
  };
  static std::vector<Strip> strips_of(const std::vector<double>& matrix, std::size_t columns);

  BandMatrix(std::size_t rows, const Taps& taps, double spacing, bool one_tile);
  void set_tiles(std::size_t tile_rows, std::size_t advance, std::size_t width);
  /// For the contiguous axis, and for the others.
  void along_lines(const Pass& pass, const Context& context) const;
  void across_lines(const Pass& pass, const Context& context) const;
  [[nodiscard]] std::size_t height(std::size_t tile) const {
    return std::min(tile_rows_, rows_ - tile * tile_rows_);
  }

  std::size_t rows_, columns_, tile_rows_ = 0, advance_ = 0, width_ = 0;
  Taps taps_{0, 0, 1};
  double spacing_ = 1;
  /// In place of taps: the weights of a row's own column and those after it.
  std::vector<double> filter_;
  /// A tile, and its transpose.
  std::vector<double> tile_, flipped_;
  std::vector<Strip> strips_, flipped_strips_;
};

/// `factor` times the Kronecker product of a matrix for each axis. The last axis is contiguous.
struct Kronecker {
  std::array<BandMatrix, 3> axes;
  double factor = 1;

  [[nodiscard]] Shape columns() const {
    return {axes[0].columns(), axes[1].columns(), axes[2].columns()};
  }
  /// The values that the passes need between them.
  [[nodiscard]] std::size_t scratch_size() const;
  /// In nanoseconds of one core.
  [[nodiscard]] double cost() const;

  void add(const double* in, double* out, double* scratch, const Context& context) const;
  /// Overwrites `out`.
  void transpose(const double* in, double* out, double* scratch, const Context& context) const;

 private:
  /// The shape once the axes from `axis` on are done.
  [[nodiscard]] Shape shape_from(int axis) const;
  [[nodiscard]] BandMatrix::Pass pass(int axis, const double* in, double* out) const;
  /// The axes that have work, and for each where it finds its columns in the scratch.
  [[nodiscard]] std::vector<std::pair<int, std::size_t>> passes() const;
};

/// In parallel, which also shares the cost of fresh pages.
void set_to_zero(double* values, std::size_t count, const Context& context);

}  // namespace bochner
