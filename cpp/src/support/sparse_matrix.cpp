#include "support/sparse_matrix.hpp"

#include <numeric>
#include <utility>

#include "simd/sparse.hpp"

namespace bochner {

SparseMatrix::SparseMatrix(std::size_t size, const Builder& build, const Context& context)
    : size_(size), bands_(ceil_div(size, band_rows)) {
  std::vector<Band> drafts(context.threads());
  context.for_blocks(size, band_rows, [&](std::size_t first, std::size_t count, int worker) {
    Band draft = std::move(drafts[worker]);
    build(first, count, draft);
    bands_[first / band_rows] = draft;  // a copy has no room to spare
    draft.ends.clear();
    draft.columns.clear();
    draft.values.clear();
    drafts[worker] = std::move(draft);
  });
  for (const Band& band : bands_) entries_ += band.columns.size();
}

SparseMatrix SparseMatrix::transposed(const Context& context) const {
  std::vector<std::uint32_t> next(size_);
  for (const Band& band : bands_) {
    context.checkpoint(0);
    for (const std::uint32_t column : band.columns) ++next[column];
  }
  SparseMatrix result(
      size_,
      [&](std::size_t first, std::size_t count, Band& band) {
        for (std::size_t i = first; i < first + count; ++i) {
          const std::uint32_t start = i == first ? 0 : band.ends.back();
          band.ends.push_back(start + std::exchange(next[i], start));
        }
        band.columns.resize(band.ends.back());
        band.values.resize(band.ends.back());
      },
      context);
  for (std::size_t i = 0; i < size_; ++i) {
    if (i % band_rows == 0) context.checkpoint(1);
    const auto [columns, values] = row(i);
    for (std::size_t e = 0; e < columns.size(); ++e) {
      Band& band = result.bands_[columns[e] / band_rows];
      band.columns[next[columns[e]]] = static_cast<std::uint32_t>(i);
      band.values[next[columns[e]]++] = values[e];
    }
  }
  return result;
}

std::vector<long double> SparseMatrix::times(const std::vector<long double>& x,
                                             const Context& context) const {
  std::vector<long double> product(size_);
  context.for_blocks(size_, 256, [&](std::size_t first, std::size_t count, int) {
    for (std::size_t i = first; i < first + count; ++i) {
      const auto [columns, values] = row(i);
      long double sum = 0;
      for (std::size_t e = 0; e < columns.size(); ++e) sum += values[e] * x[columns[e]];
      product[i] = sum;
    }
  });
  return product;
}

void SparseMatrix::multiply(const double* x, double* out, const Context& context) const {
  const Context team = entries_ < 50'000 ? context.with_threads(1) : context;
  team.for_each(bands_.size(), [&](std::size_t b, int) {
    const Band& band = bands_[b];
    simd::sparse().multiply(band.ends.data(), band.ends.size(), band.columns.data(),
                            band.values.data(), x, out + b * band_rows);
  });
}

}  // namespace bochner
