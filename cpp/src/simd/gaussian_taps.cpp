#include "simd/gaussian_taps.hpp"

#include "simd/elementary.hpp"

namespace bochner::simd::BOCHNER_ISA {
namespace {

BOCHNER_INLINE double cell_of(const TapBox& box, const double* const* x, int axis, size_t point) {
  return static_cast<double>(static_cast<std::int64_t>(x[axis][point] * box.scale[axis]));
}

/// A point's weights, and its first node. Those past the taps are 0.
template <int Dim>
struct PointTaps {
  alignas(64) double weights[Dim][TapBox::most_taps];
  double* first;

  BOCHNER_INLINE void place(const TapBox& box, const double* const* x, size_t point) {
    first = box.nodes;
    BOCHNER_UNROLL
    for (int k = 0; k < Dim; ++k) {
      first += static_cast<std::int64_t>(cell_of(box, x, k, point) - box.origin[k]) *
               (k + 1 < Dim ? box.stride[k] : 1);
      weigh(box, x, k, point);
    }
  }

  BOCHNER_INLINE void weigh(const TapBox& box, const double* const* x, int k, size_t point) {
    const double taps = static_cast<double>(box.taps), cell = cell_of(box, x, k, point);
    double past = x[k][point] * box.scale[k] - cell;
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
};

/// Points that differ only along the last axis, and whose taps there leave no gap.
template <int Dim>
struct TapLine {
  static constexpr size_t most_nodes = 256, most_points = 128;

  BOCHNER_INLINE TapLine(const TapBox& box, const double* const* x, const std::uint32_t* which,
                         size_t left) {
    const double start = cell_of(box, x, Dim - 1, which[0]), taps = static_cast<double>(box.taps);
    double last = start;
    for (offsets[0] = 0; points < smaller(left, most_points); ++points) {
      const size_t next = which[points];
      const double cell = cell_of(box, x, Dim - 1, next);
      if (x[0][next] != x[0][which[0]] || x[Dim - 2][next] != x[Dim - 2][which[0]] || cell < last ||
          cell > last + taps || cell - start + taps > most_nodes)
        break;
      last = cell;
      offsets[points] = static_cast<size_t>(cell - start);
    }
    nodes = offsets[points - 1] + box.taps;
  }

  size_t points = 1, nodes, offsets[most_points];
  alignas(64) double values[most_nodes + 2 * max_lanes];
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

/// The sums over all axes but the last, for some vectors of it from the node j.
template <int Dim, size_t Vectors>
BOCHNER_INLINE void sum_across(const TapBox& box, const PointTaps<Dim>& point, size_t j,
                               Vec* total) {
  for (size_t i = 0; i < (Dim == 3 ? box.taps : 1); ++i) {
    sum_tap_rows<Vectors>(point.first + i * box.stride[0] + j, box.stride[Dim - 2],
                          point.weights[Dim - 2], box.taps, Dim == 3 ? point.weights[0][i] : 1,
                          total);
  }
}

/// The transpose of that.
template <int Dim, size_t Vectors>
BOCHNER_INLINE void spread_across(const TapBox& box, const PointTaps<Dim>& point, size_t j,
                                  const Vec* line) {
  const size_t taps = box.taps, stride = Dim > 1 ? box.stride[Dim > 2 ? 1 : 0] : 0;
  for (size_t i = 0; i < (Dim == 3 ? taps : 1); ++i) {
    double* row = point.first + i * box.stride[0] + j;
    const double outer = Dim == 3 ? point.weights[0][i] : 1;
    for (size_t r = 0; r < (Dim > 1 ? taps : 1); ++r, row += stride) {
      const double weight = Dim > 1 ? outer * point.weights[Dim > 2 ? 1 : 0][r] : 1;
      BOCHNER_UNROLL
      for (size_t v = 0; v < Vectors; ++v)
        store(row + v * lanes, load(row + v * lanes) + weight * line[v]);
    }
  }
}

template <int Dim>
void gather_lines(const TapBox& box, const double* const* x, const std::uint32_t* which,
                  size_t count, double* values) {
  PointTaps<Dim> point;
  for (const std::uint32_t* end = which + count; which < end;) {
    TapLine<Dim> line(box, x, which, end - which);
    point.place(box, x, *which);
    store(line.values + line.nodes, Vec{});
    for_tap_columns(line.nodes, [&](size_t j, auto columns) BOCHNER_INLINED {
      constexpr size_t vectors = decltype(columns)::vectors;
      Vec total[vectors] = {};
      sum_across<Dim, vectors>(box, point, j, total);
      for (size_t v = 0; v < vectors; ++v) store(line.values + j + v * lanes, total[v]);
    });
    for (size_t p = 0; p < line.points; ++p, ++which) {
      if (p > 0) point.weigh(box, x, Dim - 1, *which);
      Vec result{};
      for (size_t j = 0; j < box.taps; j += lanes) {
        const Vec weight = load(point.weights[Dim - 1] + j);
        result += weight > 0 ? load(line.values + line.offsets[p] + j) * weight : Vec{};
      }
      values[*which] += box.height * sum(result);
    }
  }
}

template <int Dim>
void scatter_lines(const TapBox& box, const double* const* x, const std::uint32_t* which,
                   size_t count, const double* values) {
  PointTaps<Dim> point;
  for (const std::uint32_t* end = which + count; which < end;) {
    TapLine<Dim> line(box, x, which, end - which);
    const size_t first = *which;
    bool is_zero = true;
    for (size_t j = 0; j < line.nodes + lanes; j += lanes) store(line.values + j, Vec{});
    for (size_t p = 0; p < line.points; ++p, ++which) {
      if (values[*which] == 0) continue;
      is_zero = false;
      point.weigh(box, x, Dim - 1, *which);
      double* own = line.values + line.offsets[p];
      for (size_t j = 0; j < box.taps; j += lanes)
        store(own + j,
              load(own + j) + box.height * values[*which] * load(point.weights[Dim - 1] + j));
    }
    if (is_zero) continue;
    point.place(box, x, first);
    for_tap_columns(line.nodes, [&](size_t j, auto columns) BOCHNER_INLINED {
      constexpr size_t vectors = decltype(columns)::vectors;
      Vec part[vectors];
      for (size_t v = 0; v < vectors; ++v) part[v] = load(line.values + j + v * lanes);
      spread_across<Dim, vectors>(box, point, j, part);
    });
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
          sum_across<Dim, vectors>(box, point, j, total);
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
      spread_across<Dim, vectors>(box, point, j, line);
    });
  }
}

void gather_any(const TapBox& box, const double* const* x, const std::uint32_t* which, size_t count,
                double* values) {
  if (box.in_lines)
    return (box.dim == 2 ? gather_lines<2> : gather_lines<3>)(box, x, which, count, values);
  (box.dim == 1   ? gather_taps<1>
   : box.dim == 2 ? gather_taps<2>
                  : gather_taps<3>)(box, x, which, count, values);
}

void scatter_any(const TapBox& box, const double* const* x, const std::uint32_t* which,
                 size_t count, const double* values) {
  if (box.in_lines)
    return (box.dim == 2 ? scatter_lines<2> : scatter_lines<3>)(box, x, which, count, values);
  (box.dim == 1   ? scatter_taps<1>
   : box.dim == 2 ? scatter_taps<2>
                  : scatter_taps<3>)(box, x, which, count, values);
}

}  // namespace

const TapKernels gaussian_taps_table{gather_any, scatter_any};

}  // namespace bochner::simd::BOCHNER_ISA
