#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numeric>

#include "analysis/likelihood/likelihood.hpp"
#include "simd/product.hpp"
#include "simd/stencil.hpp"
#include "support/cholesky_factor.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

double inner(const double* a, const double* b, std::size_t count) {
  return simd::stencil().dot(a, 0, b, 0, 1, count);
}

/// A square matrix with padded rows, all 0 at first.
class Square {
 public:
  Square(std::size_t size, const Context& context)
      : size_(size), stride_(round_up(size, 8) + 8), entries_(size * stride_) {
    context.part(0, 0).for_blocks(size, 256, [&](std::size_t first, std::size_t count, int) {
      std::fill_n((*this)[first], count * stride_, 0.0);
    });
  }
  double* operator[](std::size_t row) const { return entries_.data() + row * stride_; }
  [[nodiscard]] std::size_t stride() const { return stride_; }

  /// Writes the transpose of the part of `from` right of the diagonal, or left of it.
  void take_transposed(const Square& from, bool upper, const Context& context) const {
    context.part(0, 0).for_blocks(size_, 32, [&](std::size_t first, std::size_t count, int) {
      for (std::size_t j = upper ? 0 : first; j < (upper ? first + count : size_); ++j) {
        for (std::size_t i = first; i < first + count; ++i) {
          if (upper ? j < i : j > i) (*this)[i][j] = from[j][i];
        }
      }
    });
  }

 private:
  std::size_t size_, stride_;
  Buffer<double> entries_;
};

class ExactLikelihood {
 public:
  ExactLikelihood(int dim, std::span<const Vector> points, const JointChanges& covariance,
                  const LikelihoodColumns& columns, const Context& context)
      : dim_(dim),
        n_(points.size()),
        r_(columns.count),
        block_(std::clamp<std::size_t>(round_up(400'000'000 / (n_ * n_), 8), 8, 48)),
        points_(points),
        covariance_(covariance),
        columns_(columns),
        lags_(context.threads(), 5 * n_),
        pairs_(context.threads(), n_),
        matrix_(n_, context) {}

  /// Leaves the factor in the lower triangle. False if the matrix is singular.
  bool factor(LikelihoodSums& sums, const Context& context) {
    Box box;
    for (const Vector& point : points_) box.include(point);
    const OpenPolynomials polynomials(covariance_.first_model(), box);
    context.part(0, 0.1).for_blocks(n_, 16, [&](std::size_t first, std::size_t count, int worker) {
      for (std::size_t i = first; i < first + count; ++i) {
        evaluate_row(i, i, worker, matrix_[i] + i, nullptr);
        for (std::size_t j = i; polynomials.needed() && j < n_; ++j)
          matrix_[i][j] += polynomials.covariance(points_[i], points_[j]);
      }
    });
    const double least = least_likelihood_pivot * matrix_[0][0];
    for (std::size_t i = 0; columns_.error_variances != nullptr && i < n_; ++i)
      matrix_[i][i] += columns_.error_variances[i];
    if (!factor_in_place(matrix_[0], n_, matrix_.stride(), least, context.part(0.1, 1)))
      return false;
    matrix_.take_transposed(matrix_, true, context.part(1, 1));

    std::vector<double> white(columns_.entries, columns_.entries + r_ * n_);
    sums.log_determinant = 0;
    for (std::size_t i = 0; i < n_; ++i) {
      sums.log_determinant += 2 * std::log(matrix_[i][i]);
      for (std::size_t a = 0; a < r_ * n_; a += n_)
        white[a + i] =
            (white[a + i] - (i > 0 ? inner(matrix_[i], &white[a], i) : 0)) / matrix_[i][i];
    }
    products(white, white, sums.gram.data());
    return true;
  }

  /// Replaces the factor by the inverse of the covariance matrix.
  void invert(const Context& context) {
    const Square inverse(n_, context);
    const std::size_t stride = matrix_.stride();
    context.part(0, 0.5).for_blocks(n_, block_, [&](std::size_t first, std::size_t count, int) {
      for (std::size_t i = first; i < first + count; ++i) inverse[i][i] = 1;
      solve_lower(matrix_[first] + first, stride, n_ - first, inverse[first] + first, stride,
                  count);
    });
    const Scratch<double> transposed(context.threads(), block_ * n_);
    context.part(0.5, 1).for_blocks(n_, block_, [&](std::size_t first, std::size_t count, int w) {
      const std::size_t depth = n_ - first;
      for (std::size_t k = 0; k < depth; ++k) {
        for (std::size_t i = 0; i < count; ++i)
          transposed[w][i * depth + k] = inverse[first + k][first + i];
      }
      std::fill_n(matrix_[first], count * stride, 0.0);
      simd::product().add({count, first + count, depth, transposed[w], depth, inverse[first],
                           stride, matrix_[first], stride});
    });
    matrix_.take_transposed(matrix_, false, context.part(1, 1));
  }

