#include <algorithm>
#include <array>
#include <iomanip>
#include <map>
#include <optional>
#include <variant>

#include "analysis/kriging/observations.hpp"
#include "analysis/vecchia/order.hpp"
#include "methods/conditional/cover.hpp"
#include "methods/conditional/joint.hpp"
#include "methods/sequential/chain.hpp"
#include "support/memory.hpp"
#include "support/sites.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

constexpr std::size_t continuation_neighbors = 64;

/// The nodes that the data lie on, or near, in rising order.
std::vector<std::size_t> supporting_nodes(const Cover& cover) {
  const int dim = cover.grid.dim();
  const std::size_t reach = std::array<std::size_t, 3>{8, 4, 2}[dim - 1];
  const Shape& shape = cover.grid.shape();
  std::vector<std::size_t> nodes;
  for (std::size_t i = 0; i < cover.positions.size(); ++i) {
    nodes.push_back(cover.node_of(i));
    if (cover.on_node[i] != 0) continue;
    const Shape cell = unravel(nodes.back(), shape);
    Window around;
    for (int k = 0; k < dim; ++k) {
      around.start[k] = cell[k] + 1 - std::min(cell[k] + 1, reach);
      around.count[k] = std::min(cell[k] + reach + 1, shape[k]) - around.start[k];
    }
    for (std::size_t e = 0; e < volume(around.count); ++e)
      nodes.push_back(site_number(cover.grid, around, e));
  }
  std::ranges::sort(nodes);
  nodes.erase(std::ranges::unique(nodes).begin(), nodes.end());
  return nodes;
}

class OnLattice : public Joint {
 public:
  OnLattice(const JointSites& sites, const SetUp& method, bool tiled, const Execution& execution)
      : shape_(sites.targets.shape()),
        cover_(sites.targets, sites.data, tiled ? 1e17 : Cover::affordable(sites.targets)),
        method_(method(cover_.grid)),
        nodes_(supporting_nodes(cover_)) {
    adopt(method_);
    for (std::size_t i = 0; i < sites.data.size(); ++i)
      columns_.push_back(std::ranges::lower_bound(nodes_, cover_.node_of(i)) - nodes_.begin());
    if (!cover_.all_on_nodes()) continue_off_nodes(sites, Context(execution));
    if (tiled) group_into_tiles();
  }

  void draw(const Noise& first, std::size_t count, const Window& window, Output out,
            double* at_data, const Context& context) const override {
    const Engine& engine = method_.engine();
    const Window inner = cover_.shifted(window);
    const std::size_t known = nodes_.size() + extra_size;
    const std::size_t size = tiles_.empty() ? cover_.grid.size() : 1U << 19U;
    for_field_batches(
        count, size + known, context, [&](std::size_t done, std::size_t many, const Context& step) {
          const Noise noise = first.advanced(done);
          const Output fields = out.advanced(done * volume(window.count));
          const Buffer<double> values(many * known), whole(many * size);
          if (tiles_.empty()) {
            engine.realize_many(noise, many, cover_.grid.whole(), Output(whole.data()), step);
            for (std::size_t r = 0; r < many; ++r) {
              crop(&whole[r * size], cover_.grid.shape(), inner,
                   fields.advanced(r * volume(window.count)));
              for (std::size_t i = 0; i < nodes_.size(); ++i)
                values[r * known + i] = whole[r * size + nodes_[i]];
            }
          } else {
            engine.realize_many(noise, many, inner, fields, step.part(0, 0.7));
            draw_tiles(noise, many, whole.data(), values.data(), step.part(0.7, 1));
          }
          step.part(1, 1).for_each(many, [&](std::size_t r, int) {
            const Context alone = step.part(1, 1).with_threads(1);
            double* own = &values[r * known];
            extra_normals(noise.advanced(r), 0, extra_size, own + nodes_.size(), alone);
            if (chain_) chain_->run(own, alone);
            Output(at_data + (done + r) * columns_.size()).gather(own, columns_);
          });
        });
  }

  void transpose(const double* values, const double* at_data, double* noise,
                 const Context& context) const override {
    std::vector<double> known(nodes_.size() + extra_size), whole(cover_.grid.size());
    for (std::size_t i = 0; i < columns_.size(); ++i) known[columns_[i]] += at_data[i];
    if (chain_) chain_->run_transposed(known.data(), context.part(0, 0));
    for (std::size_t i = 0; i < nodes_.size(); ++i) whole[nodes_[i]] = known[i];
    add_into(values, cover_.shifted({.count = shape_}), cover_.grid.shape(), whole.data());
    method_.engine().adjoint(whole.data(), noise, context);
    std::copy_n(known.data() + nodes_.size(), extra_size, noise + own_size);
  }

