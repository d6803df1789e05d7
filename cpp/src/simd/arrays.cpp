#include "simd/arrays.hpp"

#include "simd/elementary.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace {

template <class Function>
BOCHNER_INLINE void map(const double* x, size_t count, double* out, Function function) {
  for_vectors(count, [=](size_t i, size_t size)
                         BOCHNER_INLINED { store(out + i, function(load(x + i, size)), size); });
}

void exp_negative(const double* x, size_t count, double* out) {
  constexpr size_t ways = 4;
  for (; count >= ways * lanes; count -= ways * lanes, x += ways * lanes, out += ways * lanes) {
    Vec values[ways];
    BOCHNER_UNROLL
    for (size_t w = 0; w < ways; ++w) values[w] = -load(x + w * lanes);
    exps(values);
    BOCHNER_UNROLL
    for (size_t w = 0; w < ways; ++w) store(out + w * lanes, values[w]);
  }
  map(x, count, out, [](Vec v) { return exp(-v); });
}

void damped_polynomial(const double* coefficients, size_t terms, size_t count, double* x) {
  map(x, count, x, [=](Vec v) {
    const Vec bounded = v < 1000 ? v : broadcast(1000);
    Vec value = broadcast(coefficients[terms - 1]);
    for (size_t k = terms - 1; k > 0; --k) value = value * bounded + coefficients[k - 1];
    return value * exp(-bounded);
  });
}

void power(const double* x, double exponent, size_t count, double* out) {
  if (exponent == 1) return map(x, count, out, [](Vec v) { return v; });
  if (exponent == 2) return map(x, count, out, [](Vec v) { return v * v; });
  // Two short loops overlap better than one long chain.
  map(x, count, out, [=](Vec v) { return v > 0x1p-1022 ? log(v) * exponent : broadcast(-1000); });
  map(out, count, out, [](Vec v) { return exp(v < 709 ? v : broadcast(709)); });
}

double clipped_root(const double* x, double factor, size_t count, double* out, double* least) {
  Vec negative{}, smallest = broadcast(*least);
  for (size_t i = 0; i < count; i += lanes) {
    const Vec v = load(x + i, count - i), positive = v > 0 ? v : Vec{};
    negative += iota<Vec>() < static_cast<double>(count - i) ? v - positive : Vec{};
    smallest = v < smallest ? v : smallest;
    store(out + i, sqrt(positive * factor), count - i);
  }
  for (size_t lane = 0; lane < lanes; ++lane) {
    if (smallest[lane] < *least) *least = smallest[lane];
  }
  return sum(negative);
}

void line_lengths(const double* start, const double* step, double first, size_t count,
                  double* out) {
  const double x0 = start[0], y0 = start[1], z0 = start[2], dx = step[0], dy = step[1],
               dz = step[2];
  Vec index = iota<Vec>() + first;
  for (size_t i = 0; i < count; i += lanes, index += static_cast<double>(lanes)) {
    const Vec x = x0 + index * dx, y = y0 + index * dy, z = z0 + index * dz;
    store(out + i, sqrt(x * x + y * y + z * z), count - i);
  }
}

template <int Dim>
void lengths_in(const double* const* x, const double* const* rows, size_t count, double* out) {
  double matrix[Dim][Dim];
  for (int r = 0; r < Dim * Dim; ++r) matrix[r / Dim][r % Dim] = rows[r / Dim][r % Dim];
  const double* axes[Dim];
  for (int k = 0; k < Dim; ++k) axes[k] = x[k];
  for_vectors(count, [&](size_t i, size_t size) BOCHNER_INLINED {
    Vec at[Dim], squared{};
    for (int k = 0; k < Dim; ++k) at[k] = load(axes[k] + i, size);
    for (const auto& row : matrix) {
      Vec entry = row[0] * at[0];
      for (int k = 1; k < Dim; ++k) entry += row[k] * at[k];
      squared += entry * entry;
    }
    store(out + i, sqrt(squared), size);
  });
}

void lengths(int dim, const double* const* x, const double* a, const double* b, const double* c,
             size_t count, double* out) {
  const double* const rows[] = {a, b, c};
  (dim == 1 ? lengths_in<1> : dim == 2 ? lengths_in<2> : lengths_in<3>)(x, rows, count, out);
}

void scale_and_mark_zeros(int dim, const double* const* x, double factor, double mark, size_t count,
                          double* out) {
  if (mark == 0) return map(out, count, out, [=](Vec v) { return v * factor; });
  const double *a = x[0], *b = x[dim / 2], *c = x[dim - 1];
  for_vectors(count, [=](size_t i, size_t size) BOCHNER_INLINED {
    const Bits all = bits(load(a + i, size)) | bits(load(b + i, size)) | bits(load(c + i, size));
    store(out + i, load(out + i, size) * factor + (from_bits(all) == 0 ? broadcast(mark) : Vec{}),
          size);
  });
}

double largest_gap(const double* a, const double* b, double offset, size_t count) {
  Vec gaps{};
  for (size_t i = 0; i < count; i += lanes) {
    const Vec gap = abs(load(a + i, count - i) - load(b + i, count - i) - offset);
    gaps = gap > gaps ? gap : gaps;
  }
  double largest = 0;
  for (size_t lane = 0; lane < lanes; ++lane) largest = gaps[lane] > largest ? gaps[lane] : largest;
  return largest;
}

void add_scaled(const double* x, double factor, size_t count, double* out) {
  for_vectors(count, [=](size_t i, size_t size) BOCHNER_INLINED {
    store(out + i, load(out + i, size) + factor * load(x + i, size), size);
  });
}

template <class T>
void scale_pairs(const double* __restrict pairs, const double* __restrict weights, double factor,
                 size_t count, T* __restrict out) {
  for (size_t i = 0; i < count; ++i) {
    out[2 * i] = static_cast<T>(pairs[2 * i] * (weights[i] * factor));
    out[2 * i + 1] = static_cast<T>(pairs[2 * i + 1] * (weights[i] * factor));
  }
}

}  // namespace

const ArrayKernels arrays_table{exp_negative,         damped_polynomial, power,
                                clipped_root,         line_lengths,      lengths,
                                scale_and_mark_zeros, largest_gap,       add_scaled,
                                scale_pairs<double>,  scale_pairs<float>};

}  // namespace bochner::simd::BOCHNER_ISA
