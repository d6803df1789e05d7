#include "methods/multiscale/roots.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>
#include <numeric>

#include "methods/multiscale/root_polynomial.hpp"
#include "simd/dense.hpp"
#include "support/memory.hpp"

namespace bochner {
namespace {

/// The upper triangle of a small matrix, and then its Cholesky factor.
class SmallMatrix {
 public:
  void reset(std::size_t size) {
    size_ = size;
    stride_ = round_up(size, simd::max_lanes);
    entries_.assign(size * stride_ + simd::max_lanes, 0.0);
  }
  double* operator[](std::size_t row) { return &entries_[row * stride_]; }
  /// Of its first `rows`.
  bool factor(std::size_t rows) {
    return simd::dense().factor(entries_.data(), rows, size_, stride_, 0);
  }
  void substitute(std::size_t rows, double* out) const {
    simd::dense().substitute(entries_.data(), rows, stride_, out);
  }

 private:
  std::size_t size_ = 0, stride_ = 0;
  std::vector<double> entries_;
};

/// Cholesky factors of small groups, as packed rows of the upper triangle.
class GroupRoots : public Layer {
 public:
  GroupRoots(const NearField& near, const Context& context) : ends_(near.group_ends), starts_{0} {
    for (std::size_t g = 0; g < ends_.size(); ++g)
      starts_.push_back(starts_[g] + size(g) * (size(g) + 1) / 2);
    factors_.resize(starts_.back());
    std::vector<SmallMatrix> matrices(context.threads());
    for_groups(context, [&](std::size_t g, std::size_t first, int worker) {
      SmallMatrix& matrix = matrices[worker];
      matrix.reset(size(g));
      for (std::size_t i = 0; i < size(g); ++i) {
        const auto [columns, values] = near.matrix.row(first + i);
        for (std::size_t e = 0; e < columns.size(); ++e) matrix[i][columns[e] - first] = values[e];
      }
      if (!matrix.factor(size(g))) definite = false;
      double* out = &factors_[starts_[g]];
      for (std::size_t i = 0; i < size(g); ++i)
        out = std::copy(matrix[i] + i, matrix[i] + size(g), out);
    });
    noise_size = near.matrix.size();
    error = 2e-14 * near.variance;
    cost = 10 * real(noise_size) + real(factors_.size());
  }

  void add(const Noise& noise, std::size_t first, double* values,
           const Context& context) const override {
    const Buffer<double> normals(noise_size);
    draw_normals(noise, first, noise_size, normals.data(), context.part(0, 0));
    for_groups(context, [&](std::size_t g, std::size_t start, int) {
      const double* entry = &factors_[starts_[g]];
      for (std::size_t i = start; i < ends_[g]; ++i) {
        for (std::size_t j = i; j < ends_[g]; ++j) values[j] += normals[i] * *entry++;
      }
    });
  }

  void transpose(const double* values, double* normals, const Context& context) const override {
    for_groups(context, [&](std::size_t g, std::size_t start, int) {
      const double* row = &factors_[starts_[g]];
      for (std::size_t i = start; i < ends_[g]; row += ends_[g] - i, ++i)
        normals[i] = std::inner_product(values + i, values + ends_[g], row, 0.0);
    });
  }

  std::atomic<bool> definite = true;

 private:
  [[nodiscard]] std::size_t size(std::size_t g) const {
    return ends_[g] - (g > 0 ? ends_[g - 1] : 0);
  }
  template <class Body>
  void for_groups(const Context& context, const Body& body) const {
    context.for_blocks(ends_.size(), 128, [&](std::size_t first, std::size_t count, int worker) {
      for (std::size_t g = first; g < first + count; ++g) body(g, ends_[g] - size(g), worker);
    });
  }

