#include "analysis/kriging/hidden.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/cholesky_factor.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace bochner {

HiddenSets::HiddenSets(const Validation& job, const Context& context) : job_(job) {
  if (!job.folds.empty()) folds_.resize(std::size_t{std::ranges::max(job.folds)} + 1);
  for (std::uint32_t i = 0; i < job.folds.size(); ++i) folds_[job.folds[i]].push_back(i);
  if (job.radius >= 0) tree_.emplace(job.data.points, 32, context);
  if (!tree_) groups_ = folds_;
  std::erase_if(groups_, [](const auto& group) { return group.empty(); });
  for (std::uint32_t i = 0; i < job.data.size() && (tree_ || folds_.empty()); ++i)
    groups_.push_back({i});
}

std::vector<std::uint32_t> HiddenSets::hidden_by(std::span<const std::uint32_t> group) const {
  std::vector<std::uint32_t> rows;
  if (tree_) {
    const std::uint32_t own = group[0];
    if (!folds_.empty()) rows = folds_[job_.folds[own]];
    const Vector& x = job_.data.points[own];
    tree_->visit({x, x}, std::pow(job_.radius * (1 + 1e-9), 2), [&](const KdTree::Cell& leaf) {
      for (const std::uint32_t other : tree_->order().subspan(leaf.first, leaf.count)) {
        if (job_.hides(own, other) && (folds_.empty() || job_.folds[own] != job_.folds[other]))
          rows.push_back(other);
      }
    });
    std::erase(rows, own);
  }
  rows.insert(rows.end(), group.begin(), group.end());
  return rows;
}

std::optional<std::vector<Precision::Miss>> Precision::misses(std::span<const std::uint32_t> rows,
                                                              std::size_t wanted,
                                                              double largest_covariance,
                                                              const Context& context) const {
  const std::size_t size = rows.size(), all = times_values.size(), stride = round_up(size, 16) + 8;
  const double least = 1e-14 / largest_covariance;
  if (size == 1) {
    const double own = matrix[matrix.size() == all ? rows[0] : rows[0] * (all + 1)];
    if (!(own > least)) return std::nullopt;
    return {{{times_values[rows[0]] / own, 1 / own}}};
  }
  if (size > 1024) {
    require_memory(24 * real(size) * real(size), text("hiding ", size, " data at once"),
                   "give a number of neighbors");
  }
  std::vector<double> block(size * stride), solved(size), inverse(wanted * wanted);
  double largest = 0;
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = i; j < size; ++j) block[i * stride + j] = matrix[rows[i] * all + rows[j]];
    solved[i] = times_values[rows[i]];
    largest = std::max(largest, block[i * stride + i]);
  }
  if (!factor_in_place(block.data(), size, stride, std::max(least, 1e-13 * largest), context))
    return std::nullopt;
  mirror_upper(block.data(), size, stride, context.part(1, 1));
  for (std::size_t i = 0; i < size; ++i)
    solved[i] = (solved[i] - inner({&block[i * stride], i}, solved.data())) / block[i * stride + i];
  // The last columns of the inverse factor are those of the inverse of its last corner.
  const std::size_t first = size - wanted;
  for (std::size_t i = 0; i < wanted; ++i) inverse[i * (wanted + 1)] = 1;
  std::vector<Miss> found(wanted);
  context.part(1, 1).for_blocks(wanted, 96, [&](std::size_t from, std::size_t count, int) {
    solve_lower(&block[(first + from) * (stride + 1)], stride, wanted - from,
                &inverse[from * (wanted + 1)], wanted, count);
    for (std::size_t i = from; i < wanted; ++i) {
      for (std::size_t t = from; t < from + count; ++t) {
        found[t].error += inverse[i * wanted + t] * solved[first + i];
        found[t].variance += inverse[i * wanted + t] * inverse[i * wanted + t];
      }
    }
  });
  return found;
}

}  // namespace bochner
