#include "analysis/kriging/trend_basis.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "analysis/kriging/accuracy.hpp"
#include "analysis/local_system.hpp"
#include "simd/arrays.hpp"
#include "support/memory.hpp"

namespace bochner {

TrendBasis::TrendBasis(const Observations& data, int order)
    : dim_(data.dim),
      count_(data.size()),
      drifts_(data.drifts),
      trended_(data.trended),
      filtered_(data.dim, order),
      monomials_(data.dim, data.degree) {
  filtered_.adapt(data.points);
  monomials_.adapt(data.points);
  const std::size_t polynomials = filtered_.size() + monomials_.size();
  const std::size_t terms = (polynomials + drifts_) * std::max<std::size_t>(trended_.size(), 1);
  require_memory(48 * real(terms) * real(count_), "the trend", "lower its degree");
  std::vector<double> raw((polynomials + drifts_) * count_);
  filtered_.evaluate(data.points, raw.data(), count_);
  monomials_.evaluate(data.points, raw.data() + filtered_.size() * count_, count_);
  for (std::size_t e = 0; e < data.drift.size(); ++e)
    raw[(polynomials + e % drifts_) * count_ + e / drifts_] = data.drift[e];

  split_by_variable(raw, data.marked(), trended_);

  // Gaussian elimination, with the pivots of each function among the data.
  std::vector<std::uint32_t> pivots;
  for (std::size_t j = 0; j < terms; ++j) {
    std::vector<double> next(&raw[j * count_], &raw[j * count_] + count_);
    next.resize(count_ + terms);
    next[count_ + j] = 1;
    for (std::size_t i = 0; i < size(); ++i)
      simd::arrays().add_scaled(functions_[i].data(), -next[pivots[i]], next.size(), next.data());
    const auto end = next.begin() + signed_size(count_);
    const auto pivot =
        std::ranges::max_element(next.begin(), end, {}, [](double x) { return std::abs(x); });
    if (std::abs(*pivot) <= degenerate_layout) {
      unseen_.emplace_back(end, next.end());
      continue;
    }
    pivots.push_back(static_cast<std::uint32_t>(pivot - next.begin()));
    functions_.push_back(std::move(next));
    const std::size_t own = size() - 1;
    combine(own, 1 / functions_[own][pivots[own]], own, 0);
    if (j >= filtered_.size()) continue;
    anchors_.push_back(pivots[own]);
    for (std::size_t i = 0; i < own; ++i) combine(i, 1, own, -functions_[i][pivots[own]]);
  }
}

void TrendBasis::combine(std::size_t j, double own, std::size_t i, double factor) {
  for (std::size_t e = 0; e < functions_[j].size(); ++e)
    functions_[j][e] = own * functions_[j][e] + factor * functions_[i][e];
}

void TrendBasis::evaluate(const Block& block, const Vector& target, const double* drift,
                          double* out) const {
  if (size() == 0) return;
  std::vector<double> raw(filtered_.size() + monomials_.size() + drifts_);
  block.average(filtered_, target, raw.data(), 1);
  block.average(monomials_, target, raw.data() + filtered_.size(), 1);
  std::copy_n(drift, drifts_, raw.end() - signed_size(drifts_));
  split_by_variable(raw, {{&target, 1}, {}, block.variable()}, trended_);
  for (const std::vector<double>& coefficients : unseen_) {
    if (std::abs(inner(raw, coefficients.data())) >
        100 * degenerate_layout * std::max(1.0, largest_size(raw)))
      reject_undetermined(target, dim_, count_);
  }
  for (std::size_t j = 0; j < size(); ++j) out[j] = inner(raw, &functions_[j][count_]);
}

}  // namespace bochner
