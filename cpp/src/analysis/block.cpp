#include "analysis/block.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "models/matrix.hpp"
#include "simd/arrays.hpp"
#include "simd/stencil.hpp"
#include "support/geometry.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

constexpr double wanted_block_error = 1.5e-4;
/// With so many nodes none weighs as much as 1e-3, so no model can need more.
constexpr std::size_t most_block_nodes = 16384;

/// Three Gauss-Legendre nodes in each of some equal panels along each axis, around 0.
struct BoxRule {
  BoxRule(const Vector& sides, const Shape& panels) {
    for (int k = 0; k < 3; ++k) {
      if (sides[k] == 0) continue;
      const std::vector<Vector> before = std::exchange(offsets, {});
      const std::vector<double> shares = std::exchange(weights, {});
      for (std::size_t e = 0; e < 3 * panels[k] * before.size(); ++e) {
        const auto [i, panel, node] = unravel(e, {before.size(), panels[k], 3});
        const double along = real(panel) + 0.5 + std::sqrt(0.15) * (real(node) - 1);
        offsets.push_back(before[i]);
        offsets.back()[k] = (along / real(panels[k]) - 0.5) * sides[k];
        weights.push_back(shares[i] * (node == 1 ? 8 : 5) / 18 / real(panels[k]));
      }
    }
  }

  std::vector<Vector> offsets{Vector{}};
  std::vector<double> weights{1};
};

double mean_covariance(const Model& model, int dim, const Vector& lag,
                       std::span<const Vector> offsets, std::span<const double> weights) {
  std::array<double, 1024> row;
  double total = 0;
  for (std::size_t first = 0; first < offsets.size(); first += row.size()) {
    const std::size_t count = std::min(row.size(), offsets.size() - first);
    covariance_row(model, dim, lag, offsets.subspan(first, count), row.data());
    total += simd::stencil().dot(row.data(), 0, &weights[first], 0, 1, count);
  }
  return total;
}

/// The largest change in a covariance from a finer rule. A rule is worst for a datum on a node.
double change_by_refining(const Model& model, int dim, const Vector& sides, const Shape& panels,
                          const Shape& more) {
  const BoxRule rule(sides, panels), finer(sides, more);
  double largest = 0;
  for (std::size_t i = 0; i < 16; ++i) {
    Vector lag = rule.offsets[(rule.offsets.size() / 2 + 7919 * i) % rule.offsets.size()];
    for (int k = 0; k < dim && i >= 6; ++k)
      lag[k] = sides[k] * (std::fmod(real(i) * std::array{0.8192, 0.671, 0.5497}[k], 1) - 0.3);
    largest =
        std::max(largest, std::abs(mean_covariance(model, dim, lag, rule.offsets, rule.weights) -
                                   mean_covariance(model, dim, lag, finer.offsets, finer.weights)));
  }
  return largest;
}

/// The lag between two points of a box has a density that falls linearly along each axis.
double box_variance(const Model& model, int dim, const Vector& sides, const Shape& panels) {
  BoxRule lags({2 * sides[0], 2 * sides[1], 2 * sides[2]},
               {4 * panels[0], 4 * panels[1], 4 * panels[2]});
  for (std::size_t i = 0; i < lags.offsets.size(); ++i) {
    for (int k = 0; k < dim; ++k)
      lags.weights[i] *= sides[k] > 0 ? 2 * (1 - std::abs(lags.offsets[i][k]) / sides[k]) : 1;
  }
  return mean_covariance(model, dim, {}, lags.offsets, lags.weights);
}

}  // namespace

Block::Block(const Coregionalization& model, int dim, std::span<const double> sides)
    : model_(model), dim_(dim) {
  for (const auto& term : model.terms()) variances_.push_back(term.model.covariance({}));
  if (sides.empty()) return;
  require(sides.size() == 1 || std::cmp_equal(sides.size(), dim), "block must be one number or ",
          dim, ", got ", sides.size());
  Vector box{};
  for (int k = 0; k < dim; ++k) {
    box[k] = sides[sides.size() > 1 ? k : 0];
    require(box[k] >= 0 && box[k] <= largest_length,
            "block must have finite sides that are not negative, got ", box[k]);
  }
  require(box != Vector{}, "block must have a positive side: leave it out to predict at points");
  model_ = model.without_nuggets();
  // The blend has only a share of each variable's model.
  unit_ = model.order() < 0
              ? model.least_variance() / real(model.variables())
              : std::abs(model.blend().covariance({}) - model.blend().covariance(box));

  Shape panels{1, 1, 1};
  while (true) {
    Vector changes{};
    for (int k = 0; k < dim; ++k) {
      Shape more = panels;
      more[k] *= 2;
      if (box[k] > 0) changes[k] = change_by_refining(model_.blend(), dim, box, panels, more);
    }
    BoxRule rule(box, panels);
    offsets_ = std::move(rule.offsets);
    weights_ = std::move(rule.weights);
    error_ = changes[0] + changes[1] + changes[2];
    if (error_ <= wanted_block_error * unit_ || 3 * offsets_.size() > 2 * most_block_nodes) break;
    std::size_t& worst = panels[std::ranges::max_element(changes) - changes.begin()];
    worst += 1 + worst / 4;
  }
  for (std::size_t t = 0; t < variances_.size(); ++t)
    variances_[t] = box_variance(model_.terms()[t].model, dim, box, panels);
}

