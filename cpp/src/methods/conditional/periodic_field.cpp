#include "methods/conditional/periodic_field.hpp"

#include <algorithm>
#include <cmath>

#include "models/correlation.hpp"
#include "simd/arrays.hpp"
#include "simd/stencil.hpp"
#include "support/synthesis.hpp"

namespace bochner {
namespace {

std::size_t wrapped(std::ptrdiff_t index, std::size_t size) {
  const std::ptrdiff_t rest = index % signed_size(size);
  return static_cast<std::size_t>(rest < 0 ? rest + signed_size(size) : rest);
}

std::ptrdiff_t rounded_up(double x) { return static_cast<std::ptrdiff_t>(std::ceil(x)); }

}  // namespace

template <class T>
std::array<T, 3> PeriodicField::laid_out(const std::array<T, 3>& axes, T unused) const {
  if (dim_ == 3) return axes;
  return {dim_ == 2 ? axes[0] : unused, unused, axes[dim_ - 1]};
}

Shape PeriodicField::transform_shape() const { return dim_ == 1 ? shape_ : layout_; }

/// Along an axis, the ellipsoid reaches as far as that row of the inverse metric is long.
Vector PeriodicField::reach(const Model& compact, int dim) {
  Vector half{};
  for (const Component& term : compact.components()) {
    const auto& [a, b, c] = term.metric;
    const std::array<Vector, 3> adjugate{cross(b, c), cross(c, a), cross(a, b)};
    for (int k = 0; k < dim; ++k) {
      const double row =
          length({adjugate[0][k], adjugate[1][k], adjugate[2][k]}) / std::abs(dot(a, adjugate[0]));
      half[k] = std::max(half[k], row * term.correlation->support());
    }
  }
  return half;
}

PeriodicField::PeriodicField(const Model& compact, int dim, const Shape& shape, double white,
                             const Context& context)
    : dim_(dim),
      shape_(shape),
      layout_(laid_out<std::size_t>(shape, 1)),
      reach_(laid_out(reach(compact, dim), 0.0)) {
  for (const Component& term : compact.components()) {
    terms_.push_back(
        {term, laid_out<Vector>(
                   {term.scaled({1, 0, 0}), term.scaled({0, 1, 0}), term.scaled({0, 0, 1})}, {})});
  }
  std::vector<double> column(size());
  const Vector origin{};
  const double one = 1;
  column[0] = white;
  scatter({&origin, 1}, &one, 1, column.data(), context.part(0, 0.5));
  const Spectrum eigenvalues = spectrum(column.data(), context.part(0.5, 1));
  roots_ = Buffer<double>(eigenvalues.size());
  for (std::size_t i = 0; i < roots_.size(); ++i) {
    least_ = std::min(least_, eigenvalues[i].real());
    roots_[i] = std::sqrt(std::max(eigenvalues[i].real(), 0.0));
  }
}

PeriodicField::Spectrum PeriodicField::spectrum(const double* values,
                                                const Context& context) const {
  const Shape shape = transform_shape();
  const std::size_t half = shape[2] / 2 + 1;
  Spectrum result(shape[0] * shape[1] * half);
  analyze(
      shape, shape, values,
      [&](std::size_t k1, std::size_t k2, const std::complex<double>* column) {
        std::copy_n(column, shape[0], &result[(k1 * half + k2) * shape[0]]);
      },
      context);
  return result;
}

void PeriodicField::synthesize(const Spectrum& spectrum, double power, double* out,
                               const Context& context) const {
  const Shape shape = transform_shape();
  const Synthesis<double> synthesis{shape, shape};
  const Buffer<std::byte> work(static_cast<std::size_t>(synthesis.work_bytes()));
  const double scale = 1 / real(size());
  synthesis.run(
      [&](std::size_t k1, std::size_t k2, std::complex<double>* column, int) {
        const std::size_t first = (k1 * (shape[2] / 2 + 1) + k2) * shape[0];
        for (std::size_t i = 0; i < shape[0]; ++i) {
          const double root = roots_[first + i];
          column[i] = spectrum[first + i] *
                      (power > 0 ? scale * root : scale / (power < -0.5 ? root * root : root));
        }
      },
      [=](std::size_t offset, const double* values, std::size_t count) {
        std::copy_n(values, count, out + offset);
      },
      work.data(), context);
}

template <class Body>
void PeriodicField::for_runs(const Vector& point, std::ptrdiff_t plane, const Body& body) const {
  std::array<double, 1024 + simd::max_lanes> values;
  for (const auto& [term, steps] : terms_) {
    const double squared_step = dot(steps[2], steps[2]),
                 squared_support = std::pow(term.correlation->support(), 2);
    for (std::ptrdiff_t line = rounded_up(point[1] - reach_[1]);
         static_cast<double>(line) <= point[1] + reach_[1]; ++line) {
      // The lag to the place on the line that is level with the point, and the chord around it.
      const Vector lag = combine(
          steps, {static_cast<double>(plane) - point[0], static_cast<double>(line) - point[1], 0});
      const double middle = -dot(lag, steps[2]) / squared_step;
      const double squared_half =
          middle * middle + (squared_support - dot(lag, lag)) / squared_step;
      if (squared_half <= 0) continue;
      const std::ptrdiff_t end = rounded_up(point[2] + middle + std::sqrt(squared_half));
      const std::size_t row =
          (wrapped(plane, layout_[0]) * layout_[1] + wrapped(line, layout_[1])) * layout_[2];
      for (std::ptrdiff_t node = rounded_up(point[2] + middle - std::sqrt(squared_half));
           node < end;) {
        const std::size_t place = wrapped(node, layout_[2]);
        const std::size_t count =
            std::min<std::size_t>({static_cast<std::size_t>(end - node), layout_[2] - place, 1024});
        simd::arrays().line_lengths(lag.data(), steps[2].data(),
                                    static_cast<double>(node) - point[2], count, values.data());
        term.correlation->evaluate({values.data(), count});
        body(row + place, std::span<const double>(values.data(), count), term.variance);
        node += signed_size(count);
      }
    }
  }
}

void PeriodicField::scatter(std::span<const Vector> points, const double* weights, std::size_t sets,
                            double* fields, const Context& context) const {
  const auto across = [&](const Vector& x) { return dim_ > 1 ? x[0] : 0; };
  const std::ptrdiff_t period = signed_size(layout_[0]),
                       lowest = rounded_up(across(points.front()) - reach_[0]);
  const std::ptrdiff_t highest = rounded_up(across(points.back()) + reach_[0]);
  context.for_each(layout_[0], [&](std::size_t own, int) {
    for (std::ptrdiff_t plane = lowest + signed_size(own); plane <= highest; plane += period) {
      const auto level = static_cast<double>(plane);
      auto point = std::ranges::lower_bound(points, level - reach_[0], {}, across);
      for (; point != points.end() && across(*point) <= level + reach_[0]; ++point) {
        if ((point - points.begin()) % 64 == 0) context.checkpoint(real(own) / real(layout_[0]));
        const double* weight = weights + (point - points.begin());
        for_runs(laid_out(*point, 0.0), plane,
                 [&](std::size_t node, std::span<const double> run, double variance) {
                   for (std::size_t s = 0; s < sets; ++s)
                     simd::arrays().add_scaled(run.data(), variance * weight[s * points.size()],
                                               run.size(), fields + s * size() + node);
                 });
      }
    }
  });
}

void PeriodicField::gather(std::span<const Vector> points, const double* fields, std::size_t sets,
                           double* out, const Context& context) const {
  std::fill_n(out, sets * points.size(), 0.0);
  // Points that follow each other share planes, which so stay in the cache.
  context.for_blocks(points.size(), 32, [&](std::size_t first, std::size_t count, int) {
    const std::ptrdiff_t highest =
        rounded_up(laid_out(points[first + count - 1], 0.0)[0] + reach_[0]);
    for (std::ptrdiff_t plane = rounded_up(laid_out(points[first], 0.0)[0] - reach_[0]);
         plane <= highest; ++plane) {
      context.checkpoint(real(first) / real(points.size()));
      for (std::size_t i = first; i < first + count; ++i) {
        const Vector point = laid_out(points[i], 0.0);
        if (std::abs(static_cast<double>(plane) - point[0]) > reach_[0]) continue;
        for_runs(point, plane, [&](std::size_t node, std::span<const double> run, double variance) {
          for (std::size_t s = 0; s < sets; ++s)
            out[s * points.size() + i] +=
                variance *
                simd::stencil().dot(run.data(), 0, fields + s * size() + node, 0, 1, run.size());
        });
      }
    }
  });
}

}  // namespace bochner
