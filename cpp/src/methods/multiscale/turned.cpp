#include "methods/multiscale/turned.hpp"

#include <cmath>

#include "support/eigen.hpp"

namespace bochner {
namespace {

class CarriedLayer : public Layer {
 public:
  CarriedLayer(Kronecker carry, std::unique_ptr<Layer> coarse)
      : carry_(std::move(carry)), coarse_(std::move(coarse)), size_(volume(carry_.columns())) {
    for (BandMatrix& axis : carry_.axes) axis.fill();
    noise_size = coarse_->noise_size;
    cost = coarse_->cost + carry_.cost();
  }

  void add(const Noise& noise, std::size_t first, double* values,
           const Context& context) const override {
    const Buffer<double> work(size_ + carry_.scratch_size());
    set_to_zero(work.data(), size_, context.part(0, 0));
    coarse_->add(noise, first, work.data(), context.part(0, 0.8));
    carry_.add(work.data(), values, work.data() + size_, context.part(0.8, 1));
  }

  void transpose(const double* values, double* normals, const Context& context) const override {
    const Buffer<double> work(size_ + carry_.scratch_size());
    carry_.transpose(values, work.data(), work.data() + size_, context.part(0, 0.2));
    coarse_->transpose(work.data(), normals, context.part(0.2, 1));
  }

 private:
  Kronecker carry_;
  std::unique_ptr<Layer> coarse_;
  std::size_t size_;
};

/// For each axis a width, in nodes, such that a Gaussian of unit width is wider in every direction
/// than the one with these along the axes. It is 0 along those that are too narrow to coarsen.
Vector safe_widths(const LatticeTerm& term, double least) {
  Vector widths{};
  for (int k = 0; k < 3; ++k) {
    const double squared = dot(term.step[k], term.step[k]);
    widths[k] = squared > 0 && 1 / squared > least ? 1 / squared : 0;
  }
  std::vector<double> cosines(9);
  for (std::size_t e = 0; e < 9; ++e)
    cosines[e] = dot(term.step[e / 3], term.step[e % 3]) * std::sqrt(widths[e / 3] * widths[e % 3]);
  const double overlap = std::max(Eigensystem(cosines, 3).values[0], 1.0);
  for (double& width : widths) width /= overlap;
  return widths;
}

/// Steps in coordinates of the space that they span.
std::array<Vector, 3> within_span(const std::array<Vector, 3>& steps) {
  std::array<Vector, 3> basis{}, result{};
  for (int k = 0, rank = 0; k < 3; ++k) {
    if (steps[k] == Vector{}) continue;
    Vector rest = steps[k];
    for (int pass = 0; pass < 2 * rank; ++pass) {
      const double along = dot(rest, basis[pass % rank]);
      result[k][pass % rank] += along;
      rest = combine({rest, basis[pass % rank]}, {1, -along, 0});
    }
    result[k][rank] = length(rest);
    basis[rank] = combine({rest}, {result[k][rank] > 0 ? 1 / result[k][rank] : 0, 0, 0});
    ++rank;
  }
  return result;
}

}  // namespace

std::optional<TurnedPlan> TurnedPlan::of(const LatticeTerm& term, const Shape& nodes,
                                         std::span<const Gaussian> gaussians, double allowed,
                                         double most_nodes) {
  const int dim = Squeezed(nodes).dim;
  const std::size_t size = dim;
  std::vector<AxisGaussian> wide;
  for (const auto& [width, weight] : gaussians) wide.push_back({{width, width, width}, weight});
  const Taps taps = Taps::of_field(wide, allowed / dim);

  // The carry aliases no more than it would with narrower Gaussians along the grid's axes.
  const Vector widths = safe_widths(term, 2 * taps.least_width() / gaussians[0].width);
  std::vector<AxisGaussian> aligned = wide;
  for (AxisGaussian& gaussian : aligned)
    gaussian.width = combine({widths}, {gaussian.width[0], 0, 0});
  Kronecker carry{{BandMatrix(nodes[0]), BandMatrix(nodes[1]), BandMatrix(nodes[2])}};
  std::array<Vector, 3> step = within_span(term.step);
  std::vector<double> widening(size * size);
  double error = 0;
  for (int k = 0; k < 3; ++k) {
    const double spacing = std::sqrt(aligned[0].width[k] / taps.least_width());
    if (spacing < 1.1) continue;
    const BandMatrix axis(nodes[k], taps, spacing);
    if (axis.columns() >= nodes[k]) continue;
    carry.axes[k] = axis;
    error += taps.narrow(aligned, k, axis.spacing());
    step[k] = combine({step[k]}, {axis.spacing(), 0, 0});
    for (std::size_t e = 0; e < widening.size(); ++e)
      widening[e] += taps.spread * step[k][e / size] * step[k][e % size];
  }

  // What the carry adds to each Gaussian is diagonal along these axes, and is taken off first.
  const Eigensystem frame(widening, size);
  for (auto& [width, weight] : wide) {
    for (int k = 0; k < dim; ++k) {
      weight *= std::sqrt(width[k] / (width[k] - frame.values[k]));
      width[k] -= frame.values[k];
    }
  }
  Places places{dim};
  Vector origin{};
  for (int k = 0; k < 3; ++k) {
    Vector turned{};
    for (std::size_t e = 0; e < frame.vectors.size(); ++e)
      turned[e / size] += frame.vectors[e] * step[k][e % size];
    step[k] = turned;
    for (int i = 0; i < dim; ++i) {
      const double span = real(carry.columns()[k] - 1) * turned[i];
      origin[i] -= std::min(span, 0.0);
      places.extent[i] += std::abs(span);
    }
  }
  const double far = length(places.extent);
  for (const auto& [width, weight] : gaussians) error += weight * rounding_error(width, far);
  auto box = BoxPlan::of(dim, places.extent, real_volume(carry.columns()), std::move(wide), allowed,
                         most_nodes);
  if (!box) return std::nullopt;
  error += box->error;
  return TurnedPlan(carry, step, origin, places, std::move(*box), error);
}

std::unique_ptr<Layer> TurnedPlan::layer(const Context& context) const {
  const Shape nodes = carry_.columns();
  require_memory(8 * real_volume(nodes) * (frame_.dim + 2), "the multiscale method",
                 "use the spectral method");
  auto places = std::make_shared<Places>(frame_);
  for (int k = 0; k < frame_.dim; ++k) places->x[k].resize(volume(nodes));
  context.for_each(nodes[0] * nodes[1], [&](std::size_t row, int) {
    const std::size_t i0 = row / nodes[1], i1 = row % nodes[1];
    for (int k = 0; k < frame_.dim; ++k) {
      const double start = origin_[k] + real(i0) * step_[0][k] + real(i1) * step_[1][k];
      for (std::size_t i = 0; i < nodes[2]; ++i)
        places->x[k][row * nodes[2] + i] =
            std::clamp(start + real(i) * step_[2][k], 0.0, frame_.extent[k]);
    }
  });
  auto carried = std::make_unique<CarriedLayer>(carry_, box_layer(places, box_, context));
  carried->error = error_;
  return carried;
}

}  // namespace bochner