std::vector<Block> Block::of_variables(const Coregionalization& model, int dim,
                                       std::span<const double> sides) {
  std::vector<Block> blocks(model.variables(), Block(model, dim, sides));
  for (Variable a = 0; a < blocks.size(); ++a) blocks[a].variable_ = a;
  return blocks;
}

double Block::variance() const {
  double total = 0;
  for (std::size_t t = 0; t < variances_.size(); ++t)
    total += variances_[t] * model_.terms()[t].matrix[variable_ * (model_.variables() + 1)];
  return total;
}

std::vector<Vector> Block::nodes(std::span<const Vector> centres) const {
  std::vector<Vector> all;
  all.reserve(centres.size() * offsets_.size());
  for (const Vector& centre : centres) {
    for (const Vector& offset : offsets_) all.push_back(combine({centre, offset}, {1, 1, 0}));
  }
  return all;
}

void Block::covariances(const Vector& from, const Marked& others, double* out) const {
  model_.combine_rows(variable_, others, out, [&](const Model& model, double* to) {
    term_row(model, from, others.points, to);
  });
}

void Block::covariances(const Marked& points, std::span<const Vector> blocks, double* out,
                        std::size_t stride) const {
  if (model_.is_plain()) return term_matrix(model_.blend(), points.points, blocks, out, stride);
  std::vector<double> part(points.size() * blocks.size());
  for (std::size_t i = 0; i < points.size(); ++i) std::fill_n(out + i * stride, blocks.size(), 0.0);
  for (const Coregionalization::Term& term : model_.terms()) {
    term_matrix(term.model, points.points, blocks, part.data(), blocks.size());
    for (std::size_t i = 0; i < points.size(); ++i) {
      simd::arrays().add_scaled(&part[i * blocks.size()],
                                term.matrix[variable_ * model_.variables() + points.variable(i)],
                                blocks.size(), out + i * stride);
    }
  }
}

void Block::term_row(const Model& model, const Vector& from, std::span<const Vector> others,
                     double* out) const {
  if (is_point()) return covariance_row(model, dim_, from, others, out);
  for (std::size_t i = 0; i < others.size(); ++i)
    out[i] =
        mean_covariance(model, dim_, combine({from, others[i]}, {1, -1, 0}), offsets_, weights_);
}

void Block::term_matrix(const Model& model, std::span<const Vector> points,
                        std::span<const Vector> blocks, double* out, std::size_t stride) const {
  // The model is evaluated for several short rows at once.
  Coordinates<1024> lag;
  const std::size_t count = blocks.size(), rows = is_point() ? lag.size / count : 0;
  for (std::size_t i = 0; i < points.size() && rows < 2; ++i)
    term_row(model, points[i], blocks, out + i * stride);
  if (rows < 2) return;
  Coordinates<lag.size / 2> x;
  for (std::size_t e = 0; e < 3 * count; ++e) x.axis[e % 3][e / 3] = blocks[e / 3][e % 3];
  std::array<double, lag.size> values;
  for (std::size_t first = 0; first < points.size(); first += rows) {
    const std::size_t many = std::min(rows, points.size() - first);
    for (int k = 0; k < dim_; ++k) {
      for (std::size_t i = 0; i < many; ++i) {
        const double from = points[first + i][k];
        for (std::size_t t = 0; t < count; ++t) lag.axis[k][i * count + t] = x.axis[k][t] - from;
      }
    }
    model.covariances(dim_, lag.data(), many * count, values.data());
    for (std::size_t i = 0; i < many; ++i)
      std::copy_n(&values[i * count], count, out + (first + i) * stride);
  }
}

void Block::average(const Monomials& monomials, const Vector& centre, double* out,
                    std::size_t stride) const {
  if (is_point() || monomials.degree() <= 1) return monomials.evaluate({&centre, 1}, out, stride);
  const std::vector<Vector> nodes = this->nodes({&centre, 1});
  std::vector<double> values(monomials.size() * nodes.size());
  monomials.evaluate(nodes, values.data(), nodes.size());
  for (std::size_t j = 0; j < monomials.size(); ++j) {
    out[j * stride] =
        simd::stencil().dot(&values[j * nodes.size()], 0, weights_.data(), 0, 1, nodes.size());
  }
}

}  // namespace bochner
