#include "analysis/kriging/solver.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "analysis/kriging/accuracy.hpp"
#include "analysis/local_system.hpp"

#include "simd/arrays.hpp"
#include "support/random.hpp"

namespace bochner {
namespace {

constexpr std::size_t preconditioning_neighbors = 30;
/// A set has stalled once so many steps have not halved its misfit.
constexpr std::size_t patience = 30;

double largest_covariance(const Coregionalization& model, const Observations& data) {
  std::vector<double> row(data.size());
  model.row(data.dim, data.points[0], data.variable(0), data.marked(), row.data());
  const double largest = largest_size(row);
  return largest > 0 ? largest : model.least_variance();
}

void add_multiple(double factor, std::span<const double> x, double* out) {
  simd::arrays().add_scaled(x.data(), factor, x.size(), out);
}

}  // namespace

Solver::Solver(const Coregionalization& model, Observations data, std::span<const Vector> places,
               const Context& context)
    : model_(model),
      data_(std::move(data)),
      trend_(data_, model.order()),
      largest_(largest_covariance(model, data_)),
      factor_(model, data_, places, trend_.anchors(), preconditioning_neighbors, context) {
  const Context end = context.part(1, 1);
  if (least_variance() <= least_pivot * largest_) {
    jitter_ = jitters[1] * largest_;
    for (double& error : data_.error_variances) error += jitter_;
    factor_ = VecchiaFactor(model, data_, places, trend_.anchors(), preconditioning_neighbors, end);
  }
  for (std::size_t j = 0; j < trend_.size() && usable(); ++j) {
    std::vector<double> functional(data_.size());
    if (j < trend_.anchors().size()) {
      functional[trend_.anchors()[j]] = 1;
    } else {
      // Twice, as one pass of Gram and Schmidt loses digits.
      for (std::size_t e = 0; e < 2 * j; ++e)
        trend_.combine(j, 1, e % j, -inner(trend_.at_data(j), functionals_[e % j].data()));
      factor_.apply(trend_.at_data(j).data(), functional.data(), end);
      const double scale = 1 / std::sqrt(inner(trend_.at_data(j), functional.data()));
      trend_.combine(j, scale, j, 0);
      for (double& weight : functional) weight *= scale;
    }
    functionals_.push_back(std::move(functional));
  }
}

void Solver::prepare_products(double tolerance, const Context& context) {
  product_.reset();
  product_.emplace(model_, data_.dim, data_.marked(), data_.marked(),
                   CovarianceProduct::Options{tolerance, 12}, context);
}

void Solver::multiply(const double* weights, std::size_t sets, double* out,
                      const Context& context) const {
  product_.value().apply(weights, sets, out, context);
  for (std::size_t s = 0, e = 0; s < sets; ++s) {
    for (std::size_t i = 0; i < data_.size(); ++i, ++e)
      out[e] += data_.error_variances[i] * weights[e];
  }
}

double Solver::precondition(double* values, std::size_t terms, double* coefficients, double* out,
                            const Context& context) const {
  for (std::size_t j = 0; j < terms; ++j) {
    const double coefficient = inner(functionals_[j], values);
    add_multiple(-coefficient, trend_.at_data(j), values);
    coefficients[j] += coefficient;
  }
  factor_.apply(values, out, context);
  return std::max(inner({values, data_.size()}, out), 0.0);
}

void Solver::add_unbiased(std::span<const double> wanted, double* weights) const {
  for (std::size_t j = 0; j < wanted.size(); ++j) add_multiple(wanted[j], functionals_[j], weights);
}

void Solver::random_weights(std::size_t number, std::size_t terms, double* out,
                            const Context& context) const {
  std::vector<double> normals(data_.size());
  // A key that no user will choose, or the data could be these very normals.
  Noise{0x9E3779B97F4A7C15, number}.normals(0, normals.size(), normals.data(), Purpose::path);
  factor_.apply_root(normals.data(), out, context);
  for (std::size_t j = 0; j < terms; ++j)
    add_multiple(-inner(trend_.at_data(j), out), functionals_[j], out);
}

/// The state of one set.
struct Solver::Iterate {
  std::size_t set;
  std::vector<double> direction;
  /// Squared misfits: the latest, the first, the one to reach, and that at the last halving.
  double current, first, wanted, halved;
  std::size_t halved_at = 0;

