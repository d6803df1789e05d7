#include "analysis/split/interpolation.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "simd/arrays.hpp"

namespace bochner {
namespace {

simd::TapBox tap_box(const Places& places, const Taps& taps, const Vector& spacing, double factor) {
  return {.dim = places.dim,
          .taps = static_cast<std::size_t>(2 * taps.radius),
          .rate = 1 / (2 * taps.spread),
          .height = factor * std::pow(taps.height, places.dim),
          .scale = {1 / spacing[0], 1 / spacing[1], 1 / spacing[2]},
          .in_lines = !places.by_lines.empty()};
}

/// The first node of a point's taps.
Shape first_tap(const Places& places, const simd::TapBox& box, std::size_t point) {
  Shape node{};
  for (int k = 0; k < places.dim; ++k)
    node[k] = static_cast<std::int64_t>(places.x[k][point] * box.scale[k]);
  return node;
}

/// Points, grouped by the tile of the lattice that holds their first tap.
struct Tiling {
  struct Tile {
    Shape index;
    std::size_t first, count;
  };

  Tiling(const Places& places, const simd::TapBox& box, const Shape& side, const Context& context)
      : order(places.size()) {
    std::map<Shape, std::uint32_t> numbers;
    std::vector<std::uint32_t> tile_of(places.size());
    Shape low{SIZE_MAX / 2, 0, 0};
    for (std::size_t i = 0, current = 0; i < places.size(); ++i) {
      if (i % 65536 == 0) context.checkpoint(0);
      const Shape node = first_tap(places, box, i);
      // Successive points mostly share a tile.
      if (node[0] - low[0] >= side[0] || node[1] - low[1] >= side[1] ||
          node[2] - low[2] >= side[2]) {
        const Shape index{node[0] / side[0], node[1] / side[1], node[2] / side[2]};
        current = numbers.try_emplace(index, tiles.size()).first->second;
        if (current == tiles.size()) tiles.push_back({index, 0, 0});
        low = {index[0] * side[0], index[1] * side[1], index[2] * side[2]};
      }
      ++tiles[tile_of[i] = current].count;
    }
    for (std::size_t t = 1; t < tiles.size(); ++t)
      tiles[t].first = tiles[t - 1].first + tiles[t - 1].count;
    std::vector<std::size_t> filled(tiles.size());
    for (std::uint32_t turn = 0; turn < order.size(); ++turn) {
      const std::uint32_t i = box.in_lines ? places.by_lines[turn] : turn;
      order[tiles[tile_of[i]].first + filled[tile_of[i]]++] = i;
    }
  }

  /// Calls `body(tile, worker)` so that tiles which touch are never at work together, and always
  /// follow each other in the same order.
  template <class Body>
  void for_tiles_apart(const Context& context, const Body& body) const {
    std::array<std::vector<std::size_t>, 8> colours;
    for (std::size_t t = 0; t < tiles.size(); ++t) {
      const Shape& at = tiles[t].index;
      colours[at[0] % 2 + 2 * (at[1] % 2) + 4 * (at[2] % 2)].push_back(t);
    }
    for (std::size_t c = 0; c < colours.size(); ++c) {
      context.step(c, colours.size()).for_each(colours[c].size(), [&](std::size_t i, int worker) {
        body(colours[c][i], worker);
      });
    }
  }

  /// Calls `kernel(which, count)` on a tile's points, a few at a time so that Ctrl-C gets through.
  template <class Kernel>
  void for_points(std::size_t tile, const Context& context, const Kernel& kernel) const {
    constexpr std::size_t few = 8192;
    for (std::size_t done = 0; done < tiles[tile].count; done += few) {
      if (done > 0) context.checkpoint(real(tile) / real(tiles.size()));
      kernel(&order[tiles[tile].first + done], std::min(few, tiles[tile].count - done));
    }
  }