 private:
  void continue_off_nodes(const JointSites& sites, const Context& context) {
    std::vector<std::size_t> rows;
    std::vector<Vector> off, chained;
    for (std::size_t i = 0; i < sites.data.size(); ++i) {
      if (cover_.on_node[i] != 0) continue;
      rows.push_back(i);
      off.push_back(sites.data[i]);
    }
    const DistinctSites distinct(off, context);
    for (const std::size_t node : nodes_) chained.push_back(site_at(cover_.grid, node));
    std::vector<std::size_t> places(distinct.locations.size());
    for (const std::uint32_t i : maximin_order(distinct.locations, context.part(0, 0)).indices) {
      places[i] = chained.size();
      chained.push_back(distinct.locations[i]);
    }
    for (std::size_t j = 0; j < rows.size(); ++j) columns_[rows[j]] = places[distinct.index[j]];
    extra_size = places.size();
    chain_ = std::make_unique<Chain>(sites.model, sites.targets.dim(), std::move(chained),
                                     nodes_.size(), continuation_neighbors, context);
    chain_->link_nearest(context);
    Report own;
    chain_->finish(own);

    std::string note = text(extra_size, " data off the nodes are approximated from their ",
                            continuation_neighbors, " nearest nodes and data");
    if (own.details.contains("jitter"))
      note += text(", with a jitter of ", std::setprecision(2),
                   std::get<double>(own.details["jitter"]));
    report.details["off_node_data"] =
        note + (cover_.complete ? "" : ", some of them far outside the grid");
    report.covariance_error.reset();
    for (std::size_t j = 0; j < std::min<std::size_t>(rows.size(), 4); ++j) {
      const Vector& position = cover_.positions[rows[spread_index(j, rows.size())]];
      std::size_t site = 0;
      for (int k = 0; k < 3; ++k) {
        const double index =
            std::clamp(std::rint(position[k]) - real(cover_.offset[k]), 0.0, real(shape_[k] - 1));
        site = site * shape_[k] + static_cast<std::size_t>(index);
      }
      doubtful_sites.push_back(site);
    }
  }

  /// A small window around some of the supporting nodes.
  struct NodeTile {
    Box box;
    std::vector<std::size_t> members;
  };

  void group_into_tiles() {
    const std::size_t side = std::array<std::size_t, 3>{65536, 512, 64}[cover_.grid.dim() - 1];
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      const Shape node = unravel(nodes_[i], cover_.grid.shape());
      NodeTile& tile = tiles_[{node[0] / side, node[1] / side, node[2] / side}];
      tile.box.include(Vector{real(node[0] % side), real(node[1] % side), real(node[2] % side)});
      tile.members.push_back(i);
    }
    side_ = side;
  }

  void draw_tiles(const Noise& noise, std::size_t count, double* room, double* values,
                  const Context& context) const {
    std::size_t done = 0;
    for (const auto& [corner, tile] : tiles_) {
      Window window;
      for (int k = 0; k < 3; ++k) {
        window.start[k] = corner[k] * side_ + static_cast<std::size_t>(tile.box.low[k]);
        window.count[k] = static_cast<std::size_t>(tile.box.extent()[k]) + 1;
      }
      method_.engine().realize_many(noise, count, window, Output(room),
                                    context.step(done++, tiles_.size()));
      for (const std::size_t i : tile.members) {
        const Shape node = unravel(nodes_[i], cover_.grid.shape());
        std::size_t place = 0;
        for (int k = 0; k < 3; ++k) place = place * window.count[k] + node[k] - window.start[k];
        for (std::size_t r = 0; r < count; ++r)
          values[r * (nodes_.size() + extra_size) + i] = room[r * volume(window.count) + place];
      }
    }
  }

  Shape shape_;
  Cover cover_;
  Simulator method_;
  std::vector<std::size_t> nodes_;
  /// Each datum's place among the supporting nodes and then the locations off them.
  std::vector<std::size_t> columns_;
  std::unique_ptr<Chain> chain_;
  std::map<Shape, NodeTile> tiles_;
  std::size_t side_ = 0;
};

}  // namespace

std::unique_ptr<Joint> joint_on_lattice(const JointSites& sites, const SetUp& method, bool tiled,
                                        const Execution& execution) {
  if (!sites.targets.is_grid()) method(sites.targets);  // the method says best why it needs a grid
  require(sites.targets.is_grid(), "this method needs a grid");
  return std::make_unique<OnLattice>(sites, method, tiled, execution);
}

}  // namespace bochner
