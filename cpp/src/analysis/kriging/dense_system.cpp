#include "analysis/kriging/dense_system.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "analysis/local_system.hpp"
#include "models/matrix.hpp"
#include "simd/dense.hpp"
#include "simd/product.hpp"
#include "simd/stencil.hpp"
#include "support/cholesky_factor.hpp"
#include "support/text.hpp"

namespace bochner {

DenseSystem::DenseSystem(const Coregionalization& model, const Observations& data,
                         const Context& context)
    : model_(model),
      data_(data),
      size_(data.size()),
      stride_(round_up(size_, 16) + 8),
      monomials_(data.dim, data.degree),
      terms_(monomials_.size() + data.drifts) {
  if (size_ > 1024) {
    require_memory(sizeof(double) * real(size_) * real(stride_),
                   text("a dense solve for ", size_, " data"), "use neighbors='auto'");
  }
  factor_ = Buffer<double>(size_ * stride_);
  monomials_.adapt(data.points);
  std::vector<double> basis(terms_ * size_);
  monomials_.evaluate(data.points, basis.data(), size_);
  for (std::size_t e = 0; e < data.drift.size(); ++e)
    basis[(monomials_.size() + e % data.drifts) * size_ + e / data.drifts] = data.drift[e];
  split_by_variable(basis, data.marked(), data.trended);
  increments_.choose(basis, size_, size_);
  for (std::size_t attempt = 0; !factorise(jitters[attempt], context);) {
    if (++attempt == jitters.size()) reject_indefinite(data.dim);
  }
  mirror_upper(factor_.data(), size_, stride_, context.part(1, 1));
}

bool DenseSystem::factorise(double jitter, const Context& context) {
  const std::span<const Vector> points = data_.points;
  context.part(0, 0.1).for_blocks(size_, ceil_div(16384, size_),
                                  [&](std::size_t first, std::size_t count, int) {
                                    for (std::size_t i = first; i < first + count; ++i) {
                                      std::fill_n(&factor_[i * stride_], stride_, 0.0);
                                      model_.row(data_.dim, points[i], data_.variable(i),
                                                 data_.marked().from(i), &factor_[i * stride_ + i]);
                                    }
                                  });
  largest_ = 0;
  for (std::size_t j = 0; j < size_; ++j) largest_ = std::max(largest_, std::abs(factor_[j]));
  if (largest_ == 0) largest_ = model_.least_variance();
  jitter_ = jitter * largest_;
  for (std::size_t i = 0; i < size_; ++i)
    factor_[i * stride_ + i] += data_.error_variances[i] + jitter_;
  increments_.reduce(factor_.data(), stride_, largest_);
  return factor_in_place(factor_.data(), size_, stride_, least_pivot * largest_,
                         context.part(0.1, 1));
}

std::vector<double> DenseSystem::pivots() const {
  std::vector<double> squares(size_);
  for (std::size_t i = 0; i < size_; ++i) squares[i] = std::pow(factor_[i * stride_ + i], 2);
  return squares;
}

/// Rounding leaves residuals of about an entry's last digit times the norm of the dual vector, and
/// a prediction feels them in the norm of the inverse matrix.
KrigingAccuracy DenseSystem::accuracy(double unit) const {
  double inverse = 0;
  for (const double pivot : pivots()) inverse += 1 / pivot;
  std::vector<double> dual(depth());
  solve_dual(data_.values.data(), dual.data());
  for (double& entry : dual) entry *= std::sqrt(largest_);
  const double rounding = 1e-15 * largest_,
               norm = std::sqrt(inner({dual.data(), size_}, dual.data()));
  return {
      .mean_error = (rounding * norm * std::sqrt(inverse) + 1e-14 * largest_size(data_.values)) /
                    std::sqrt(unit),
      .variance_error = rounding / unit * (10 + inverse * largest_),
      .jitter = jitter_};
}

void DenseSystem::substitute(double* dual) const {
  const auto step = [&](std::size_t i, std::size_t from, std::size_t count) {
    const double* row = &factor_[i * stride_];
    dual[i] = (dual[i] - simd::stencil().dot(row + from, 0, dual + from, 0, 1, count)) / row[i];
  };
  for (std::size_t i = 0; i < size_; ++i) step(i, 0, i);
  for (std::size_t i = size_; i-- > 0;) step(i, i + 1, size_ - i - 1);
}

void DenseSystem::solve_dual(const double* values, double* dual) const {
  std::copy_n(values, size_, dual);
  for (std::size_t a = 0; a < increments_.anchors().size(); ++a) {
    const double anchor = dual[size_ + a] = values[increments_.anchors()[a]];
    for (std::size_t i = 0; i < size_; ++i) dual[i] -= anchor * increments_.weights(a)[i];
  }
  substitute(dual);
}

void DenseSystem::spread(const double* dual, double* weights) const {
  std::copy_n(dual, size_, weights);
  for (std::size_t a = 0; a < increments_.anchors().size(); ++a)
    weights[increments_.anchors()[a]] -=
        simd::stencil().dot(increments_.weights(a), 0, dual, 0, 1, size_);
}

void DenseSystem::solve_weights(double* column, double* weights) const {
  substitute(column);
  spread(column, weights);
  for (std::size_t a = 0; a < increments_.anchors().size(); ++a)
    weights[increments_.anchors()[a]] += column[size_ + a];
}

/// A column holds the covariances of the target's increment with the data's, then the anchors'
/// weights in its trend.
void DenseSystem::right_sides(const Block& block, std::span<const Vector> targets,
                              const double* drift, double* columns, double* variances) const {
  const auto anchors = increments_.anchors();
  const std::size_t count = targets.size(), rank = anchors.size();
  double *weights = columns + size_ * width, *couplings = weights + rank * width;
  block.covariances(data_.marked(), targets, columns, width);
  std::fill_n(variances, count, block.variance());
  std::vector<double> basis;
  for (std::size_t t = 0; terms_ > 0 && t < count; ++t) {
    basis.resize(terms_);
    block.average(monomials_, targets[t], basis.data(), 1);
    std::copy_n(drift + t * data_.drifts, data_.drifts, basis.data() + monomials_.size());
    split_by_variable(basis, {targets.first(1), {}, block.variable()}, data_.trended);
    if (!increments_.interpolate(basis.data(), weights + t, width))
      reject_undetermined(targets[t], data_.dim, size_);
    for (std::size_t a = 0; a < rank; ++a) {
      double coupling = columns[anchors[a] * width + t];
      for (std::size_t b = 0; b < rank; ++b)
        coupling -= increments_.between(a, b) / 2 * weights[b * width + t];
      couplings[a * width + t] = coupling;
      variances[t] -= 2 * coupling * weights[a * width + t];
    }
  }
  for (std::size_t i = 0; i < size_; ++i) {
    for (std::size_t a = 0; a < rank; ++a) {
      simd::dense().add_two(-increments_.weights(a)[i], couplings + a * width,
                            -increments_.couplings(a)[i], weights + a * width, count,
                            columns + i * width);
    }
  }
  for (const std::size_t anchor : anchors) std::fill_n(columns + anchor * width, count, 0.0);
}

void DenseSystem::explain(const Block& block, double* columns, std::size_t count,
                          double* variances) const {
  solve_lower(factor_.data(), stride_, size_, columns, width, count);
  std::array<double, width> explained{};
  for (std::size_t i = 0; i < size_; ++i) {
    for (std::size_t t = 0; t < count; ++t)
      explained[t] += columns[i * width + t] * columns[i * width + t];
  }
  for (std::size_t t = 0; t < count; ++t) {
    if (variances[t] - explained[t] < -1e-5 * largest_ - 10 * block.error())
      reject_indefinite(data_.dim);
    variances[t] = std::max(variances[t] - explained[t], 0.0);
  }
}

DenseSystem::Weights DenseSystem::weights(const Block& block, const Vector& target,
                                          const double* drift) const {
  const Buffer<double> columns(room());
  Weights result{std::vector<double>(size_)};
  right_sides(block, {&target, 1}, drift, columns.data(), &result.variance);
  std::vector<double> column(depth());
  for (std::size_t i = 0; i < column.size(); ++i) column[i] = columns[i * width];
  solve_weights(column.data(), result.weights.data());
  for (std::size_t i = 0; i < size_; ++i) result.variance -= column[i] * columns[i * width];
  return result;
}

std::vector<double> DenseSystem::precision_times_values() const {
  std::vector<double> dual(depth()), product(size_);
  solve_dual(data_.values.data(), dual.data());
  spread(dual.data(), product.data());
  return product;
}

/// A datum enters its own increment alone, but an anchor enters them all.
DenseSystem::Whitened DenseSystem::whitened_data(std::size_t first, std::size_t count) const {
  const auto anchors = increments_.anchors();
  const auto is_here = [=](std::size_t i) { return i >= first && i < first + count; };
  const std::size_t start = std::ranges::any_of(anchors, is_here) ? 0 : first;
  Whitened result{start, count, std::vector<double>((size_ - start) * width)};
  for (std::size_t t = 0; t < count; ++t) result.rows[(first + t - start) * width + t] = 1;
  for (std::size_t a = 0; a < anchors.size(); ++a) {
    for (std::size_t i = 0; i < size_ && is_here(anchors[a]); ++i)
      result.rows[i * width + anchors[a] - first] -= increments_.weights(a)[i];
  }
  solve_lower(&factor_[start * stride_ + start], stride_, size_ - start, result.rows.data(), width,
              count);
  return result;
}

std::vector<double> DenseSystem::precision(std::size_t first, bool whole,
                                           const Context& context) const {
  const std::size_t count = size_ - first;
  if (whole && count > 1024) {
    require_memory(13 * real(count) * real(count), text("the inverse matrix of ", count, " data"),
                   "give a number of neighbors");
  }
  std::vector<double> result(whole ? count * count : count);
  std::vector<Whitened> strips(ceil_div(count, width));
  context.part(0, whole ? 0.5 : 1)
      .for_blocks(count, width, [&](std::size_t from, std::size_t many, int) {
        Whitened strip = whitened_data(first + from, many);
        for (std::size_t e = 0; !whole && e < strip.rows.size(); e += width) {
          for (std::size_t t = 0; t < many; ++t)
            result[from + t] += strip.rows[e + t] * strip.rows[e + t];
        }
        if (whole) strips[from / width] = std::move(strip);
      });
  context.part(0.5, 1).for_each(whole ? strips.size() : 0, [&](std::size_t a, int) {
    const Whitened& own = strips[a];
    const std::size_t depth = size_ - own.start;
    std::vector<double> flipped(own.count * depth);
    for (std::size_t e = 0; e < flipped.size(); ++e)
      flipped[e % own.count * depth + e / own.count] =
          own.rows[e / own.count * width + e % own.count];
    for (std::size_t b = 0; b <= a; ++b) {
      const Whitened& other = strips[b];
      const std::size_t start = std::max(own.start, other.start);
      simd::product().add({own.count, other.count, size_ - start, &flipped[start - own.start],
                           depth, &other.rows[(start - other.start) * width], width,
                           &result[a * width * count + b * width], count});
    }
    for (std::size_t j = 0; j < a * width; ++j) {
      for (std::size_t i = a * width; i < a * width + own.count; ++i)
        result[j * count + i] = result[i * count + j];
    }
  });
  return result;
}

}  // namespace bochner
