#include "methods/moving_average/stencil.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "methods/moving_average/stencil_error.hpp"
#include "models/correlation.hpp"
#include "support/fft.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// Convolving takes some 20 times a stencil's bytes, and measuring it 16 times its cells.
constexpr double most_cells = 4e7;
constexpr const char* instead = "use the circulant or the spectral method";

Shape whole_cells(const Vector& half) {
  require((2 * half[0] + 1) * (2 * half[1] + 1) * (2 * half[2] + 1) < 8 * most_cells,
          "the kernel of this model would be too many cells wide (", 2 * std::ranges::max(half),
          "): raise the tolerance, or ", instead);
  const auto cells = [&](int k) { return static_cast<std::size_t>(half[k] * (1 + 1e-9)); };
  return {cells(0), cells(1), cells(2)};
}

Vector lag_of(std::size_t cell, const Stencil& stencil) {
  const Shape at = unravel(cell, stencil.shape());
  const auto lag = [&](int k) { return real(at[k]) - real(stencil.radius[k]); };
  return {lag(0), lag(1), lag(2)};
}

void rescale(Stencil& stencil, double variance) {
  const double factor = std::sqrt(variance / stencil.energy());
  require(std::isfinite(factor), "the kernel is 0 in every cell: make the grid finer, or ",
          instead);
  for (double& weight : stencil.weights) weight *= factor;
}

/// Sums a kernel over points, in batches, since it may be a Python function.
class KernelSums {
 public:
  KernelSums(const RadialKernel& kernel, const LatticeTerm& term) : kernel_(kernel), term_(term) {}

  void add(const Vector& lag, double weight, double& total) {
    const double r = 2 * length(combine(term_.step, lag));
    if (r > 1 + 1e-9) return;  // the rim belongs to the kernel
    radii_.push_back(std::clamp(r, 1e-30, 1.0));
    targets_.emplace_back(weight, &total);
    if (radii_.size() == 8192) flush();
  }

  /// The mean over a cube around `lag`, from `parts` points along each axis. A cube that holds the
  /// centre is divided again, for the kernel may be singular there.
  void add_mean(const Vector& lag, double side, std::size_t parts, double weight, double& total) {
    const auto count = [&](int k) { return term_.step[k] == Vector{} ? 1 : parts; };
    const Shape shape{count(0), count(1), count(2)};
    for (std::size_t i = 0; i < volume(shape); ++i) {
      const Shape at = unravel(i, shape);
      Vector point = lag;
      for (int k = 0; k < 3; ++k)
        point[k] += side * (real(2 * at[k] + 1) - real(shape[k])) / real(2 * shape[k]);
      if (point != Vector{}) {
        add(point, weight / real_volume(shape), total);
      } else if (side > 1e-9) {
        add_mean(point, side / real(parts), 9, weight / real_volume(shape), total);
      }
    }
  }

  void flush() {
    if (!radii_.empty()) kernel_.profile(radii_);
    for (std::size_t i = 0; i < radii_.size(); ++i)
      *targets_[i].second += targets_[i].first * radii_[i];
    radii_.clear();
    targets_.clear();
  }

 private:
  const RadialKernel& kernel_;
  const LatticeTerm& term_;
  std::vector<double> radii_;
  std::vector<std::pair<double, double*>> targets_;
};

/// The share of the variance that must be white noise, for second differences over one cell to be
/// as large as the model's on average.
double missing_roughness(const Stencil& stencil, const LatticeTerm& term) {
  const Shape shape = stencil.shape();
  const double energy = stencil.energy();
  double produced = 0, wanted = 0;  // what correlation takes off the mean square of white noise
  for (int k = 0; k < 3; ++k) {
    const std::size_t stride = k == 0 ? shape[1] * shape[2] : k == 1 ? shape[2] : 1;
    for (std::size_t lag = 1; lag <= 2 && shape[k] > 1; ++lag) {
      const double weight = lag == 1 ? 8 : -2;
      for (std::size_t i = 0; i < stencil.weights.size(); ++i) {
        if (i / stride % shape[k] >= lag)
          produced += weight * stencil.weights[i] * stencil.weights[i - lag * stride];
      }
      wanted += weight * energy * term.correlation->value(real(lag) * length(term.step[k]));
    }
  }
  return produced > wanted ? std::min(1 - wanted / produced, 0.999) : 0;
}

