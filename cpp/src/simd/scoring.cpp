#include "simd/scoring.hpp"

#include "simd/vector.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace score {
namespace {

/// Solves for `Count` vectors at once, since one alone would wait on its own sums.
template <size_t Count>
void solve(const double* factor, size_t length, double* x) {
  for (size_t i = 0; i < length; i += lanes, factor += i) {
    Vec rest[Count];
    BOCHNER_UNROLL
    for (size_t v = 0; v < Count; ++v) rest[v] = load(x + v * length + i);
    for (size_t k = 0; k < i; k += lanes) {
      BOCHNER_UNROLL
      for (size_t v = 0; v < Count; ++v) rest[v] -= load(factor + k) * load(x + v * length + k);
    }
    BOCHNER_UNROLL
    for (size_t v = 0; v < Count; ++v) store(x + v * length + i, rest[v] * load(factor + i));
  }
}

void solve_all(const double* factor, size_t length, size_t count, double* x) {
  for (; count > 5; count -= 4, x += 4 * length) solve<4>(factor, length, x);
  constexpr void (*rest[])(const double*, size_t, double*) = {solve<1>, solve<2>, solve<3>,
                                                              solve<4>, solve<5>};
  rest[count - 1](factor, length, x);
}

/// The last row of the factor's inverse.
void last_row(const double* factor, size_t size, double* u) {
  for (size_t i = 0; i < size; ++i) store(u + i * lanes, broadcast(i + 1 == size ? 1 : 0));
  for (size_t i = size; i-- > 0;) {
    const double* row = factor + i * (i + 1) / 2 * lanes;
    const Vec found = load(u + i * lanes) * load(row + i * lanes);
    store(u + i * lanes, found);
    for (size_t k = i * lanes; k > 0; k -= lanes)
      store(u + k - lanes, load(u + k - lanes) - found * load(row + k - lanes));
  }
}

/// A symmetric matrix times u, two rows at a time.
void multiply(const double* row, size_t length, const double* u, double* out) {
  size_t i = 0;
  if (length / lanes % 2 == 1) {
    store(out, load(row) * load(u));
    row += i = lanes;
  }
  for (; i < length; row += 2 * i + 3 * lanes, i += 2 * lanes) {
    const double* next = row + i + lanes;
    const Vec u0 = load(u + i), u1 = load(u + i + lanes), between = load(next + i);
    Vec first = load(row + i) * u0 + between * u1;
    Vec second = between * u0 + load(next + i + lanes) * u1;
    for (size_t k = 0; k < i; k += lanes) {
      const Vec a = load(row + k), b = load(next + k), other = load(u + k);
      first += a * other;
      second += b * other;
      store(out + k, load(out + k) + a * u0 + b * u1);
    }
    store(out + i, first);
    store(out + i + lanes, second);
  }
}

BOCHNER_INLINE Vec dot(const double* a, const double* b, size_t length) {
  Vec total{};
  for (size_t i = 0; i < length; i += lanes) total += load(a + i) * load(b + i);
  return total;
}

void add_conditionals(const Conditionals& batch, double* sums) {
  const size_t length = batch.size * lanes, last = length - lanes, columns = batch.columns;
  double *const w = batch.vectors, *const c = w + columns * length;
  double* const u = c + batch.changes * length;
  if (batch.changes > 0) last_row(batch.factor, batch.size, u);
  for (size_t j = 0; j < batch.changes; ++j)
    multiply(batch.triangles + j * length * (batch.size + 1) / 2, length, u, c + j * length);
  solve_all(batch.factor, length, columns + batch.changes, w);

  const Vec used = load(batch.used);
  const auto add = [&](size_t at, Vec term) BOCHNER_INLINED {
    store(sums + at * lanes, load(sums + at * lanes) + used * term);
  };
  const auto end = [&](const double* vectors, size_t which)
                       BOCHNER_INLINED { return load(vectors + which * length + last); };
  for (size_t a = 0; a < columns; ++a) {
    for (size_t b = 0; b <= a; ++b) add(a * columns + b, end(w, a) * end(w, b));
  }
  sums += columns * columns * lanes;
  for (size_t j = 0; j < batch.changes; ++j) {
    add(0, end(c, j));
    for (size_t a = 0; a < columns; ++a) {
      const Vec half = end(c, j) * end(w, a) / 2 - dot(c + j * length, w + a * length, length);
      for (size_t b = 0; b <= a; ++b) add(1 + a * columns + b, half * end(w, b));
      for (size_t b = a; b < columns; ++b) add(1 + b * columns + a, half * end(w, b));
    }
    sums += (1 + columns * columns) * lanes;
    for (size_t k = 0; k <= j; ++k)
      add(k, dot(c + j * length, c + k * length, length) - end(c, j) * end(c, k) / 2);
    sums += batch.changes * lanes;
  }
}

void linear_change(double a, double b, double c, const double* value, const double* slope,
                   const double* moved, const double* x, bool add, size_t count, double* out) {
  for_vectors(count, [=](size_t i, size_t size) BOCHNER_INLINED {
    Vec total = a * load(value + i, size);
    if (slope != nullptr)
      total += load(slope + i, size) * (b * load(moved + i, size) + c * load(x + i, size));
    store(out + i, add ? total + load(out + i, size) : total, size);
  });
}

void difference_quotients(const double* x, const double* value, double step, size_t count,
                          double* ahead) {
  for_vectors(count, [=](size_t i, size_t size) BOCHNER_INLINED {
    const Vec run = step * load(x + i, size);
    store(ahead + i, run > 0 ? (load(ahead + i, size) - load(value + i, size)) / run : Vec{}, size);
  });
}

}  // namespace
}  // namespace score

const ScoringKernels scoring_table{score::add_conditionals, score::linear_change,
                                   score::difference_quotients};

}  // namespace bochner::simd::BOCHNER_ISA
