#include "analysis/increments.hpp"

#include <algorithm>
#include <cmath>

#include "simd/dense.hpp"

namespace bochner {

Monomials::Monomials(int dim, int degree) : degree_(degree) {
  for (int a = 0; a <= degree; ++a) {
    for (int b = 0; b <= (dim > 1 ? degree - a : 0); ++b) {
      for (int c = 0; c <= (dim > 2 ? degree - a - b : 0); ++c) powers_.push_back({a, b, c});
    }
  }
}

void Monomials::adapt(std::span<const Vector> points) {
  if (size() <= 1) return;
  Box box;
  for (const Vector& x : points) box.include(x);
  const auto& [low, high] = box;
  const double longest = std::ranges::max(box.extent());
  for (int k = 0; k < 3; ++k) {
    centre_[k] = (low[k] + high[k]) / 2;
    // An axis along which the points barely differ must not have its rounding blown up.
    inverse_[k] = longest > 0 ? 2 / std::max(high[k] - low[k], 1e-3 * longest) : 1;
  }
}

void Monomials::evaluate(std::span<const Vector> points, double* out, std::size_t stride) const {
  for (const auto& power : powers_) {
    std::fill_n(out, points.size(), 1.0);
    for (int k = 0; k < 3; ++k) {
      for (int p = 0; p < power[k]; ++p) {
        for (std::size_t i = 0; i < points.size(); ++i)
          out[i] *= (points[i][k] - centre_[k]) * inverse_[k];
      }
    }
    out += stride;
  }
}

void split_by_variable(std::vector<double>& basis, const Marked& points,
                       std::span<const Variable> trended) {
  const std::size_t size = basis.size();
  if (!trended.empty()) basis.resize(trended.size() * size);
  for (std::size_t v = trended.size(); v-- > 0;) {
    for (std::size_t row = 0; row < size; row += points.size()) {
      for (std::size_t i = 0; i < points.size(); ++i)
        basis[v * size + row + i] = points.variable(i) == trended[v] ? basis[row + i] : 0;
    }
  }
}

void Increments::choose(std::span<const double> basis, std::size_t size, std::size_t eligible) {
  size_ = size;
  terms_ = basis.size() / size;
  length_ = size + terms_;
  columns_.assign(terms_ * length_ + simd::max_lanes, 0);
  for (std::size_t j = 0; j < terms_; ++j) {
    std::copy_n(&basis[j * size], size, &columns_[j * length_]);
    columns_[j * length_ + size + j] = 1;
  }
  anchors_.clear();
  for (std::size_t rank = 0; rank < terms_; ++rank) {
    std::size_t anchor = 0, term = terms_;
    double largest = degenerate_layout;
    for (std::size_t j = rank; j < terms_; ++j) {
      for (std::size_t i = 0; i < eligible; ++i) {
        const double entry = std::abs(columns_[j * length_ + i]);
        if (entry > largest) [[unlikely]]
          std::tie(largest, anchor, term) = std::tuple(entry, i, j);
      }
    }
    if (term == terms_) return;
    double* own = &columns_[rank * length_];
    if (term != rank) std::swap_ranges(own, own + length_, &columns_[term * length_]);
    const double pivot = own[anchor];
    for (std::size_t i = 0; pivot != 1 && i < length_; ++i) own[i] /= pivot;
    for (std::size_t j = 0; j < terms_; ++j) {
      double* other = &columns_[j * length_];
      const double factor = other[anchor];
      for (std::size_t i = 0; j != rank && i < length_; ++i) other[i] -= factor * own[i];
    }
    anchors_.push_back(anchor);
  }
}

void Increments::reduce(double* matrix, std::size_t stride, double filler) {
  const std::size_t rank = anchors_.size();
  const auto entry = [&](std::size_t i, std::size_t j) -> double& {
    return matrix[std::min(i, j) * stride + std::max(i, j)];
  };
  between_.resize(rank * rank);
  couplings_.resize(rank * size_ + simd::max_lanes);
  for (std::size_t a = 0; a < rank; ++a) {
    double* coupling = &couplings_[a * size_];
    for (std::size_t i = 0; i < anchors_[a]; ++i) coupling[i] = entry(i, anchors_[a]);
    std::copy_n(&entry(anchors_[a], anchors_[a]), size_ - anchors_[a], coupling + anchors_[a]);
    for (std::size_t b = 0; b < rank; ++b) {
      const double covariance = between_[a * rank + b] = entry(anchors_[a], anchors_[b]);
      for (std::size_t i = 0; i < size_; ++i) coupling[i] -= covariance / 2 * weights(b)[i];
    }
  }
  for (std::size_t a = 0; a < rank; ++a)
    simd::dense().subtract_products(weights(a), couplings(a), size_, stride, matrix);
  for (const std::size_t anchor : anchors_) {
    for (std::size_t i = 0; i < anchor; ++i) entry(i, anchor) = 0;
    std::fill_n(&entry(anchor, anchor), size_ - anchor, 0.0);
    entry(anchor, anchor) = filler;
  }
}

bool Increments::interpolate(const double* basis, double* weights, std::size_t stride) const {
  for (std::size_t j = 0; j < terms_; ++j) {
    double sum = 0;
    for (std::size_t f = 0; f < terms_; ++f) sum += basis[f] * columns_[j * length_ + size_ + f];
    if (j < anchors_.size()) {
      weights[j * stride] = sum;
    } else if (std::abs(sum) > 100 * degenerate_layout) {
      return false;
    }
  }
  return true;
}

bool Increments::determined(std::size_t point) const {
  for (std::size_t j = anchors_.size(); j < terms_; ++j) {
    if (std::abs(weights(j)[point]) > 100 * degenerate_layout) return false;
  }
  return true;
}

}  // namespace bochner
