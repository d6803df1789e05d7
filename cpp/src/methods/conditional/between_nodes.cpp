#include "methods/conditional/between_nodes.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "analysis/local_batch.hpp"
#include "analysis/split/band_matrix.hpp"
#include "analysis/vecchia/order.hpp"
#include "methods/multiscale/multiscale.hpp"

namespace bochner {
namespace {

constexpr std::size_t near_points = 20, most_root_degree = 60;

/// The nodes nearest to the middle of a cell, counted from its first corner.
std::vector<Vector> nodes_around_cell(const SearchSpace& space, int dim) {
  const std::size_t wanted = std::array<std::size_t, 3>{12, 44, 88}[dim - 1];
  const std::size_t side = std::array<std::size_t, 3>{12, 44, 20}[dim - 1];
  const Shape box{side, dim > 1 ? side : 1, dim > 2 ? side : 1};
  std::vector<std::pair<double, Vector>> nodes;
  for (std::size_t e = 0; e < volume(box); ++e) {
    Vector node{}, lag{};
    bool is_corner = true;
    for (int k = 0; k < dim; ++k) {
      node[k] = real(unravel(e, box)[k]) + 1 - real(side) / 2;
      lag[k] = node[k] - 0.5;
      is_corner = is_corner && std::abs(lag[k]) < 1;
    }
    nodes.emplace_back(is_corner ? 0 : length(space(lag)), node);
  }
  std::ranges::partial_sort(nodes, nodes.begin() + signed_size(wanted));
  std::vector<Vector> nearest(wanted);
  for (std::size_t i = 0; i < wanted; ++i) nearest[i] = nodes[i].second;
  return nearest;
}

/// No variance given the nodes is above that of the step from the nearest one.
double largest_residual(const Model& compact, std::span<const Vector> points, double white) {
  double least = compact.variance();
  for (const Vector& x : points)
    least = std::min(least, compact.covariance({x[0] - std::rint(x[0]), x[1] - std::rint(x[1]),
                                                x[2] - std::rint(x[2])}));
  return std::min(2 * (compact.variance() - least + white), compact.variance() + white);
}

}  // namespace

BetweenNodes::BetweenNodes(const PeriodicField& field, const Model& compact, int dim,
                           std::span<const Vector> points, double white, double allowed,
                           const Context& context)
    : field_(field),
      points_(points),
      white_(white),
      among_points_(compact, dim, points, points, {0}, context.part(0, 0)) {
  whiten(compact, dim, context.part(0, 0.1));
  const double variance = largest_residual(compact, points, white);
  root_ =
      RootPolynomial::for_operator(whitened(1), points.size(), std::min(allowed / variance, 0.1),
                                   most_root_degree, context.part(0.1, 1));
  if (!root_)
    refuse_multiscale("the model is too smooth for the data to be drawn between the nodes");
  error_ = 1.001 * root_->error * variance;
}

void BetweenNodes::whiten(const Model& compact, int dim, const Context& context) {
  const SearchSpace space = SearchSpace::of_all_terms(compact, {});
  const std::vector<Vector> nodes = nodes_around_cell(space, dim);
  order_ = maximin_order(space(points_), context.part(0, 0.1)).indices;
  std::vector<Vector> places;
  std::vector<std::size_t> ranks(points_.size());
  for (const std::uint32_t i : order_) {
    ranks[i] = places.size();
    places.push_back(space(points_[i]));
  }
  const std::vector<std::uint32_t> near =
      earlier_neighbors(places, near_points, context.part(0.1, 0.2));
  const auto fill = [&](std::size_t i, LocalSystem& system) {
    const Vector corner{std::floor(points_[i][0]), std::floor(points_[i][1]),
                        std::floor(points_[i][2])};
    for (const Vector& node : nodes) system.add(node, white_);
    for (std::size_t j = 0; j < std::min(ranks[i], near_points); ++j)
      system.labels.push_back(order_[near[ranks[i] * near_points + j]]);
    system.labels.push_back(static_cast<std::uint32_t>(i));
    for (const std::uint32_t j : system.labels)
      system.add(combine({points_[j], corner}, {1, -1, 0}), white_);
    return true;
  };
  const auto build = [&](std::size_t first, std::size_t count, SparseMatrix::Band& band) {
    LocalBatch batch({&compact, dim}, nodes.size() + near_points);
    batch.run(first, count, fill, [&](std::size_t, const LocalSystem& system, bool) {
      const double scale = 1 / std::sqrt(std::max(system.variance(), white_));
      band.columns.insert(band.columns.end(), system.labels.begin(), system.labels.end());
      for (const double weight : system.weights().subspan(nodes.size()))
        band.values.push_back(-scale * weight);
      band.values.push_back(scale);
      band.end_row();
    });
  };
  factor_ = SparseMatrix(points_.size(), build, context.part(0.2, 1));
  flipped_ = factor_.transposed(context.part(1, 1));
}

Operator BetweenNodes::whitened(std::size_t sets) const {
  return [this, sets](const double* x, double* out, const Context& context) {
    const std::size_t count = points_.size(), size = field_.size();
    std::vector<double> weights(sets * count), whole(sets * count), explained(sets * count);
    const Buffer<double> fields(sets * size);
    set_to_zero(fields.data(), fields.size(), context.part(0, 0));
    for (std::size_t s = 0; s < sets; ++s)
      flipped_.multiply(x + s * count, &weights[s * count], context.part(0, 0));
    among_points_.apply(weights.data(), sets, whole.data(), context.part(0, 0.1));
    field_.scatter(points_, weights.data(), sets, fields.data(), context.part(0.1, 0.4));
    for (std::size_t s = 0; s < sets; ++s) {
      const Context step = context.part(0.4, 0.7).step(s, sets);
      field_.synthesize(field_.spectrum(&fields[s * size], step.part(0, 0.5)), -1,
                        &fields[s * size], step.part(0.5, 1));
    }
    field_.gather(points_, fields.data(), sets, explained.data(), context.part(0.7, 1));
    for (std::size_t e = 0; e < whole.size(); ++e) whole[e] += white_ * weights[e] - explained[e];
    for (std::size_t s = 0; s < sets; ++s)
      factor_.multiply(&whole[s * count], out + s * count, context.part(1, 1));
  };
}

void BetweenNodes::draw(double* normals, std::size_t sets, const Context& context) const {
  root_.value().apply(whitened(sets), normals, sets * points_.size(), context);
  for (double* x = normals; x < normals + sets * points_.size(); x += points_.size()) {
    for (const std::uint32_t i : order_) {
      const auto [columns, weights] = factor_.row(i);
      for (std::size_t e = 0; e + 1 < columns.size(); ++e) x[i] -= weights[e] * x[columns[e]];
      x[i] /= weights.back();
    }
  }
}

void BetweenNodes::transpose(double* values, const Context& context) const {
  for (std::size_t rank = order_.size(); rank-- > 0;) {
    const auto [columns, weights] = factor_.row(order_[rank]);
    const double own = values[order_[rank]] /= weights.back();
    for (std::size_t e = 0; e + 1 < columns.size(); ++e) values[columns[e]] -= weights[e] * own;
  }
  root_.value().apply(whitened(1), values, points_.size(), context);
}

}  // namespace bochner
