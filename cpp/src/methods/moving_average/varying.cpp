// A kernel that varies over the grid: each node blends the four nearest of a bank of stationary
// stencils, and the blend is rescaled to the variance. The bank keeps the model's roughness.

#include <cmath>
#include <map>
#include <numbers>
#include <set>

#include "methods/moving_average/filters.hpp"
#include "methods/moving_average/stencil_error.hpp"
#include "simd/stencil.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// Evenly spaced levels that span some values, and where each value lies among them.
struct Levels {
  double low = 0, step = 0;
  std::size_t intervals = 0;
  std::vector<double> values;

  Levels(std::vector<double> given, double widest_step) : values(std::move(given)) {
    if (values.empty()) return;
    const auto [least, most] = std::ranges::minmax(values);
    low = least;
    intervals = static_cast<std::size_t>(std::ceil((most - least) / widest_step));
    step = intervals > 0 ? (most - least) / real(intervals) : 0;
  }

  /// The level below a node's value, and the weight of the one above.
  [[nodiscard]] std::pair<std::size_t, double> locate(std::size_t node) const {
    if (intervals == 0) return {0, 0};
    const double at = (values[node] - low) / step, whole = std::floor(at + 1e-9);
    return {static_cast<std::size_t>(whole), at - whole < 1e-9 ? 0 : at - whole};
  }
};

struct Bank {
  using Index = std::pair<std::size_t, std::size_t>;
  Levels log_scale, angle;
  Shape nodes;
  std::map<Index, std::vector<Stencil>> stencils;

  /// A node's lowest entry, and the weights of that and the three beyond it.
  [[nodiscard]] std::pair<Index, std::array<double, 4>> blend(std::size_t node) const {
    const auto [i, u] = log_scale.locate(node);
    const auto [j, v] = angle.locate(node);
    return {{i, j}, {(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v}};
  }
  static Index corner(const Index& lowest, std::size_t c) {
    return {lowest.first + c % 2, lowest.second + c / 2};
  }
};

/// The sum of the products of a stencil's weights, within `radius`, with a row-major box around
/// `centre`.
double overlap(const Stencil& stencil, const Shape& radius, const double* centre,
               const Shape& box) {
  const Shape shape = stencil.shape();
  const double* own = &stencil.weights[stencil.weights.size() / 2] -
                      radius[0] * shape[1] * shape[2] - radius[1] * shape[2] - radius[2];
  const double* other = centre - radius[0] * box[1] * box[2] - radius[1] * box[2] - radius[2];
  double sum = 0;
  for (std::size_t j = 0; j <= 2 * radius[1]; ++j) {
    sum += simd::stencil().dot(own + j * shape[2], shape[1] * shape[2], other + j * box[2],
                               box[1] * box[2], 2 * radius[0] + 1, 2 * radius[2] + 1);
  }
  return sum;
}

class VaryingFilter : public Filter {
  struct Cluster {
    std::array<const Stencil*, 4> stencils{};
    std::array<std::array<double, 4>, 4> products{};
  };

 public:
  VaryingFilter(const std::shared_ptr<const Bank>& bank, std::size_t layer) : bank_(bank) {
    name = "direct, varying";
    tile = {64, 16, 64};
    for (const auto& [index, layers] : bank->stencils) {
      Cluster& cluster = clusters_[index];
      for (std::size_t c = 0; c < 4; ++c) {
        const auto found = bank->stencils.find(Bank::corner(index, c));
        if (found == bank->stencils.end() || layer >= found->second.size()) continue;
        const Stencil& own = *(cluster.stencils[c] = &found->second[layer]);
        always_gaussian = own.always_gaussian;
        for (int k = 0; k < 3; ++k) radius[k] = std::max(radius[k], own.radius[k]);
        for (std::size_t b = 0; b <= c; ++b) {
          const Stencil* other = cluster.stencils[b];
          if (other == nullptr) continue;
          const auto common = [&](int k) { return std::min(own.radius[k], other->radius[k]); };
          cluster.products[b][c] =
              overlap(own, {common(0), common(1), common(2)},
                      &other->weights[other->weights.size() / 2], other->shape());
        }
      }
    }
  }

  void apply(const CellNoise& noise, const Cell& first, const Shape& shape, const CellSink& sink,
             const Context& context) const override {
    const auto surrounding = surroundings(noise, first, shape, context);
    const Shape& box = surrounding.second;
    context.for_each(shape[0] * shape[1], [&](std::size_t r, int) {
      const std::size_t i0 = r / shape[1], i1 = r % shape[1];
      const Cell start{first[0] + signed_size(i0), first[1] + signed_size(i1), first[2]};
      const double* centre =
          &surrounding.first[((i0 + radius[0]) * box[1] + i1 + radius[1]) * box[2] + radius[2]];
      const std::size_t node = (start[0] * bank_->nodes[1] + start[1]) * bank_->nodes[2] + start[2];
      std::vector<double> line(shape[2]);
      for (std::size_t i = 0; i < shape[2]; ++i) line[i] = average(node + i, centre + i, box);
      sink.row(start, shape[2], line.data());
    });
  }

