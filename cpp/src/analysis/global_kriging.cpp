// Kriging from all data: one factorisation, and matrix products over blocks of targets.

#include <algorithm>
#include <cmath>

#include "analysis/kriging.hpp"
#include "analysis/local_system.hpp"
#include "models/matrix.hpp"
#include "simd/dense.hpp"
#include "simd/product.hpp"
#include "simd/stencil.hpp"
#include "support/cholesky_factor.hpp"
#include "support/memory.hpp"
#include "support/sites.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

constexpr std::size_t block = 96;

class GlobalKriging : public Kriging {
 public:
  GlobalKriging(Model model, Observations data, const Context& context)
      : Kriging(std::move(model), std::move(data)),
        size_(data_.points.size()),
        stride_(round_up(size_, 16) + 8),
        monomials_(data_.dim, data_.degree),
        terms_(monomials_.size() + data_.drifts) {
    require_memory(sizeof(double) * real(size_) * real(stride_),
                   text("kriging from all ", size_, " data"), "give a number of neighbors");
    factor_ = Buffer<double>(size_ * stride_);
    monomials_.adapt(data_.points);
    std::vector<double> basis(terms_ * size_);
    for (std::size_t i = 0; i < size_; ++i)
      evaluate_basis(data_.points[i], data_.drift.data() + i * data_.drifts,
                     basis.data() + (terms_ > 0 ? i : 0), size_);
    increments_.choose(basis, size_, size_);
    for (std::size_t attempt = 0; !factorise(jitters[attempt], context);) {
      if (++attempt == jitters.size()) reject_indefinite(data_.dim);
    }
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t j = 0; j < i; ++j) factor_[i * stride_ + j] = factor_[j * stride_ + i];
    }
  }

  [[nodiscard]] double known_jitter() const override { return jitter_; }

  double predict(const KrigingJob& job, const Context& context) const override {
    const std::size_t rank = increments_.anchors().size(), depth = size_ + rank,
                      targets = volume(job.window.count);
    const Buffer<double> duals(job.sets * depth);
    context.part(0, 0.05).for_each(job.sets, [&](std::size_t s, int) {
      solve_dual(job.values + s * size_, &duals[s * depth]);
    });
    const Scratch<double> rows(context.threads(), (depth + rank) * block),
        sums(context.threads(), job.sets * block);
    context.part(0.05, 1).for_blocks(
        targets, block, [&](std::size_t first, std::size_t count, int worker) {
          const std::vector<Vector> sites = sites_of(job.targets, job.window, first, count);
          std::array<double, block> variances{};
          right_sides(sites, job.drift + first * data_.drifts, rows[worker], variances.data());
          std::fill_n(sums[worker], job.sets * block, 0.0);
          simd::product().add({job.sets, count, depth, duals.data(), depth, rows[worker], block,
                               sums[worker], block});
          for (std::size_t s = 0; s < job.sets; ++s)
            job.fields.add(s * targets + first, sums[worker] + s * block, count);
          if (job.variances != nullptr) {
            std::array<double, block> explained{};
            whiten(rows[worker], count, explained.data());
            for (std::size_t t = 0; t < count; ++t) {
              if (variances[t] - explained[t] < -1e-5 * largest_) reject_indefinite(data_.dim);
              job.variances[first + t] = std::max(variances[t] - explained[t], 0.0);
            }
          }
          for (std::size_t t = 0; t < count; ++t) {
            const std::size_t datum =
                std::ranges::lower_bound(data_.points, sites[t]) - data_.points.begin();
            if (datum < size_) std::ignore = copy_datum(job, first + t, sites[t], datum);
          }
        });
    return jitter_;
  }

  void transpose(const KrigingJob& job, double* out, const Context& context) const override {
    const auto anchors = increments_.anchors();
    const std::size_t depth = size_ + anchors.size(), targets = volume(job.window.count);
    // A fixed number of partial sums keeps the result the same for any number of threads.
    const std::size_t blocks = ceil_div(targets, block), parts = std::min<std::size_t>(blocks, 32);
    require_memory(8 * real(parts * job.sets * depth), "the adjoint",
                   "take fewer fields at a time");
    std::vector<double> sums(parts * job.sets * depth);
    const Scratch<double> rows(context.threads(), (depth + anchors.size()) * block);
    context.for_each(parts, [&](std::size_t part, int worker) {
      for (std::size_t first = part * block; first < targets; first += parts * block) {
        context.step(part, parts).checkpoint(real(first) / real(targets));
        const std::vector<Vector> sites =
            sites_of(job.targets, job.window, first, std::min(block, targets - first));
        for (std::size_t t = 0; t < sites.size(); ++t) {
          const std::size_t datum =
              std::ranges::lower_bound(data_.points, sites[t]) - data_.points.begin();
          if (datum < size_) std::ignore = drop_at_datum(job, first + t, sites[t], datum);
        }
        std::array<double, block> variances{};
        right_sides(sites, job.drift + first * data_.drifts, rows[worker], variances.data());
        for (std::size_t e = 0; e < job.sets * depth; ++e) {
          sums[part * job.sets * depth + e] +=
              simd::stencil().dot(rows[worker] + e % depth * block, 0,
                                  job.values + e / depth * targets + first, 0, 1, sites.size());
        }
      }
    });
    for (std::size_t e = job.sets * depth; e < sums.size(); ++e)
      sums[e % (job.sets * depth)] += sums[e];
    context.part(1, 1).for_each(job.sets, [&](std::size_t s, int) {
      double* dual = &sums[s * depth];
      substitute(dual);
      std::copy_n(dual, size_, out + s * size_);
      for (std::size_t a = 0; a < anchors.size(); ++a)
        out[s * size_ + anchors[a]] +=
            dual[size_ + a] - simd::stencil().dot(increments_.weights(a), 0, dual, 0, 1, size_);
    });
  }

  /// With Q the precision of the data given the trend, a datum's error is (Q z)_i / Q_ii.
  double cross_validate(double* means, double* variances, const Context& context) const override {
    const auto anchors = increments_.anchors();
    std::vector<double> dual(size_ + anchors.size());
    solve_dual(data_.values.data(), dual.data());
    const Scratch<double> scratch(context.threads(), size_ * block);
    context.for_blocks(size_, block, [&](std::size_t first, std::size_t count, int worker) {
      double* columns = scratch[worker];  // how each datum enters the increments
      std::array<double, block> weighted{}, precision{};
      for (std::size_t t = 0; t < count; ++t) {
        const std::size_t a = std::ranges::find(anchors, first + t) - anchors.begin();
        for (std::size_t i = 0; i < size_; ++i) {
          columns[i * block + t] =
              (i == first + t ? 1 : 0) - (a < anchors.size() ? increments_.weights(a)[i] : 0);
          weighted[t] += columns[i * block + t] * dual[i];
        }
      }
      whiten(columns, count, precision.data());
      for (std::size_t t = 0; t < count; ++t) {
        if (!(precision[t] * largest_ > 1e-14))
          reject_undetermined(data_.points[first + t], data_.dim, size_ - 1);
        variances[first + t] = 1 / precision[t];
        means[first + t] = data_.values[first + t] - weighted[t] / precision[t];
      }
    });
    return jitter_;
  }

 private:
  void evaluate_basis(const Vector& x, const double* drift, double* out, std::size_t stride) const {
    monomials_.evaluate({&x, 1}, out, stride);
    for (std::size_t j = 0; j < data_.drifts; ++j) out[(monomials_.size() + j) * stride] = drift[j];
  }

  bool factorise(double jitter, const Context& context) {
    covariance_matrix(model_, data_.dim, data_.points, data_.points, factor_.data(), stride_,
                      context.part(0, 0.1));
    largest_ = 0;
    for (std::size_t j = 0; j < size_; ++j) largest_ = std::max(largest_, std::abs(factor_[j]));
    if (largest_ == 0) largest_ = model_.variance();
    jitter_ = jitter * largest_;
    for (std::size_t i = 0; i < size_; ++i) {
      factor_[i * stride_ + i] += data_.error_variances[i] + jitter_;
      std::fill(&factor_[i * stride_ + size_], &factor_[(i + 1) * stride_], 0.0);
    }
    increments_.reduce(factor_.data(), stride_, largest_);
    return factor_in_place(factor_.data(), size_, stride_, least_pivot * largest_,
                           context.part(0.1, 1));
  }

  /// The inverse matrix times the data's increments, followed by the anchors' values.
  void solve_dual(const double* values, double* dual) const {
    std::copy_n(values, size_, dual);
    for (std::size_t a = 0; a < increments_.anchors().size(); ++a) {
      const double anchor = dual[size_ + a] = values[increments_.anchors()[a]];
      for (std::size_t i = 0; i < size_; ++i) dual[i] -= anchor * increments_.weights(a)[i];
    }
    substitute(dual);
  }

  /// Multiplies by the inverse matrix.
  void substitute(double* dual) const {
    const auto step = [&](std::size_t i, std::size_t from, std::size_t count) {
      const double* row = &factor_[i * stride_];
      dual[i] = (dual[i] - simd::stencil().dot(row + from, 0, dual + from, 0, 1, count)) / row[i];
    };
    for (std::size_t i = 0; i < size_; ++i) step(i, 0, i);
    for (std::size_t i = size_; i-- > 0;) step(i, i + 1, size_ - i - 1);
  }

  /// A column for each target: the covariances of its increment with the data's, then the anchors'
  /// weights in its trend. Also the variances of the targets' increments.
  void right_sides(std::span<const Vector> targets, const double* drift, double* rows,
                   double* variances) const {
    const auto anchors = increments_.anchors();
    const std::size_t count = targets.size(), rank = anchors.size();
    double *weights = rows + size_ * block, *couplings = weights + rank * block;
    for (std::size_t i = 0; i < size_; ++i)
      covariance_row(model_, data_.dim, data_.points[i], targets, rows + i * block);
    std::fill_n(variances, count, model_.covariance({}));
    std::vector<double> basis(terms_ * block);
    for (std::size_t t = 0; terms_ > 0 && t < count; ++t) {
      evaluate_basis(targets[t], drift + t * data_.drifts, &basis[t], block);
      if (!increments_.interpolate(&basis[t], block, weights + t))
        reject_undetermined(targets[t], data_.dim, size_);
      for (std::size_t a = 0; a < rank; ++a) {
        double coupling = rows[anchors[a] * block + t];
        for (std::size_t b = 0; b < rank; ++b)
          coupling -= increments_.between(a, b) / 2 * weights[b * block + t];
        couplings[a * block + t] = coupling;
        variances[t] -= 2 * coupling * weights[a * block + t];
      }
    }
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t a = 0; a < rank; ++a) {
        simd::dense().add_two(-increments_.weights(a)[i], couplings + a * block,
                              -increments_.couplings(a)[i], weights + a * block, count,
                              rows + i * block);
      }
    }
    for (const std::size_t anchor : anchors) std::fill_n(rows + anchor * block, count, 0.0);
  }

  /// Adds each column's quadratic form in the inverse matrix to `forms`, destroying the columns.
  void whiten(double* columns, std::size_t count, double* forms) const {
    solve_lower(factor_.data(), stride_, size_, columns, block, count);
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t t = 0; t < count; ++t)
        forms[t] += columns[i * block + t] * columns[i * block + t];
    }
  }

  std::size_t size_, stride_;
  Monomials monomials_;
  std::size_t terms_;
  Increments increments_;
  /// The Cholesky factor above the diagonal, and its transpose below.
  Buffer<double> factor_;
  double largest_ = 0, jitter_ = 0;
};

}  // namespace

std::unique_ptr<Kriging> global_kriging(Model model, Observations data, const Context& context) {
  return std::make_unique<GlobalKriging>(std::move(model), std::move(data), context);
}

}  // namespace bochner