  std::vector<std::uint32_t> order;
  std::vector<Tile> tiles;
};

class BoxLayer : public Layer {
 public:
  BoxLayer(std::shared_ptr<const Places> places, BoxPlan plan, const Context& context)
      : places_(std::move(places)),
        nodes_(plan.pyramid.levels[0].nodes),
        box_(tap_box(*places_, plan.taps, plan.spacing, 1)),
        // Slabs, since the vectors that end a row run on into the next.
        tiling_(*places_, box_, {places_->dim > 1 ? box_.taps + 1 : 4096, SIZE_MAX, SIZE_MAX},
                context),
        pyramid_(std::move(plan.pyramid)) {
    box_.stride[0] = places_->dim == 3 ? nodes_[1] * nodes_[2] : nodes_[2];
    box_.stride[1] = nodes_[2];
    noise_size = pyramid_.noise_size;
    error = plan.error;
    cost = plan.cost;
  }

  void add(const Noise& noise, std::size_t first, double* values,
           const Context& context) const override {
    const double share = pyramid_.cost / cost;
    simd::TapBox box = box_;
    const Workspace::Loan lattice = zeros(box, context);
    pyramid_.add(noise, first, box.nodes, context.part(0, share));
    context.part(share, 1).for_blocks(
        places_->size(), 1024, [&](std::size_t from, std::size_t count, int) {
          simd::gaussian_taps().gather(box, places_->rows().data(), &tiling_.order[from], count,
                                       values);
        });
  }

  void transpose(const double* values, double* normals, const Context& context) const override {
    const double share = 1 - pyramid_.cost / cost;
    simd::TapBox box = box_;
    const Workspace::Loan lattice = zeros(box, context);
    const Context step = context.part(0, share);
    tiling_.for_tiles_apart(step, [&](std::size_t tile, int) {
      tiling_.for_points(tile, step, [&](const std::uint32_t* which, std::size_t count) {
        simd::gaussian_taps().scatter(box, places_->rows().data(), which, count, values);
      });
    });
    pyramid_.transpose(box.nodes, normals, context.part(share, 1));
  }

 private:
  Workspace::Loan zeros(simd::TapBox& box, const Context& context) const {
    const std::size_t size = volume(nodes_) + simd::max_lanes;
    Workspace::Loan loan = workspace_.borrow(size * sizeof(double));
    box.nodes = reinterpret_cast<double*>(loan->data());
    set_to_zero(box.nodes, size, context.part(0, 0));
    return loan;
  }

  std::shared_ptr<const Places> places_;
  Shape nodes_;
  simd::TapBox box_;
  Tiling tiling_;
  Pyramid pyramid_;
  Workspace workspace_;
};

/// The lattice is made of small blocks, of which only those near a point have normals. A tile puts
/// its own blocks and those around it into a box, which stays in the cache.
class SparseLayer : public Layer {
 public:
  SparseLayer(std::shared_ptr<const Places> places, const Taps& taps, double spacing, double weight,
              const Context& context)
      : places_(std::move(places)),
        box_(tap_box(*places_, taps, {spacing, spacing, spacing}, std::sqrt(weight))),
        block_(along_axes(std::array<std::size_t, 3>{256, 16, 8}[dim() - 1], 1)),
        margin_(ceil_div(box_.taps - 1, block_[0])),
        tile_blocks_(std::array<std::size_t, 3>{32, 16, 12}[dim() - 1]),
        box_blocks_(along_axes(tile_blocks_ + margin_, 1)),
        tiling_(*places_, box_, along_axes(tile_blocks_ * block_[0], 1), context),
        blocks_(tiling_.tiles.size()) {
    // An odd number of cache lines spreads a column over the cache's sets.
    const std::size_t side = box_blocks_[0] * block_[0], row = (ceil_div(side, 8) | 1U) * 8;
    box_.stride[0] = dim() == 3 ? (side | 1U) * row : row;
    box_.stride[1] = row;
    box_size_ = (dim() == 1 ? row : side * box_.stride[0]) + simd::max_lanes;
    context.for_each(blocks_.size(), [&](std::size_t tile, int) { find_blocks(tile); });
    noise_size = number_blocks() * volume(block_);
    error = weight * std::expm1(dim() * taps.noise_error());
    cost = 1.4 * normal_cost * real(noise_size) + real(places_->size()) * gather_cost(dim(), taps);
  }