  void differentiate(LikelihoodSums& sums, bool with_information, const Context& context) {
    const std::size_t moves = covariance_.size();
    const std::vector<double> weights = solved({columns_.entries, r_ * n_});
    std::vector<double> traces(moves * n_), pulled(moves * r_ * n_);
    std::vector<Square> shaped;  // D K^-1 for each move
    for (std::size_t j = 0; with_information && j < moves; ++j) shaped.emplace_back(n_, context);
    const std::size_t rows = with_information ? block_ : 1;
    const Scratch<double> changes(context.threads(), rows * moves * n_);
    context.for_blocks(n_, block_, [&](std::size_t first, std::size_t count, int worker) {
      for (std::size_t i = first; i < first + count; ++i) {
        double* change = changes[worker] + (i - first) % rows * moves * n_;
        evaluate_row(i, 0, worker, lags_[worker] + 3 * n_, change);
        for (std::size_t j = 0; j < moves; ++j, change += n_) {
          traces[j * n_ + i] = inner(change, matrix_[i], n_);
          for (std::size_t a = 0; a < r_; ++a)
            pulled[(j * r_ + a) * n_ + i] = inner(change, &weights[a * n_], n_);
        }
      }
      for (std::size_t j = 0; j < shaped.size(); ++j) {
        simd::product().add({count, n_, n_, changes[worker] + j * n_, moves * n_, matrix_[0],
                             matrix_.stride(), shaped[j][first], matrix_.stride()});
      }
    });
    for (std::size_t j = 0; j < moves; ++j)
      sums.traces[j] = std::accumulate(&traces[j * n_], &traces[j * n_] + n_, 0.0);
    products(pulled, weights, sums.gram_changes.data());
    for (double& change : sums.gram_changes) change = -change;
    if (!with_information) return;
    sums.curvature.resize(moves * r_ * moves * r_);
    products(pulled, solved(pulled), sums.curvature.data());
    inform(shaped, sums, context.part(1, 1));
  }

 private:
  /// From point i to the points from `first` on.
  void evaluate_row(std::size_t i, std::size_t first, int worker, double* covariances,
                    double* changes) const {
    double* lags = lags_[worker];
    for (int k = 0; k < dim_; ++k) {
      for (std::size_t j = first; j < n_; ++j)
        lags[k * n_ + j - first] = points_[j][k] - points_[i][k];
    }
    const auto variables = covariance_.variables();
    for (std::size_t j = first; j < variables.size(); ++j)
      pairs_[worker][j - first] = pair_of(variables[i], variables[j]);
    const std::array<const double*, 3> axes{lags, lags + n_, lags + 2 * n_};
    covariance_.evaluate(dim_, axes.data(), pairs_[worker], n_ - first, covariances, changes,
                         lags + 4 * n_);
  }

  /// Of each vector of `a` with each of `b`.
  void products(std::span<const double> a, std::span<const double> b, double* out) const {
    for (std::size_t i = 0; i < a.size(); i += n_) {
      for (std::size_t j = 0; j < b.size(); j += n_) *out++ = inner(&a[i], &b[j], n_);
    }
  }

  /// After `invert`: the inverse times each vector.
  [[nodiscard]] std::vector<double> solved(std::span<const double> vectors) const {
    std::vector<double> result(vectors.size());
    simd::product().add({vectors.size() / n_, n_, n_, vectors.data(), n_, matrix_[0],
                         matrix_.stride(), result.data(), n_});
    return result;
  }

  void inform(const std::vector<Square>& shaped, LikelihoodSums& sums,
              const Context& context) const {
    const std::size_t moves = shaped.size();
    sums.information.resize(moves * moves);
    context.for_each(moves, [&](std::size_t j, int worker) {
      double* column = lags_[worker];
      for (std::size_t i = 0; i < n_; ++i) {
        for (std::size_t k = 0; k < n_; ++k) column[k] = shaped[j][k][i];
        for (std::size_t k = 0; k <= j; ++k)
          sums.information[j * moves + k] += inner(column, shaped[k][i], n_) / 2;
      }
      for (std::size_t k = 0; k < j; ++k)
        sums.information[k * moves + j] = sums.information[j * moves + k];
    });
  }

  int dim_;
  /// `block_` rows make a task of a fraction of a second at most.
  std::size_t n_, r_, block_;
  std::span<const Vector> points_;
  const JointChanges& covariance_;
  LikelihoodColumns columns_;
  Scratch<double> lags_;
  Scratch<std::uint32_t> pairs_;
  Square matrix_;
};

}  // namespace

LikelihoodSums exact_likelihood(int dim, std::span<const Vector> points,
                                const JointChanges& covariance, const LikelihoodColumns& columns,
                                bool with_information, const Context& context) {
  require(covariance.variables().empty() || covariance.variables().size() == points.size(),
          "the variables do not fit the points");
  const std::size_t moves = covariance.size();
  const std::size_t matrices = moves == 0 ? 1 : 2 + (with_information ? moves : 0);
  require_memory(8 * real(matrices) * real(points.size()) * real(points.size()),
                 "the exact likelihood", "take Vecchia's, with a count of neighbors");
  LikelihoodSums sums(columns.count, moves);
  ExactLikelihood likelihood(dim, points, covariance, columns, context);
  if (likelihood.factor(sums, context.part(0, moves == 0 ? 1 : 0.3)) && moves > 0) {
    likelihood.invert(context.part(0.3, 0.8));
    likelihood.differentiate(sums, with_information, context.part(0.8, 1));
  }
  return sums;
}

}  // namespace bochner