/// A model's own kernel on the cells. Returns with it the variance that is left for white noise:
/// the cell means of a singular kernel miss what varies within the cell, and with it the roughness.
std::pair<Stencil, double> own_stencil(const RadialKernel& kernel, const LatticeTerm& term,
                                       const Context& context) {
  Vector half = term.box(0.5);
  require(std::ranges::max(half) * (1 + 1e-9) >= (kernel.at_nodes ? 1 : 0.5),
          "the kernel is under one cell wide on each side (", 2 * std::ranges::max(half),
          " cells across): make the grid finer, or use the circulant method");
  for (double& side : half) side += kernel.at_nodes || side == 0 ? 0 : 0.5;
  Stencil stencil(whole_cells(half), kernel.at_nodes ? "values at the nodes" : "cell means");
  const double fine = std::pow(4e6 / real(stencil.weights.size()), 1.0 / kernel.dim);
  const auto parts = static_cast<std::size_t>(std::min(fine, 20.0)) | 1U;
  KernelSums sums(kernel, term);
  for (std::size_t cell = 0; cell < stencil.weights.size(); ++cell) {
    context.checkpoint(0);
    if (kernel.at_nodes) {
      sums.add(lag_of(cell, stencil), 1, stencil.weights[cell]);
    } else {
      sums.add_mean(lag_of(cell, stencil), 1, parts, 1, stencil.weights[cell]);
    }
  }
  sums.flush();
  std::array near_centre{1e-12, 1e-6};
  kernel.profile(near_centre);
  const bool singular = std::abs(near_centre[0]) > 1.5 * std::abs(near_centre[1]);
  const double kept = singular ? 1 - missing_roughness(stencil, term) : 1;
  rescale(stencil, kept * term.variance);
  return {stencil, (1 - kept) * term.variance};
}

/// The half-widths of the box outside which every term has fallen below `level`, or if `for_good`,
/// stays below it.
Vector reach_box(const LatticeModel& model, double level, bool for_good = false) {
  Vector box{};
  for (const LatticeTerm& term : model.terms) {
    const Correlation& correlation = *term.correlation;
    box =
        larger(box, term.box(for_good ? correlation.final_reach(level) : correlation.reach(level)));
  }
  return box;
}

/// The inverse transform of the root of the model's spectrum on the lattice, cut to a multiple of
/// `box`, outside which the model is taken to be negligible.
Stencil root_stencil(const LatticeModel& model, const Vector& box, double tolerance,
                     const Context& context) {
  const auto cells = [&](double factor) {
    const auto half = [&](int k) { return box[k] > 0 ? std::ceil(factor * box[k]) : 0; };
    return whole_cells({half(0), half(1), half(2)});
  };
  Shape tried{};
  double factor = 0.4;
  for (int doublings = 0;; ++doublings) {
    const double widest = std::ldexp(1.3, doublings);
    TorusArray root = model.first_row(fast_sides(cells(1.2 * widest), 2), true, context);
    root.transform(context);
    std::transform(root.line(0), root.line(root.lines()), root.line(0),
                   [](double x) { return std::sqrt(std::max(x, 0.0)); });
    root.transform(context);
    while (factor <= widest) {
      const Shape reach = cells(std::exchange(factor, 1.13 * factor));
      if (std::exchange(tried, reach) == reach) continue;
      Stencil stencil(tried, "spectral root");
      const Shape shape = stencil.shape();
      require(real_volume(shape) < most_cells && (factor < 13.5 || real_volume(shape) < 1e5),
              "no kernel of a useful size has an error of at most ", tolerance,
              " for this model: raise the tolerance, or ", instead);
      std::vector<double> line(shape[0]);
      for (std::size_t n = 0; n < shape[1] * shape[2]; ++n) {
        root.read(-signed_size(tried[0]), signed_size(n / shape[2]) - signed_size(tried[1]),
                  signed_size(n % shape[2]) - signed_size(tried[2]), shape[0], line.data());
        for (std::size_t i = 0; i < shape[0]; ++i)
          stencil.weights[i * shape[1] * shape[2] + n] = line[i];
      }
      rescale(stencil, model.at({}));
      if (good_enough(stencil, model, cells(1), tolerance, context)) return stencil;
    }
  }
}