 private:
  [[nodiscard]] double average(std::size_t node, const double* centre, const Shape& box) const {
    const auto [lowest, weights] = bank_->blend(node);
    const Cluster& cluster = clusters_.at(lowest);
    double sum = 0, wanted = 0, variance = 0;
    for (std::size_t c = 0; c < 4; ++c) {
      if (weights[c] == 0 || cluster.stencils[c] == nullptr) continue;
      sum += weights[c] * overlap(*cluster.stencils[c], cluster.stencils[c]->radius, centre, box);
      wanted += weights[c] * cluster.products[c][c];
      for (std::size_t b = 0; b <= c; ++b)
        variance += (b < c ? 2 : 1) * weights[b] * weights[c] * cluster.products[b][c];
    }
    return variance > 0 ? sum * std::sqrt(wanted / variance) : 0;
  }

  std::shared_ptr<const Bank> bank_;
  std::map<Bank::Index, Cluster> clusters_;
};

/// The model with its scales multiplied, and turned counter-clockwise about the z axis.
Model adapted(const Model& model, double factor, double degrees) {
  const double cos = std::cos(degrees * std::numbers::pi / 180),
               sin = std::sin(degrees * std::numbers::pi / 180);
  std::vector<Component> components = model.components();
  for (Component& component : components) {
    for (Vector& row : component.metric) {
      if (component.dim > 0)
        row = {cos * row[0] - sin * row[1], sin * row[0] + cos * row[1], row[2]};
      for (double& entry : row) entry /= factor;
    }
  }
  return {components, model.nugget()};
}

std::shared_ptr<Bank> empty_bank(const Model& model, const Domain& grid,
                                 const MovingAverageOptions& options) {
  for (const auto* values : {&options.scale_factor, &options.angle}) {
    require(values->empty() || values->size() == grid.size(),
            "scale_factor and angle must have one value for each node");
  }
  std::vector<double> logs = options.scale_factor, angles = options.angle;
  for (double& factor : logs) {
    require(factor >= 1e-6 && factor <= 1e6, "scale_factor must be positive (1e-6 to 1e6), got ",
            factor);
    factor = std::log(factor);
  }
  double elongation = 1;
  for (const Component& component : model.components()) {
    const auto [least, most] = std::minmax(
        {length(component.metric[0]), length(component.metric[1]), length(component.metric[2])});
    elongation = std::max(elongation, most / least);
  }
  require(angles.empty() || elongation > 1,
          "angle has no effect on an isotropic model: give it two scales");
  for (const double degrees : angles)
    require(std::isfinite(degrees), "angle must be finite, got ", degrees);
  if (!angles.empty() && std::ranges::max(angles) - std::ranges::min(angles) > 360) {
    for (double& degrees : angles) degrees -= 360 * std::floor(degrees / 360);
  }
  // Between neighbours in the bank the kernel changes by about a tenth of its width.
  return std::make_shared<Bank>(Bank{{logs, 0.12},
                                     {angles, std::clamp(20 / elongation, 1.0, 10.0)},
                                     stencil_axes(grid).shape,
                                     {}});
}

/// The model at a place in the bank, counted in half steps.
LatticeModel model_at(const Bank& bank, const Bank::Index& halves, const Model& model,
                      const Domain& grid) {
  const auto level = [](const Levels& levels, std::size_t half_steps) {
    return levels.low + real(half_steps) / 2 * levels.step;
  };
  return {adapted(model, std::exp(level(bank.log_scale, halves.first)),
                  level(bank.angle, halves.second)),
          grid, stencil_axes(grid)};
}

/// The stencil that a VaryingFilter applies where it weighs these equally.
Stencil mean_stencil(const std::vector<const Stencil*>& parts, double weight) {
  Shape radius{};
  for (const Stencil* part : parts) {
    for (int k = 0; k < 3; ++k) radius[k] = std::max(radius[k], part->radius[k]);
  }
  Stencil mean(radius, "blend");
  const Shape box = mean.shape();
  double wanted = 0;
  for (const Stencil* part : parts) {
    const Shape shape = part->shape();
    for (std::size_t row = 0; row < shape[0] * shape[1]; ++row) {
      Shape at{row / shape[1], row % shape[1], 0};
      for (int k = 0; k < 3; ++k) at[k] += radius[k] - part->radius[k];
      double* to = &mean.weights[(at[0] * box[1] + at[1]) * box[2] + at[2]];
      for (std::size_t i = 0; i < shape[2]; ++i) to[i] += part->weights[row * shape[2] + i];
    }
    wanted += weight * part->energy();
  }
  const double energy = mean.energy(), factor = energy > 0 ? std::sqrt(wanted / energy) : 0;
  for (double& value : mean.weights) value *= factor;
  return mean;
}

/// The layers of a node at a place in the bank, counted in half steps.
std::vector<Stencil> stencils_at(const Bank& bank, const Bank::Index& halves) {
  const auto [i, j] = halves;
  std::vector<std::vector<const Stencil*>> layers;
  for (std::size_t c = 0; c < 4; ++c) {
    if (c % 2 > i % 2 || c / 2 > j % 2) continue;
    const std::vector<Stencil>& own = bank.stencils.at(Bank::corner({i / 2, j / 2}, c));
    layers.resize(std::max(layers.size(), own.size()));
    for (std::size_t layer = 0; layer < own.size(); ++layer) layers[layer].push_back(&own[layer]);
  }
  std::vector<Stencil> means;
  means.reserve(layers.size());
  for (const auto& parts : layers)
    means.push_back(mean_stencil(parts, 1 / real((1 + i % 2) * (1 + j % 2))));
  return means;
}

/// The corners and midpoints, in half steps, of the parts of the bank in which nodes lie.
std::set<Bank::Index> places_in_use(const Bank& bank) {
  std::set<Bank::Index> middles, places;
  for (std::size_t node = 0; node < volume(bank.nodes); ++node) {
    const auto [i, u] = bank.log_scale.locate(node);
    const auto [j, v] = bank.angle.locate(node);
    middles.insert({2 * i + (u > 0 ? 1 : 0), 2 * j + (v > 0 ? 1 : 0)});
  }
  for (const auto& [i, j] : middles) {
    for (std::size_t a = i - i % 2; a <= i + i % 2; ++a) {
      for (std::size_t b = j - j % 2; b <= j + j % 2; ++b) places.insert({a, b});
    }
  }
  return places;
}

/// Between two entries the error at a lag is nearly a parabola, which stays within 1.25 times the
/// largest of its values at the ends and the middle.
double kernel_error(const Bank& bank, const std::set<Bank::Index>& places, const Model& model,
                    const Domain& grid, const Context& context) {
  double error = 0, between_scales = 1, between_angles = 1;
  std::size_t done = 0;
  for (const Bank::Index& place : places) {
    const double at = real(done++) / real(places.size());
    error = std::max(error,
                     covariance_error(stencils_at(bank, place), model_at(bank, place, model, grid),
                                      bank.nodes, context.part(at, at)));
    if (place.first % 2 == 1) between_scales = 1.25;
    if (place.second % 2 == 1) between_angles = 1.25;
  }
  return error * between_scales * between_angles;
}

}  // namespace

