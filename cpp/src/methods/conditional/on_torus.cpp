#include "methods/conditional/on_torus.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "analysis/split/band_matrix.hpp"
#include "bochner/methods.hpp"
#include "methods/conditional/between_nodes.hpp"
#include "methods/conditional/periodic_field.hpp"
#include "methods/multiscale/multiscale.hpp"
#include "models/matrix.hpp"
#include "simd/arrays.hpp"
#include "support/fft.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// Shares of the allowed error. The white noise keeps the matrices definite.
constexpr double bands_share = 0.3, smooth_share = 0.25, white_share = 0.1, between_share = 0.25;

Domain in_cells(const Domain& grid) {
  return Domain::grid({grid.shape().begin(), grid.shape().begin() + grid.dim()});
}

class OnTorus : public Joint {
 public:
  OnTorus(const TorusPlan& plan, const JointSites& sites, const Execution& execution)
      : shape_(sites.targets.shape()), cover_(plan.cover), compact_(plan.bands.compact, 0) {
    const Context context(execution);
    const int dim = sites.targets.dim();
    const double allowed = plan.tolerance * plan.size;
    locate(sites);
    interpolation_.emplace(cover_.grid, points_);
    double error = plan.bands.error + rounding_allowance * plan.size;
    if (!plan.bands.smooth.empty()) error += set_up_smooth(plan, smooth_share * allowed, execution);
    white_ = sites.model.nugget();
    extra_size = points_.size() + (white_ > 0 ? cover_.grid.size() : 0);
    if (!plan.bands.compact.empty()) {
      const double lift = std::max(white_share * allowed - white_, 0.0);
      white_ += lift;
      field_.emplace(compact_, dim, plan.torus, white_, context.part(0, 0.1));
      if (!(field_->least_eigenvalue() > white_ / 2))
        refuse_multiscale("its short-range part is not definite on a torus");
      between_.emplace(*field_, compact_, dim, points_, white_, between_share * allowed,
                       context.part(0.1, 1));
      extra_size = points_.size() + field_->size();
      error += lift + between_->error();
    }
    report.method = "multiscale";
    report.stationary = sites.model.order() < 0;
    report.covariance_error = (report.stationary ? 1 : 2) * error / plan.size;
    report.details["embedding"] = "multiscale";
    report.details["torus"] = listed(plan.torus, dim);
  }

  void draw(const Noise& first, std::size_t count, const Window& window, Output out,
            double* at_data, const Context& context) const override {
    const std::size_t nodes = cover_.grid.size(), size = field_ ? field_->size() : nodes;
    for_field_batches(
        count, 2 * size, context, [&](std::size_t done, std::size_t many, const Context& step) {
          const Noise noise = first.advanced(done);
          const Buffer<double> whole(many * nodes);
          std::vector<double> off(many * points_.size());
          if (smooth_) {
            smooth_->engine().realize_many(noise, many, cover_.grid.whole(), Output(whole.data()),
                                           step.part(0, 0.1));
          } else {
            set_to_zero(whole.data(), whole.size(), step.part(0, 0));
          }
          for (std::size_t r = 0; r < many && smooth_; ++r)
            interpolation_->add(&whole[r * nodes], &off[r * points_.size()], step.part(0.1, 0.1));
          if (white_ > 0) add_rest(noise, many, whole.data(), off.data(), step.part(0.1, 1));
          for (std::size_t r = 0; r < many; ++r) {
            crop(&whole[r * nodes], cover_.grid.shape(), cover_.shifted(window),
                 out.advanced((done + r) * volume(window.count)));
            for (std::size_t i = 0; i < places_.size(); ++i) {
              at_data[(done + r) * places_.size() + i] = cover_.on_node[i] != 0
                                                             ? whole[r * nodes + places_[i]]
                                                             : off[r * points_.size() + places_[i]];
            }
          }
        });
  }

  void transpose(const double* values, const double* at_data, double* noise,
                 const Context& context) const override {
    std::vector<double> whole(cover_.grid.size()), off(points_.size());
    add_into(values, cover_.shifted({.count = shape_}), cover_.grid.shape(), whole.data());
    for (std::size_t i = 0; i < places_.size(); ++i)
      (cover_.on_node[i] != 0 ? whole : off)[places_[i]] += at_data[i];
    transpose_rest(whole, off, noise + own_size, context.part(0, 0.9));
    if (!smooth_) return;
    interpolation_->add_transposed(off.data(), whole.data());
    smooth_->engine().adjoint(whole.data(), noise, context.part(0.9, 1));
  }

 private:
  /// The data are sorted, so those at one location follow each other.
  void locate(const JointSites& sites) {
    for (std::size_t i = 0; i < sites.data.size(); ++i) {
      if (cover_.on_node[i] == 0 && (i == 0 || sites.data[i] != sites.data[i - 1]))
        points_.push_back(cover_.positions[i]);
      places_.push_back(cover_.on_node[i] != 0 ? cover_.node_of(i) : points_.size() - 1);
    }
  }

  /// Returns its error, which interpolation can magnify at both ends of a lag.
  double set_up_smooth(const TorusPlan& plan, double allowed, const Execution& execution) {
    const Model model(plan.bands.smooth, 0);
    const double gain = std::pow(1.9, 2 * cover_.grid.dim());
    const Vector diagonal{real(cover_.grid.shape()[0] - 1), real(cover_.grid.shape()[1] - 1),
                          real(cover_.grid.shape()[2] - 1)};
    const double size =
        model.order() < 0 ? model.variance() : largest_semivariance(model, diagonal);
    smooth_ = multiscale(model, in_cells(cover_.grid),
                         {std::clamp(allowed / (gain * size), 1e-12, 0.1)}, execution);
    own_size = smooth_->noise_size();
    return gain * size * smooth_->report().covariance_error.value();
  }