/// A correlation that returns gets a kernel that holds all its peaks. Where there is none of a
/// useful size it gets that of the first peak, and the report says what this leaves out.
Stencil root_stencil(const LatticeModel& model, double tolerance, const Context& context) {
  const Vector first = reach_box(model, tolerance / 4), all = reach_box(model, tolerance / 4, true);
  if (all != first && (2 * all[0] + 1) * (2 * all[1] + 1) * (2 * all[2] + 1) < most_cells / 10) {
    try {
      if (all[0] > 0) return root_stencil(model, all, tolerance, context);
      Stencil line = root_stencil(with_axis_first(model, 2), {all[2], 0, 0}, tolerance, context);
      std::swap(line.radius[0], line.radius[2]);
      return line;
    } catch (const std::invalid_argument&) {  // NOLINT(bugprone-empty-catch)
    }
  }
  return root_stencil(model, first, tolerance, context);
}

Stencil white_noise(double variance) {
  Stencil stencil(Shape{}, "white noise");
  stencil.weights[0] = std::sqrt(variance);
  return stencil;
}

}  // namespace

Squeezed stencil_axes(const Domain& grid) {
  Squeezed axes({1, 1, 1});
  axes.dim = grid.dim();
  axes.axis = axes.dim == 1   ? std::array{-1, -1, 0}
              : axes.dim == 2 ? std::array{0, -1, 1}
                              : std::array{0, 1, 2};
  for (int k = 0; k < 3; ++k) axes.shape[k] = axes.axis[k] < 0 ? 1 : grid.shape()[axes.axis[k]];
  return axes;
}

Shape fast_sides(const Shape& radius, std::size_t factor) {
  const auto side = [&](int k) { return radius[k] > 0 ? fast_size(factor * radius[k] + 4) : 1; };
  return {side(0), side(1), side(2)};
}

LatticeModel with_axis_first(LatticeModel model, int axis) {
  for (LatticeTerm& term : model.terms) std::swap(term.step[0], term.step[axis]);
  return model;
}

Stencil::Stencil(const Shape& radius, std::string kind)
    : radius(radius), weights(volume(shape())), kind(std::move(kind)) {}

double Stencil::energy() const {
  return std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0);
}

TorusArray Stencil::spectrum(const Shape& torus, bool even, const Context& context) const {
  TorusArray values(torus, even);
  const Shape sides = shape();
  const auto cell = [&](int k, std::size_t j) { return (j + radius[k]) % torus[k]; };
  values.for_lines(context, [&](std::size_t number, std::size_t j1, std::size_t j2, int) {
    double* line = values.line(number);
    std::fill_n(line, values.extent()[0], 0.0);
    if (cell(1, j1) >= sides[1] || cell(2, j2) >= sides[2]) return;
    for (std::size_t i = even ? radius[0] : 0; i < sides[0]; ++i) {
      line[i >= radius[0] ? i - radius[0] : i + torus[0] - radius[0]] =
          weights[(i * sides[1] + cell(1, j1)) * sides[2] + cell(2, j2)];
    }
  });
  values.transform(context);
  return values;
}

std::vector<Stencil> make_stencils(const LatticeModel& model, int dim, bool with_basis,
                                   double tolerance, const Context& context) {
  std::vector<Stencil> stencils;
  LatticeModel rest = model;
  rest.terms.clear();
  // A basis would give the nugget the law of one cell, which depends on the spacing.
  if (with_basis && model.nugget > 0) {
    stencils.push_back(white_noise(std::exchange(rest.nugget, 0)));
    stencils.back().kind = "Gaussian nugget";
    stencils.back().always_gaussian = true;
  }
  for (const LatticeTerm& term : model.terms) {
    const auto kernel = term.correlation->kernel();
    if (!kernel || kernel->dim != dim || !(with_basis || kernel->at_nodes)) {
      rest.terms.push_back(term);
      continue;
    }
    auto [stencil, white] = own_stencil(*kernel, term, context);
    stencils.push_back(std::move(stencil));
    rest.nugget += white;
  }
  if (!rest.terms.empty()) {
    const double range = std::ranges::max(reach_box(model, 0.05));
    require(range >= 0.5, "the kernel is under one cell wide (the range is ", range,
            " cells): make the grid finer, or use the circulant method");
    stencils.push_back(root_stencil(rest, tolerance, context));
  } else if (rest.nugget > 0) {
    stencils.push_back(white_noise(rest.nugget));
  }
  return stencils;
}

}  // namespace bochner