std::pair<std::vector<std::unique_ptr<Filter>>, double> varying_filters(
    const Model& model, const Domain& grid, const MovingAverageOptions& options,
    const Context& context) {
  const std::shared_ptr<Bank> bank = empty_bank(model, grid, options);
  const std::set<Bank::Index> places = places_in_use(*bank);
  for (const auto& [i, j] : places) {
    if (i % 2 == 0 && j % 2 == 0) bank->stencils.try_emplace({i / 2, j / 2});
  }
  std::size_t layers = 0, done = 0;
  for (auto& [index, stencils] : bank->stencils) {
    const double at = 0.7 * real(done++) / real(bank->stencils.size());
    const LatticeModel lattice = model_at(*bank, {2 * index.first, 2 * index.second}, model, grid);
    stencils = make_stencils(lattice, grid.dim(), options.basis.kind != Basis::Kind::gaussian,
                             options.tolerance, context.part(at, at));
    layers = std::max(layers, stencils.size());
    if (done == bank->stencils.size() / 16 + 1) {
      std::size_t cells = 0;
      for (const Stencil& stencil : stencils) cells += stencil.weights.size();
      require_memory(sizeof(double) * real(bank->stencils.size() * cells), "the bank of kernels",
                     "narrow the range of scale_factor or angle, or raise the tolerance");
    }
  }
  std::vector<std::unique_ptr<Filter>> filters;
  filters.reserve(layers);
  for (std::size_t layer = 0; layer < layers; ++layer)
    filters.push_back(std::make_unique<VaryingFilter>(bank, layer));
  return {std::move(filters), kernel_error(*bank, places, model, grid, context.part(0.7, 1))};
}

}  // namespace bochner
