#include "analysis/pair_sums.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "models/correlation.hpp"
#include "simd/pair_blocks.hpp"
#include "support/geometry.hpp"
#include "support/memory.hpp"

namespace bochner {
namespace {

constexpr std::size_t pair_leaf = 64;

/// Subtracting first keeps the digits of map coordinates.
std::shared_ptr<const KdTree> scaled_tree(const Component& term, std::span<const Vector> points,
                                          const Vector& origin, const Context& context) {
  std::vector<Vector> scaled(points.size());
  std::ranges::transform(points, scaled.begin(), [&](const Vector& x) {
    return term.scaled(combine({x, origin}, {1, -1, 0}));
  });
  return std::make_shared<KdTree>(scaled, pair_leaf, context);
}

}  // namespace

/// Weights and sums in the order of the trees.
struct PairSums::Pass {
  const double* weights;
  std::size_t sets;
  double* sums;
  Scratch<double> entries;
};

PairSums::PairSums(Component term, std::span<const Vector> targets, std::span<const Vector> sources,
                   double negligible, const Context& context)
    : term_(std::move(term)),
      squared_reach_(std::pow(negligible > 0 && !term_.correlation->may_return()
                                  ? term_.correlation->reach(negligible)
                                  : term_.correlation->support(),
                              2)),
      sources_(scaled_tree(term_, sources, sources[0], context.part(0, 0.5))),
      targets_(std::ranges::equal(targets, sources)
                   ? sources_
                   : scaled_tree(term_, targets, sources[0], context.part(0.5, 1))) {}

void PairSums::add_leaves(const KdTree::Cell& to, const KdTree::Cell& from, bool both_ways,
                          const Pass& pass, double* entries) const {
  const std::size_t stride = round_up(to.count, 4), targets = targets_->order().size(),
                    sources = sources_->order().size();
  const std::array at{targets_->axis(0) + to.first, targets_->axis(1) + to.first,
                      targets_->axis(2) + to.first};
  for (std::size_t j = 0; j < from.count; ++j) {
    simd::pair_blocks().distances(sources_->point(from.first + j).data(), at.data(), stride,
                                  entries + j * stride);
  }
  term_.correlation->evaluate({entries, from.count * stride});
  simd::pair_blocks().weigh_rows({entries, from.count, to.count, stride}, pass.weights + from.first,
                                 sources, pass.sets, pass.sums + to.first, targets);
  if (!both_ways) return;
  simd::pair_blocks().weigh_columns({entries, from.count, to.count, stride},
                                    pass.weights + to.first, sources, pass.sets,
                                    pass.sums + from.first, targets);
}

/// In round r, group g meets group g xor r. So no two threads write to one sum, and the terms of
/// each come in one order.
void PairSums::add_symmetric(const Pass& pass, const Context& context) const {
  const std::span<const KdTree::Cell> leaves = sources_->leaves();
  const std::size_t groups = std::min<std::size_t>(ceil_div(leaves.size(), 4), 128),
                    each = leaves.size() / groups;
  const std::span<const KdTree::Cell> boxes = sources_->cells().subspan(groups - 1, groups);
  const auto reaches = [&](const KdTree::Cell& a, const KdTree::Cell& b) {
    return squared_gap(a.box, b.box) <= squared_reach_;
  };
  for (std::size_t round = 0; round < groups; ++round) {
    std::vector<std::size_t> meetings;
    for (std::size_t g = 0; g < groups; ++g) {
      if (g <= (g ^ round) && reaches(boxes[g], boxes[g ^ round])) meetings.push_back(g);
    }
    const Context step = context.step(round, groups);
    step.for_each(meetings.size(), [&](std::size_t m, int worker) {
      const std::size_t own = meetings[m], other = own ^ round;
      for (std::size_t a = own * each; a < (own + 1) * each; ++a) {
        step.checkpoint(real(m) / real(meetings.size()));
        for (std::size_t b = std::max(a, other * each); b < (other + 1) * each; ++b) {
          if (reaches(leaves[a], leaves[b]))
            add_leaves(leaves[a], leaves[b], a != b, pass, pass.entries[worker]);
        }
      }
    });
  }
}

void PairSums::add(const double* weights, std::size_t sets, double* out,
                   const Context& context) const {
  const auto from = sources_->order(), to = targets_->order();
  std::vector<double> arranged(sets * from.size() + simd::max_lanes), sums(sets * to.size());
  for (std::size_t s = 0; s < sets; ++s) {
    for (std::size_t i = 0; i < from.size(); ++i)
      arranged[s * from.size() + i] = term_.variance * weights[s * from.size() + from[i]];
  }
  const Pass pass{arranged.data(),
                  sets,
                  sums.data(),
                  {context.threads(), pair_leaf * pair_leaf + simd::max_lanes}};
  if (targets_ == sources_) {
    add_symmetric(pass, context);
  } else {
    context.for_each(targets_->leaves().size(), [&](std::size_t leaf, int worker) {
      const KdTree::Cell& own = targets_->leaves()[leaf];
      sources_->visit(own.box, squared_reach_, [&](const KdTree::Cell& other) {
        add_leaves(own, other, false, pass, pass.entries[worker]);
      });
    });
  }
  for (std::size_t s = 0; s < sets; ++s) {
    for (std::size_t i = 0; i < to.size(); ++i)
      out[s * to.size() + to[i]] += sums[s * to.size() + i];
  }
}

}  // namespace bochner
