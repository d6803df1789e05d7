#include "simd/gaussian_taps.hpp"

#include "simd/elementary.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace {

/// A point's weights, and its first node. Those past the taps are 0.
template <int Dim>
struct PointTaps {
  alignas(64) double weights[Dim][TapBox::most_taps];
  double* first;

  BOCHNER_INLINE void place(const TapBox& box, const double* const* x, size_t point) {
    const auto taps = static_cast<double>(box.taps);
    first = box.nodes;
    BOCHNER_UNROLL
    for (int k = 0; k < Dim; ++k) {
      const double at = x[k][point] * box.scale[k];
      const auto cell = static_cast<double>(static_cast<std::int64_t>(at));
      first += static_cast<std::int64_t>(cell - box.origin[k]) * (k + 1 < Dim ? box.stride[k] : 1);
      double past = at - cell;
      if (x[3 + k] != nullptr) {
        const long double whole = static_cast<long double>(x[k][point]) + x[3 + k][point];
        past = static_cast<double>(whole * box.scale[k] - cell);
      }
      Vec index = iota<Vec>();
      for (size_t j = 0; j < box.taps; j += lanes, index += static_cast<double>(lanes)) {
        const Vec u = (past + taps / 2 - 1) - index;
        store(weights[k] + j, index < taps ? exp(-box.rate * u * u) : Vec{});
      }
    }
  }
};

/// Calls `body(first column, vectors)` on as many columns as keep the sums in registers.
template <class Body>
BOCHNER_INLINE void for_tap_columns(size_t taps, Body body) {
  struct One {
    enum : std::uint8_t { vectors = 1 };
  };
  struct Two {
    enum : std::uint8_t { vectors = 2 };
  };
  struct Three {
    enum : std::uint8_t { vectors = 3 };
  };
  size_t j = 0;
  for (; j + 2 * lanes < taps; j += 3 * lanes) body(j, Three{});
  if (j + lanes < taps) return body(j, Two{});
  if (j < taps) body(j, One{});
}

/// Adds the weighted sum of `taps` rows to `total`, times `factor`.
template <size_t Vectors>
BOCHNER_INLINE void sum_tap_rows(const double* row, size_t stride, const double* weights,
                                 size_t taps, double factor, Vec* total) {
  Vec even[Vectors] = {}, odd[Vectors] = {};
  size_t i = 0;
  for (; i + 1 < taps; i += 2, row += 2 * stride) {
    BOCHNER_UNROLL
    for (size_t v = 0; v < Vectors; ++v) {
      even[v] += weights[i] * load(row + v * lanes);
      odd[v] += weights[i + 1] * load(row + stride + v * lanes);
    }
  }
  BOCHNER_UNROLL
  for (size_t v = 0; v < Vectors; ++v) {
    if (i < taps) even[v] += weights[i] * load(row + v * lanes);
    total[v] += factor * (even[v] + odd[v]);
  }
}

template <int Dim>
void gather_taps(const TapBox& box, const double* const* x, const std::uint32_t* which,
                 size_t count, double* values) {
  // The weights of a batch come first, so that their long chains overlap.
  constexpr size_t points = 8;
  PointTaps<Dim> batch[points];
  for (size_t done = 0; done < count; done += points) {
    const size_t size = smaller(points, count - done);
    for (size_t p = 0; p < size; ++p) batch[p].place(box, x, which[done + p]);
    for (size_t p = 0; p < size; ++p) {
      const PointTaps<Dim>& point = batch[p];
      Vec result{};
      for_tap_columns(box.taps, [&](size_t j, auto columns) BOCHNER_INLINED {
        constexpr size_t vectors = decltype(columns)::vectors;
        Vec total[vectors] = {};
        if constexpr (Dim == 1) {
          for (size_t v = 0; v < vectors; ++v) total[v] = load(point.first + j + v * lanes);
        } else {
          for (size_t i = 0; i < (Dim == 3 ? box.taps : 1); ++i) {
            sum_tap_rows<vectors>(point.first + i * box.stride[0] + j, box.stride[Dim - 2],
                                  point.weights[Dim - 2], box.taps,
                                  Dim == 3 ? point.weights[0][i] : 1, total);
          }
        }
        BOCHNER_UNROLL
        for (size_t v = 0; v < vectors; ++v) {
          // Nodes past the taps may never have been written.
          const Vec weight = load(point.weights[Dim - 1] + j + v * lanes);
          result += weight > 0 ? total[v] * weight : Vec{};
        }
      });
      values[which[done + p]] += box.height * sum(result);
    }
  }
}

template <int Dim>
void scatter_taps(const TapBox& box, const double* const* x, const std::uint32_t* which,
                  size_t count, const double* values) {
  PointTaps<Dim> point;
  for (size_t p = 0; p < count; ++p) {
    if (values[which[p]] == 0) continue;
    point.place(box, x, which[p]);
    for_tap_columns(box.taps, [&](size_t j, auto columns) BOCHNER_INLINED {
      constexpr size_t vectors = decltype(columns)::vectors;
      Vec line[vectors];
      for (size_t v = 0; v < vectors; ++v)
        line[v] = box.height * values[which[p]] * load(point.weights[Dim - 1] + j + v * lanes);
      const size_t taps = box.taps, stride = Dim > 1 ? box.stride[Dim > 2 ? 1 : 0] : 0;
      for (size_t i = 0; i < (Dim == 3 ? taps : 1); ++i) {
        double* row = point.first + i * box.stride[0] + j;
        const double outer = Dim == 3 ? point.weights[0][i] : 1;
        for (size_t r = 0; r < (Dim > 1 ? taps : 1); ++r, row += stride) {
          const double weight = Dim > 1 ? outer * point.weights[Dim > 2 ? 1 : 0][r] : 1;
          BOCHNER_UNROLL
          for (size_t v = 0; v < vectors; ++v)
            store(row + v * lanes, load(row + v * lanes) + weight * line[v]);
        }
      }
    });
  }
}

void gather_any(const TapBox& box, const double* const* x, const std::uint32_t* which, size_t count,
                double* values) {
  (box.dim == 1   ? gather_taps<1>
   : box.dim == 2 ? gather_taps<2>
                  : gather_taps<3>)(box, x, which, count, values);
}

void scatter_any(const TapBox& box, const double* const* x, const std::uint32_t* which,
                 size_t count, const double* values) {
  (box.dim == 1   ? scatter_taps<1>
   : box.dim == 2 ? scatter_taps<2>
                  : scatter_taps<3>)(box, x, which, count, values);
}

}  // namespace

const TapKernels gaussian_taps_table{gather_any, scatter_any};

}  // namespace bochner::simd::BOCHNER_ISA