  void add(const Noise& noise, std::size_t first, double* values,
           const Context& context) const override {
    const Context team =
        context.with_threads(static_cast<int>(std::min<std::size_t>(blocks_.size(), 1024)));
    const Scratch<double> boxes(team.threads(), box_size_);
    team.for_each(blocks_.size(), [&](std::size_t tile, int worker) {
      std::array<double, 1536> normals;
      const std::vector<Block>& blocks = blocks_[tile];
      const std::size_t size = volume(block_);
      for (std::size_t b = 0, run = 1; b < blocks.size(); b += run) {
        const auto follows = [&] { return blocks[b + run].number == blocks[b].number + run; };
        for (run = 1; b + run < blocks.size() && (run + 1) * size <= normals.size() && follows();)
          ++run;
        noise.normals(first + blocks[b].number * size, run * size, normals.data());
        for (std::size_t i = 0; i < run; ++i) {
          for_rows(blocks[b + i], boxes[worker], [&](double* row, std::size_t offset) {
            for (std::size_t j = 0; j < block_[0]; j += 8)
              __builtin_memcpy(row + j, &normals[i * size + offset + j], 8 * sizeof(double));
          });
        }
      }
      const simd::TapBox box = placed(tile, boxes[worker]);
      tiling_.for_points(tile, team, [&](const std::uint32_t* which, std::size_t count) {
        simd::gaussian_taps().gather(box, places_->rows().data(), which, count, values);
      });
    });
  }

  void transpose(const double* values, double* normals, const Context& context) const override {
    set_to_zero(normals, noise_size, context.part(0, 0));
    const Scratch<double> boxes(context.threads(), box_size_);
    tiling_.for_tiles_apart(context, [&](std::size_t tile, int worker) {
      for (const Block& block : blocks_[tile])
        for_rows(block, boxes[worker],
                 [&](double* row, std::size_t) { std::fill_n(row, block_[0], 0.0); });
      const simd::TapBox box = placed(tile, boxes[worker]);
      tiling_.for_points(tile, context, [&](const std::uint32_t* which, std::size_t count) {
        simd::gaussian_taps().scatter(box, places_->rows().data(), which, count, values);
      });
      for (const Block& block : blocks_[tile]) {
        double* own = normals + block.number * volume(block_);
        for_rows(block, boxes[worker], [&](const double* row, std::size_t offset) {
          for (std::size_t j = 0; j < block_[0]; ++j) own[offset + j] += row[j];
        });
      }
    });
  }

 private:
  struct Block {
    /// Its place among the blocks of a tile's box, and among those of the lattice.
    std::uint32_t place, number;
  };

  [[nodiscard]] int dim() const { return places_->dim; }
  [[nodiscard]] Shape along_axes(std::size_t used, std::size_t unused) const {
    return {used, dim() > 1 ? used : unused, dim() > 2 ? used : unused};
  }

  [[nodiscard]] simd::TapBox placed(std::size_t tile, double* nodes) const {
    simd::TapBox box = box_;
    box.nodes = nodes;
    for (int k = 0; k < 3; ++k)
      box.origin[k] = real(tiling_.tiles[tile].index[k] * tile_blocks_ * block_[0]);
    return box;
  }

  /// Calls `body(row of the box, offset within the block)`.
  template <class Body>
  void for_rows(const Block& block, double* box, const Body& body) const {
    const Shape at = unravel(block.place, box_blocks_);
    const std::size_t side = block_[0], planes = dim() == 3 ? side : 1, rows = dim() > 1 ? side : 1;
    for (int k = 0; k < dim(); ++k) box += at[k] * side * (k + 1 < dim() ? box_.stride[k] : 1);
    for (std::size_t i = 0; i < planes; ++i) {
      for (std::size_t j = 0; j < rows; ++j)
        body(box + i * box_.stride[0] + j * box_.stride[1], (i * rows + j) * side);
    }
  }

  /// Those that hold a first tap, and the margin after them.
  void find_blocks(std::size_t tile) {
    const auto& [index, first, count] = tiling_.tiles[tile];
    const Shape strides{box_blocks_[1] * box_blocks_[2], box_blocks_[2], 1};
    const unsigned shift = std::countr_zero(block_[0]);
    std::vector<std::uint8_t> used(volume(box_blocks_));
    for (std::size_t i = first; i < first + count; ++i) {
      const Shape node = first_tap(*places_, box_, tiling_.order[i]);
      std::size_t place = 0;
      for (int k = 0; k < dim(); ++k)
        place += ((node[k] >> shift) - index[k] * tile_blocks_) * strides[k];
      used[place] = 1;
    }
    for (int k = 0; k < dim(); ++k) {
      for (std::size_t place = used.size(); place-- > 0;) {
        for (std::size_t step = 1; used[place] != 0 && step <= margin_; ++step)
          used[place + step * strides[k]] = 1;
      }
    }
    for (std::uint32_t place = 0; place < used.size(); ++place) {
      if (used[place] != 0) blocks_[tile].push_back({place, 0});
    }
  }