  /// The extra normals are those of the points, and then those of the nodes.
  void add_rest(const Noise& noise, std::size_t sets, double* whole, double* off,
                const Context& context) const {
    const std::size_t count = points_.size(), size = extra_size - count, nodes = cover_.grid.size();
    const Buffer<double> normals(sets * size), field(field_ ? size : 0),
        cropped(field_ ? nodes : 0);
    std::vector<double> left(sets * count), explained(sets * count);
    for (std::size_t r = 0; r < sets; ++r) {
      const Context step = context.part(0, 0.3).step(r, sets);
      double* own = &normals[r * size];
      extra_normals(noise.advanced(r), 0, count, &left[r * count], step.part(0, 0));
      extra_normals(noise.advanced(r), count, size, own, step.part(0, 0.2));
      if (field_) {
        const PeriodicField::Spectrum spectrum = field_->spectrum(own, step.part(0.2, 0.4));
        field_->synthesize(spectrum, 0.5, field.data(), step.part(0.4, 0.7));
        field_->synthesize(spectrum, -0.5, own, step.part(0.7, 1));
        crop(field.data(), field_->shape(), cover_.grid.whole(), Output(cropped.data()));
      }
      simd::arrays().add_scaled(field_ ? cropped.data() : own, field_ ? 1 : std::sqrt(white_),
                                nodes, whole + r * nodes);
    }
    if (field_ && between_) {
      field_->gather(points_, normals.data(), sets, explained.data(), context.part(0.3, 0.4));
      between_->draw(left.data(), sets, context.part(0.4, 1));
    }
    for (std::size_t e = 0; e < left.size(); ++e)
      off[e] += explained[e] + (field_ ? 1 : std::sqrt(white_)) * left[e];
  }

  void transpose_rest(const std::vector<double>& whole, const std::vector<double>& off,
                      double* normals, const Context& context) const {
    const std::size_t count = points_.size();
    std::fill_n(normals, extra_size, 0.0);
    if (!field_ || !between_) {
      simd::arrays().add_scaled(off.data(), std::sqrt(white_), count, normals);
      simd::arrays().add_scaled(whole.data(), std::sqrt(white_), extra_size - count,
                                normals + count);
      return;
    }
    std::ranges::copy(off, normals);
    between_->transpose(normals, context.part(0, 0.6));
    std::vector<double> spread(field_->size());
    field_->scatter(points_, off.data(), 1, spread.data(), context.part(0.6, 0.7));
    field_->synthesize(field_->spectrum(spread.data(), context.part(0.7, 0.8)), -0.5, spread.data(),
                       context.part(0.8, 0.8));
    double* own = normals + count;
    add_into(whole.data(), cover_.grid.whole(), field_->shape(), own);
    field_->synthesize(field_->spectrum(own, context.part(0.8, 0.9)), 0.5, own,
                       context.part(0.9, 1));
    simd::arrays().add_scaled(spread.data(), 1, spread.size(), own);
  }

  Shape shape_;
  Cover cover_;
  Model compact_;
  /// The distinct positions off the nodes, and each datum's number among them or the nodes.
  std::vector<Vector> points_;
  std::vector<std::size_t> places_;
  std::optional<Simulator> smooth_;
  std::optional<NodeInterpolation> interpolation_;
  double white_ = 0;
  std::optional<PeriodicField> field_;
  std::optional<BetweenNodes> between_;
};

}  // namespace

std::optional<TorusPlan> TorusPlan::of(const JointSites& sites, double size, double tolerance) {
  const Domain& grid = sites.targets;
  const int dim = grid.dim();
  const Cover padded(grid, sites.data, Cover::affordable(grid), TwoBands::half_taps);
  if (!padded.complete || padded.all_on_nodes()) return std::nullopt;
  const Shape& most = padded.grid.shape();
  const double allowed = (sites.model.order() < 0 ? 1 : 0.5) * tolerance * size;
  std::optional<TwoBands> bands = TwoBands::of(
      sites.model, grid, {real(most[0]), real(most[1]), real(most[2])}, bands_share * allowed);
  if (!bands) return std::nullopt;
  Cover cover = bands->smooth.empty() ? Cover(grid, sites.data, Cover::affordable(grid)) : padded;

  const Vector reach = PeriodicField::reach(Model(bands->compact, 0), dim);
  Shape torus{1, 1, 1};
  for (int k = 0; k < dim; ++k) {
    if (!(reach[k] < 1e9)) return std::nullopt;
    torus[k] = fast_size(cover.grid.shape()[k] + static_cast<std::size_t>(reach[k]) + 1);
  }
  if (64 * real_volume(torus) > memory_limit() / 2) return std::nullopt;
  double pairs = 0;
  for (const Component& term : bands->compact) {
    const Vector half = PeriodicField::reach(Model({term}, 0), dim);
    double within = std::array{1.0, std::numbers::pi / 4, std::numbers::pi / 6}[dim - 1];
    for (int k = 0; k < dim; ++k) within *= 2 * half[k] + (k + 1 == dim ? 20 : 1);
    pairs += within * real(std::ranges::count(cover.on_node, 0));
  }
  const double cost = 1000 * real_volume(torus) + 50 * pairs + 2e7;
  return TorusPlan{size, allowed / size, std::move(*bands), std::move(cover), torus, cost};
}

std::unique_ptr<Joint> TorusPlan::set_up(const JointSites& sites,
                                         const Execution& execution) const {
  return std::make_unique<OnTorus>(*this, sites, execution);
}

}  // namespace bochner