  [[nodiscard]] double progress() const {
    return wanted > 0 ? std::clamp(std::log(first / halved) / std::log(first / wanted), 0.0, 1.0)
                      : 0;
  }
};

Duals Solver::solve(std::vector<double> values, std::size_t terms, const Goal& goal,
                    const Context& context) const {
  const std::size_t size = data_.size(), sets = values.size() / size;
  Duals duals{std::vector<double>(sets * size), std::vector<double>(sets * terms),
              std::move(values)};
  const auto preconditioned = [&](std::size_t s, double* out, const Context& step) {
    return precondition(&duals.residuals[s * size], terms, duals.coefficients.data() + s * terms,
                        out, step);
  };
  std::vector<Iterate> active;
  for (std::size_t s = 0; s < sets; ++s) {
    std::vector<double> direction(size);
    const double first = preconditioned(s, direction.data(), context.part(0, 0));
    const double wanted =
        std::max(goal.absolute * goal.absolute, goal.relative * goal.relative * first);
    active.push_back({s, std::move(direction), first, first, wanted, first});
  }
  std::vector<double> directions, images, next(size);
  for (;; ++duals.iterations) {
    std::erase_if(active, [&](const Iterate& it) {
      const bool reached = it.current <= it.wanted;
      if (!reached && duals.iterations < it.halved_at + patience && std::isfinite(it.current))
        return false;
      duals.misfit =
          std::isfinite(it.current) ? std::max(duals.misfit, std::sqrt(it.current)) : infinity;
      if (reached && duals.iterations > 0) {
        const double rate = std::pow(it.current / it.first, 0.5 / real(duals.iterations));
        duals.spread = std::max(duals.spread, (1 + rate) / (1 - rate));
      }
      duals.converged = duals.converged && reached;
      return true;
    });
    if (active.empty()) return duals;
    const Context step = context.part(active[0].progress(), active[0].progress());
    directions.clear();
    for (const Iterate& it : active)
      directions.insert(directions.end(), it.direction.begin(), it.direction.end());
    images.resize(directions.size());
    multiply(directions.data(), active.size(), images.data(), step);
    for (std::size_t a = 0; a < active.size(); ++a) {
      Iterate& it = active[a];
      const std::span<const double> image(&images[a * size], size);
      const double curvature = inner(image, it.direction.data());
      if (!(curvature > 0)) {
        it.current = infinity;
        continue;
      }
      add_multiple(it.current / curvature, it.direction, &duals.weights[it.set * size]);
      add_multiple(-it.current / curvature, image, &duals.residuals[it.set * size]);
      const double before = std::exchange(it.current, preconditioned(it.set, next.data(), step));
      add_multiple(it.current / before, it.direction, next.data());
      std::swap(it.direction, next);
      if (it.current < it.halved / 4)
        std::tie(it.halved, it.halved_at) = std::pair(it.current, duals.iterations);
    }
  }
}

/// A fast product errs most near the largest weights.
double Solver::defect(const Duals& duals, const double* values, const Context& context) const {
  const std::size_t size = data_.size(), heavy = std::min<std::size_t>(16, size);
  std::vector<std::size_t> rows(size);
  std::iota(rows.begin(), rows.end(), 0);
  std::ranges::partial_sort(rows, rows.begin() + signed_size(heavy), std::greater(),
                            [&](std::size_t i) { return std::abs(duals.weights[i]); });
  rows.resize(heavy);
  for (std::size_t i = 0; i < 48; ++i) rows.push_back(spread_index(i, size));
  std::vector<double> defects(rows.size());
  const Scratch<double> covariances(context.threads(), size);
  context.for_each(rows.size(), [&](std::size_t r, int worker) {
    const std::size_t i = rows[r];
    model_.row(data_.dim, data_.points[i], data_.variable(i), data_.marked(), covariances[worker]);
    covariances[worker][i] += data_.error_variances[i];
    defects[r] =
        values[i] - inner({covariances[worker], size}, duals.weights.data()) - duals.residuals[i];
    for (std::size_t j = 0; j < trend_.size(); ++j)
      defects[r] -= duals.coefficients[j] * trend_.at_data(j)[i];
  });
  return largest_size(defects);
}

}  // namespace bochner