  std::vector<std::size_t> ends_, starts_;
  std::vector<double> factors_;
};

/// Sites take their turns in a few sweeps, each over a random share that is larger than the last.
/// That is nearly as good as an order from coarse to fine, and reads memory in order.
constexpr int last_sweep = 7;
int sweep_of(std::size_t site) {
  return last_sweep - std::min(std::countr_zero(mix(site + 1)), last_sweep);
}

/// Vecchia's factor G, for which G S G' is near the identity. Each row has its site last, after
/// at most `most` earlier ones: those with the largest entries in S, down to `least` of its own.
std::optional<SparseMatrix> vecchia_factor(const SparseMatrix& matrix,
                                           const std::vector<std::uint8_t>& sweeps,
                                           std::size_t most, double least, const Context& context) {
  std::atomic<bool> definite = true;
  const auto build = [&](std::size_t first, std::size_t count, SparseMatrix::Band& band) {
    std::vector<std::pair<double, std::uint32_t>> chosen;
    std::vector<double> weights(most + simd::max_lanes);
    SmallMatrix small;
    for (std::size_t i = first; i < first + count; ++i) {
      const auto [columns, values] = matrix.row(i);
      chosen.resize(columns.size());
      double variance = 0;
      std::size_t size = 0;
      for (std::size_t e = 0; e < columns.size(); ++e) {
        const std::uint32_t j = columns[e];
        variance = j == i ? values[e] : variance;
        chosen[size] = {values[e], j};
        size += static_cast<unsigned>(2 * sweeps[j] < 2 * sweeps[i] + (j < i ? 1 : 0)) &
                static_cast<unsigned>(values[e] > least);
      }
      chosen.resize(size);
      if (size > most) {
        // Single precision keeps the choice among equal distances apart from rounding.
        const auto rank = [](const auto& entry) {
          return std::pair(-static_cast<float>(entry.first), entry.second);
        };
        std::ranges::nth_element(chosen, chosen.begin() + signed_size(most), {}, rank);
        chosen.resize(size = most);
        std::ranges::sort(chosen, {}, [](const auto& entry) { return entry.second; });
      }
      small.reset(size + 1);
      for (std::size_t a = 0; a < size; ++a) {
        const SparseMatrix::Row other = matrix.row(chosen[a].second);
        auto at = other.columns.begin();
        for (std::size_t b = a; b < size; ++b) {
          while (other.columns.end() - at > 16 && at[16] <= chosen[b].second) at += 16;
          while (at != other.columns.end() && *at < chosen[b].second) ++at;
          if (at != other.columns.end() && *at == chosen[b].second)
            small[a][b] = other.values[at - other.columns.begin()];
        }
        small[a][size] = chosen[a].first;
      }
      small[size][size] = variance;
      if (!small.factor(size + 1)) definite = false;
      small.substitute(size, weights.data());
      for (std::size_t a = 0; a <= size; ++a) {
        band.columns.push_back(a < size ? chosen[a].second : i);
        band.values.push_back((a < size ? -weights[a] : 1) / small[size][size]);
      }
      band.end_row();
    }
  };
  SparseMatrix factor(matrix.size(), build, context);
  return definite ? std::optional(std::move(factor)) : std::nullopt;
}

/// With A = G S G' and p(A)^2 = A, the field G^-1 p(A) noise has the covariance S, whatever G is.
class PolynomialRoot : public Layer {
 public:
  explicit PolynomialRoot(SparseMatrix matrix)
      : matrix_(std::move(matrix)), sweeps_(matrix_.size()) {
    noise_size = matrix_.size();
    for (std::size_t i = 0; i < noise_size; ++i) sweeps_[i] = sweep_of(i);
  }

  /// False if a factor with so many neighbours does not lead to a root of at most this degree.
  bool solve(double variance, double allowed, std::size_t neighbors, double least,
             std::size_t most_degree, const Context& context) {
    auto factor =
        vecchia_factor(matrix_, sweeps_, neighbors, least * variance, context.part(0, 0.3));
    if (!factor) return false;
    factor_ = std::move(*factor);
    flipped_ = factor_.transposed(context.part(0.3, 0.35));
    const auto [rounding, worst_site] = rounding_estimate(variance);
    extended_ = rounding > 0.2 * allowed;
    root_ = RootPolynomial::for_operator(whitened(), noise_size, std::min(allowed / variance, 0.1),
                                         most_degree, context.part(0.35, 1));
    if (!root_) return false;
    // A relative error in each eigenvalue of A is at most that of the variance in each entry of S.
    error = 1.001 * root_->error * variance;
    constexpr auto gain = static_cast<double>(std::numeric_limits<long double>::epsilon() * 0x1p52);
    if (extended_) {
      error = std::max(error + gain * rounding, 3 * column_error(worst_site, context.part(1, 1)));
    } else {
      error += rounding;
    }
    cost = real(root_->degree() + 1) *
           real(matrix_.entries() + 2 * factor_.entries() + 20 * noise_size);
    return true;
  }

  void add(const Noise& noise, std::size_t first, double* values,
           const Context& context) const override {
    const Buffer<double> x(noise_size);
    draw_normals(noise, first, noise_size, x.data(), context.part(0, 0));
    add_field(x.data(), values, context);
  }

