#include "analysis/split/pyramid.hpp"

#include <cmath>

namespace bochner {
namespace {

/// The interpolation from the coarsest lattice that resolves these Gaussians. Axes that would
/// hardly shrink stay as they are.
Kronecker coarsest_carry(const Shape& nodes, const AxisGaussian& narrowest, const Taps& taps) {
  Kronecker carry{{BandMatrix(nodes[0]), BandMatrix(nodes[1]), BandMatrix(nodes[2])}};
  for (int k = 0; k < 3; ++k) {
    const double spacing = std::sqrt(narrowest.width[k] / taps.least_width());
    if (spacing < 1.3) continue;
    const BandMatrix axis(nodes[k], taps, spacing);
    if (real(axis.columns()) < 0.8 * real(nodes[k])) carry.axes[k] = axis;
  }
  return carry;
}

}  // namespace

PyramidPlan::PyramidPlan(Shape nodes, std::vector<AxisGaussian> gaussians, double allowed) {
  const double dim = std::max(1, Squeezed(nodes).dim);
  std::erase_if(gaussians, [&](const AxisGaussian& gaussian) {
    error += gaussian.weight < allowed ? gaussian.weight : 0;
    return gaussian.weight < allowed;
  });
  levels.push_back({nodes});
  for (std::size_t i = 0; i < gaussians.size(); ++i) {
    const std::span<AxisGaussian> rest = std::span(gaussians).subspan(i);
    while (true) {
      const Taps taps = Taps::of_field(rest, allowed / dim);
      const Kronecker carry = coarsest_carry(nodes, rest[0], taps);
      const double shrunk = real_volume(carry.columns()) / real_volume(nodes);
      // An interpolation costs about as much as one Gaussian.
      if (shrunk > (rest.size() > 2 ? 0.35 : 0.15)) break;
      for (int k = 0; k < 3; ++k) {
        if (!carry.axes[k].is_identity()) error += taps.narrow(rest, k, carry.axes[k].spacing());
      }
      nodes = carry.columns();
      cost += carry.cost() + real_volume(nodes);
      levels.back().carry = carry;
      levels.push_back({nodes});
    }
    const auto& [width, weight] = rest[0];
    Kronecker& source = levels.back().sources.emplace_back();
    double relative = 0;
    for (int k = 0; k < 3; ++k)
      source.axes[k] = BandMatrix::root(nodes[k], width[k], allowed / dim / weight, relative);
    source.factor = std::sqrt(weight);
    error += weight * std::expm1(relative);
    most_normals = std::max(most_normals, real_volume(source.columns()));
    cost += source.cost() + normal_cost * real_volume(source.columns());
  }
}

Pyramid::Pyramid(PyramidPlan plan) : levels_(std::move(plan.levels)) {
  error = plan.error;
  cost = plan.cost;
  const auto size = [&](std::size_t l) {
    return l < levels_.size() ? volume(levels_[l].nodes) : 0;
  };
  odd_size_ = size(1);
  lattices_size_ = odd_size_ + size(2);
  std::size_t scratch = 0;
  for (PyramidPlan::Level& level : levels_) {
    for (BandMatrix& axis : level.carry.axes) axis.fill();
    scratch = std::max(scratch, level.carry.scratch_size());
    for (Kronecker& source : level.sources) {
      for (BandMatrix& axis : source.axes) axis.fill();
      noise_size += volume(source.columns());
      scratch = std::max(scratch, volume(source.columns()) + source.scratch_size());
    }
  }
  work_size_ = lattices_size_ + scratch;
}

void Pyramid::add(const Noise& noise, std::size_t first, double* values,
                  const Context& context) const {
  const Workspace::Loan loan = workspace_.borrow(work_size_ * sizeof(double));
  double *work = reinterpret_cast<double*>(loan->data()), *scratch = work + lattices_size_;
  // The normals are numbered from the finest level, which comes last here.
  std::size_t end = noise_size;
  for (std::size_t l = levels_.size(); l-- > 0;) {
    const auto& [nodes, sources, carry] = levels_[l];
    const auto progress = [&] {
      const double done = 1 - real(end) / std::max(real(noise_size), 1.0);
      return context.part(done, done);
    };
    double* own = l == 0 ? values : work + place(l);
    if (l > 0) set_to_zero(own, volume(nodes), progress());
    if (l + 1 < levels_.size()) carry.add(work + place(l + 1), own, scratch, progress());
    for (auto source = sources.rbegin(); source != sources.rend(); ++source) {
      const std::size_t count = volume(source->columns());
      draw_normals(noise, first + end - count, count, scratch, progress());
      source->add(scratch, own, scratch + count, progress());
      end -= count;
    }
  }
}

void Pyramid::transpose(const double* values, double* normals, const Context& context) const {
  const Workspace::Loan loan = workspace_.borrow(work_size_ * sizeof(double));
  double *work = reinterpret_cast<double*>(loan->data()), *scratch = work + lattices_size_;
  std::size_t done = 0;
  const auto progress = [&] {
    return context.part(real(done) / std::max(real(noise_size), 1.0),
                        real(done) / std::max(real(noise_size), 1.0));
  };
  for (std::size_t l = 0; l < levels_.size(); ++l) {
    const double* own = l == 0 ? values : work + place(l);
    for (const Kronecker& source : levels_[l].sources) {
      source.transpose(own, normals + done, scratch, progress());
      done += volume(source.columns());
    }
    if (l + 1 < levels_.size())
      levels_[l].carry.transpose(own, work + place(l + 1), scratch, progress());
  }
}

}  // namespace bochner