  /// Gives a block one number, whichever tiles use it. Returns their count.
  std::size_t number_blocks() {
    const Shape own = along_axes(tile_blocks_, 1);
    std::map<Shape, std::vector<std::uint32_t>> numbers;
    std::uint32_t count = 0;
    for (std::size_t tile = 0; tile < blocks_.size(); ++tile) {
      std::array<std::vector<std::uint32_t>*, 8> owners{};
      for (Block& block : blocks_[tile]) {
        const Shape at = unravel(block.place, box_blocks_),
                    beyond{at[0] / own[0], at[1] / own[1], at[2] / own[2]};
        auto*& owner = owners[beyond[0] + 2 * beyond[1] + 4 * beyond[2]];
        if (owner == nullptr) {
          const Shape& index = tiling_.tiles[tile].index;
          const Shape next{index[0] + beyond[0], index[1] + beyond[1], index[2] + beyond[2]};
          owner = &numbers.try_emplace(next, volume(own)).first->second;
        }
        std::uint32_t& number =
            (*owner)[(at[0] % own[0] * own[1] + at[1] % own[1]) * own[2] + at[2] % own[2]];
        if (number == 0) number = ++count;
        block.number = number - 1;
      }
    }
    return count;
  }

  std::shared_ptr<const Places> places_;
  simd::TapBox box_;
  Shape block_;
  /// In blocks, along each axis.
  std::size_t margin_, tile_blocks_;
  Shape box_blocks_;
  Tiling tiling_;
  std::vector<std::vector<Block>> blocks_;
  std::size_t box_size_ = 0;
};

}  // namespace

double gather_cost(int dim, const Taps& taps) {
  return 12 * dim + 0.16 * std::pow(2 * taps.radius, dim);
}

std::optional<BoxPlan> BoxPlan::of(int dim, const Vector& extent, double points,
                                   std::vector<AxisGaussian> gaussians, double allowed,
                                   double most_nodes) {
  const Taps taps = Taps::of_field(gaussians, allowed / dim).rounded();
  Vector spacing{1, 1, 1}, sides{1, 1, 1};
  for (int k = 0; k < dim; ++k) {
    spacing[k] = std::sqrt(gaussians[0].width[k] / taps.least_width());
    sides[k] = std::floor(extent[k] * (1 / spacing[k])) + 2 * taps.radius;
  }
  if (!(sides[0] * sides[1] * sides[2] <= most_nodes)) return std::nullopt;
  double error = 0;
  Shape nodes{1, 1, 1};
  for (int k = 0; k < dim; ++k) {
    error += taps.narrow(gaussians, k, spacing[k]);
    nodes[k + 3 - dim] = static_cast<std::size_t>(sides[k]);
  }
  for (AxisGaussian& gaussian : gaussians)
    std::ranges::rotate(gaussian.width, gaussian.width.begin() + dim);
  PyramidPlan pyramid(nodes, std::move(gaussians), allowed);
  error += pyramid.error;
  const double cost = pyramid.cost + real_volume(nodes) + points * gather_cost(dim, taps);
  return BoxPlan{taps, spacing, std::move(pyramid), error, cost};
}

std::unique_ptr<Layer> box_layer(std::shared_ptr<const Places> places, BoxPlan plan,
                                 const Context& context) {
  return std::make_unique<BoxLayer>(std::move(places), std::move(plan), context);
}

std::unique_ptr<Layer> sparse_layer(std::shared_ptr<const Places> places, double width,
                                    double weight, double allowed, const Context& context) {
  const Taps taps = Taps::of_noise(allowed / weight / places->dim).rounded();
  return std::make_unique<SparseLayer>(std::move(places), taps, std::sqrt(width / taps.spread),
                                       weight, context);
}

}  // namespace bochner
