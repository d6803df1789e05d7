#pragma once

#include "methods/engine.hpp"
#include "support/geometry.hpp"

namespace bochner {

/// A window cut into nearly equal tiles, none larger than `most` along any axis.
class Tiles {
 public:
  Tiles(const Window& whole, const Shape& most) : whole_(whole) {
    for (int k = 0; k < 3; ++k) {
      side_[k] = ceil_div(whole.count[k], ceil_div(whole.count[k], most[k]));
      counts_[k] = ceil_div(whole.count[k], side_[k]);
    }
  }

  [[nodiscard]] std::size_t size() const { return volume(counts_); }

  /// Where a tile begins within the window.
  [[nodiscard]] Shape corner(std::size_t tile) const {
    const Shape at = unravel(tile, counts_);
    return {at[0] * side_[0], at[1] * side_[1], at[2] * side_[2]};
  }

  [[nodiscard]] Window window(std::size_t tile) const {
    Window part = whole_;
    const Shape from = corner(tile);
    for (int k = 0; k < 3; ++k) {
      part.start[k] += from[k] * part.step[k];
      part.count[k] = std::min(side_[k], whole_.count[k] - from[k]);
    }
    return part;
  }

 private:
  Window whole_;
  Shape side_{}, counts_{};
};

/// Stores `count` values of a row-major tile, from its site `first`, in the field around it.
inline void store_tile(const double* values, std::size_t first, std::size_t count,
                       const Shape& tile, const Shape& corner, const Shape& field, Output out) {
  const int last = field[2] > 1 ? 2 : field[1] > 1 ? 1 : 0;
  for (std::size_t done = 0; done < count;) {
    const Shape at = unravel(first + done, tile);
    const std::size_t run = std::min(count - done, tile[last] - at[last]);
    out.store(((corner[0] + at[0]) * field[1] + corner[1] + at[1]) * field[2] + corner[2] + at[2],
              values + done, run);
    done += run;
  }
}

}  // namespace bochner