  void transpose(const double* values, double* normals, const Context& context) const override {
    std::copy_n(values, noise_size, normals);
    for (int sweep = last_sweep; sweep >= 0; --sweep) {
      for (std::size_t i = noise_size; i-- > 0;) {
        if (i % 65536 == 0) context.checkpoint(0);
        if (sweeps_[i] != sweep) continue;
        const auto [columns, weights] = factor_.row(i);
        const double own = normals[i] /= weights.back();
        for (std::size_t e = 0; e + 1 < columns.size(); ++e)
          normals[columns[e]] -= weights[e] * own;
      }
    }
    root_.value().apply(whitened(), normals, noise_size, context);
  }

 private:
  /// Overwrites the normals x.
  void add_field(double* x, double* values, const Context& context) const {
    root_.value().apply(whitened(), x, noise_size, context);
    for (int sweep = 0; sweep <= last_sweep; ++sweep) {
      for (std::size_t i = 0; i < noise_size; ++i) {
        if (i % 65536 == 0) context.checkpoint(1);
        if (sweeps_[i] != sweep) continue;
        const auto [columns, weights] = factor_.row(i);
        double sum = x[i];
        for (std::size_t e = 0; e + 1 < columns.size(); ++e) sum -= weights[e] * x[columns[e]];
        values[i] += x[i] = sum / weights.back();
      }
    }
  }

  /// Smooth models at crowded sites have large weights in G, which magnify the rounding of S G' x.
  /// Returns what that does to the covariance, and the site with the largest weights.
  [[nodiscard]] std::pair<double, std::size_t> rounding_estimate(double variance) const {
    std::pair<double, std::size_t> worst;
    double squares = 0;
    for (std::size_t i = 0; i < noise_size; ++i) {
      double sum = 0;
      for (const double weight : factor_.row(i).values) sum += std::abs(weight);
      worst = std::max(worst, {sum, i});
      const std::span<const double> row = matrix_.row(i).values;
      squares = std::max(squares, std::transform_reduce(
                                      row.begin(), row.end(), 0.0, std::plus(), [=](double entry) {
                                        return entry / variance * (entry / variance);
                                      }));
    }
    return {0x1p-53 * worst.first * std::sqrt(variance * squares) * variance, worst.second};
  }

  [[nodiscard]] double column_error(std::size_t site, const Context& context) const {
    std::vector<double> column(noise_size), normals(noise_size);
    column[site] = 1;
    transpose(column.data(), normals.data(), context);
    column[site] = 0;
    const auto [columns, values] = matrix_.row(site);
    for (std::size_t e = 0; e < columns.size(); ++e) column[columns[e]] = -values[e];
    add_field(normals.data(), column.data(), context);
    const auto [least, most] = std::ranges::minmax(column);
    return std::max(-least, most);
  }

  [[nodiscard]] Operator whitened() const {
    if (extended_) {
      return [this](const double* x, double* out, const Context& context) {
        std::vector<long double> v(x, x + noise_size);
        for (const SparseMatrix* matrix : {&flipped_, &matrix_, &factor_})
          v = matrix->times(v, context.part(0, 0));
        std::ranges::transform(v, out, [](long double sum) { return static_cast<double>(sum); });
      };
    }
    const auto work = std::make_shared<const Buffer<double>>(noise_size);
    return [this, work](const double* x, double* out, const Context& context) {
      flipped_.multiply(x, out, context.part(0, 0));
      matrix_.multiply(out, work->data(), context);
      factor_.multiply(work->data(), out, context.part(1, 1));
    };
  }

  SparseMatrix matrix_, factor_, flipped_;
  std::vector<std::uint8_t> sweeps_;
  std::optional<RootPolynomial> root_;
  /// Whether products with A are made in long doubles.
  bool extended_ = false;
};

}  // namespace

std::unique_ptr<Layer> root_of(NearField near, const Context& context) {
  if (!near.group_ends.empty()) {
    auto groups = std::make_unique<GroupRoots>(near, context);
    return groups->definite ? std::move(groups) : nullptr;
  }
  const std::size_t row = near.matrix.entries() / near.matrix.size();
  auto root = std::make_unique<PolynomialRoot>(std::move(near.matrix));
  const bool solved = root->solve(near.variance, near.allowed,
                                  std::min<std::size_t>(16 + row / 6, 48), 2e-3, 150, context) ||
                      root->solve(near.variance, near.allowed, 128, 0, 1500, context.part(1, 1));
  return solved ? std::move(root) : nullptr;
}

}  // namespace bochner
