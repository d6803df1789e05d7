// On a grid the narrow Gaussians of every term share a small circulant embedding with the terms
// that are no mixtures, and each term's wide Gaussians have a pyramid.

#include <cmath>

#include "analysis/split/mixture.hpp"
#include "methods/circulant/embedding.hpp"
#include "methods/lattice/gauge.hpp"
#include "methods/multiscale/multiscale.hpp"
#include "methods/multiscale/turned.hpp"
#include "support/eigen.hpp"
#include "support/fft.hpp"
#include "support/text.hpp"

namespace bochner {

/// Where a term is cut, and how its wide Gaussians are drawn.
struct TermPlan {
  std::size_t cut = 0;
  /// False if those below the cut are too small to matter.
  bool on_torus = true;
  std::optional<PyramidPlan> aligned;
  std::optional<TurnedPlan> turned;
  double cost = infinity;
};

namespace {

/// The nanoseconds that a node of a torus takes, and the shares of the allowed error.
constexpr double torus_cost = 14, torus_share = 0.5, pyramid_share = 0.4;

class TermPlanner {
 public:
  TermPlanner(const LatticeTerm& term, const Mixture& mixture, const Shape& nodes, bool aligned,
              double allowed)
      : term_(term), mixture_(mixture), nodes_(nodes), aligned_(aligned), allowed_(allowed) {}

  /// A higher cut needs a larger torus but coarser lattices.
  [[nodiscard]] TermPlan cheapest(double most_nodes) const {
    TermPlan best;
    for (std::size_t cut = mixture_.size() + 1; cut-- > 0;) {
      TermPlan plan{.cut = cut, .on_torus = matters(cut), .cost = 0};
      if (plan.on_torus) {
        const double torus = torus_nodes(cut);
        if (torus > most_nodes) continue;
        plan.cost = (aligned_ ? 1 : 1.4) * torus_cost * torus;
        // A lower cut that costs much less is still to come.
        if (plan.cost >= best.cost || (cut >= 4 && torus > 8 * torus_nodes(cut - 4) + 1e5))
          continue;
      }
      const double wide = plan_wide(plan, most_nodes);
      if (wide >= best.cost && best.cost < infinity) break;
      plan.cost += wide;
      if (plan.cost < best.cost) best = std::move(plan);
    }
    return best;
  }

 private:
  /// They matter unless they are within the tolerance, and far below the roughness of one cell.
  [[nodiscard]] bool matters(std::size_t cut) const {
    double rise = infinity;
    for (const Vector& step : term_.step) {
      if (step != Vector{}) rise = std::min(rise, mixture_.semivariogram(length(step)));
    }
    return mixture_.variance_below(cut) >
           std::clamp(1e-4 * rise, 1e-3 * allowed_, torus_share * allowed_);
  }

  [[nodiscard]] double torus_nodes(std::size_t cut) const {
    const double reach = mixture_.reach(cut, torus_share * allowed_ / 4);
    // Beyond the diameter the mixture is not known, unless it is all there.
    if (reach > term_.diameter(nodes_) / 1.25 && cut < mixture_.size()) return infinity;
    if (cut == mixture_.size() && term_.correlation->order() >= 0) return infinity;
    const Vector box = term_.box(reach);
    double count = 1;
    for (int k = 0; k < 3; ++k) {
      const double side = std::max(real(nodes_[k] - 1) + box[k], 2 * box[k]);
      if (side > 1e9) return infinity;
      if (nodes_[k] > 1) count *= real(fast_size(static_cast<std::size_t>(side) + 1));
    }
    return count;
  }

  /// Returns its cost.
  double plan_wide(TermPlan& plan, double most_nodes) const {
    const std::span<const Gaussian> wide = std::span(mixture_.gaussians()).subspan(plan.cut);
    if (wide.empty()) return 0;
    const double each = pyramid_share * allowed_ / (1.5 * real(wide.size()) + 4);
    if (!aligned_) {
      plan.turned = TurnedPlan::of(term_, nodes_, wide, each, most_nodes / 4);
      return plan.turned ? plan.turned->cost() : infinity;
    }
    std::vector<AxisGaussian> along_axes;
    for (const auto& [width, weight] : wide) {
      AxisGaussian& gaussian = along_axes.emplace_back(Vector{}, weight);
      for (int k = 0; k < 3; ++k)
        gaussian.width[k] = nodes_[k] > 1 ? width / dot(term_.step[k], term_.step[k]) : 0;
    }
    const PyramidPlan& pyramid = plan.aligned.emplace(nodes_, std::move(along_axes), each);
    return 2 * pyramid.most_normals > most_nodes ? infinity : pyramid.cost;
  }

  const LatticeTerm& term_;
  const Mixture& mixture_;
  Shape nodes_;
  bool aligned_;
  double allowed_;
};

/// No cut is worth making below this width.
double narrowest_width(const LatticeTerm& term, int dim) {
  std::vector<double> products(9);
  for (std::size_t e = 0; e < 9; ++e) products[e] = dot(term.step[e / 3], term.step[e % 3]);
  const std::vector<double> values = Eigensystem(products, 3).values;
  return 0.005 * std::max(values[dim - 1], 1e-40 * values[0]);
}

class GridEngine : public MultiscaleEngine {
 public:
  GridEngine(const Model& model, const Domain& grid, std::shared_ptr<const Engine> torus,
             std::unique_ptr<const Stack> pyramids, double error, double unit, double tolerance)
      : MultiscaleEngine(model, grid), torus_(std::move(torus)), pyramids_(std::move(pyramids)) {
    first_normal_ = torus_ ? torus_->noise_size : 0;
    noise_size = first_normal_ + pyramids_->noise_size;
    share_ = 1 - pyramids_->cost / (pyramids_->cost + torus_cost * real(first_normal_));
    describe_torus(torus_.get());
    certify(error, unit, tolerance);
  }

 private:
  void draw(const Noise& noise, double* values, const Context& context) const override {
    if (torus_) {
      torus_->realize(noise, domain.whole(), Output(values), context.part(0, share_));
    } else {
      set_to_zero(values, domain.size(), context.part(0, 0));
    }
    pyramids_->add(noise, first_normal_, values, context.part(share_, 1));
  }

  void transpose(const double* values, double* noise, const Context& context) const override {
    if (torus_) torus_->adjoint(values, noise, context.part(0, share_));
    pyramids_->transpose(values, noise + first_normal_, context.part(share_, 1));
  }

  std::shared_ptr<const Engine> torus_;
  std::unique_ptr<const Stack> pyramids_;
  std::size_t first_normal_ = 0;
  /// The torus's part of the time.
  double share_ = 0;
};

}  // namespace

struct GridPlan::Parts {
  Model model;
  Domain grid;
  MultiscaleOptions options;
  /// What the error is measured against, and how much of it an entry of the covariance may have.
  double unit = 0, allowed = 0;
  std::vector<Component> embedded;
  std::vector<TermPlan> terms;
  /// The error that is known before set-up.
  double error = 0, cost = 0;
  /// Under extreme turned scales a box around the grid is mostly empty, and points cost less.
  bool as_points = false;
};

GridPlan::GridPlan(const Model& model, const Domain& grid, const MultiscaleOptions& options) {
  require_simulable(model, grid);
  auto parts = std::make_unique<Parts>(model, grid, options);
  const Squeezed axes(grid.shape());
  const bool intrinsic = model.order() == 0;
  parts->unit = Gauge(LatticeModel(model, grid, axes), axes.shape, intrinsic).unit();
  parts->allowed =
      (intrinsic ? 0.47 : 0.97) * (options.tolerance - 3 * rounding_allowance) * parts->unit;
  const double most_nodes = options.max_memory.value_or(memory_limit() / 4) / 8;
  if (1.5 * real(grid.size()) > most_nodes)
    refuse_multiscale(text("a whole field needs ", format_bytes(12 * real(grid.size())), ", over ",
                           format_bytes(8 * most_nodes)),
                      true);
  bool all_mixtures = true;
  for (const Component& component : model.components()) {
    if (component.variance == 0) continue;
    const LatticeModel lattice(Model({component}, 0), grid, axes);
    const LatticeTerm& term = lattice.terms[0];
    const double diameter = term.diameter(axes.shape);
    // Where a remainder ends, the mixture's error is a step, which must leave its spectrum
    // positive.
    const double accuracy =
        1e-3 * options.tolerance * accuracy_share(model, component, parts->unit);
    std::optional<Mixture> mixture;
    if (axes.dim > 0)
      mixture = Mixture::of(component, narrowest_width(term, axes.dim), diameter, accuracy);
    if (!mixture || mixture->size() == 0) {
      all_mixtures = false;
      parts->embedded.push_back(component);
      parts->cost += torus_cost * real(grid.size());
      continue;
    }
    const double allowed = parts->allowed / real(model.components().size());
    TermPlan plan =
        TermPlanner(term, *mixture, axes.shape, lattice.even(), allowed).cheapest(most_nodes);
    if (!(plan.cost < infinity)) {
      parts->cost = infinity;
      continue;
    }
    if (plan.cut == mixture->size() && plan.on_torus) {
      parts->embedded.push_back(component);
    } else if (plan.on_torus) {
      // The step at the support must be too small to make eigenvalues negative.
      const double level = 1e-5 * allowed;
      Component rest = component;
      rest.correlation =
          mixture->remainder(plan.cut, std::min(mixture->reach(plan.cut, level), 1.1 * diameter));
      rest.variance = mixture->variance_below(plan.cut);
      parts->embedded.push_back(rest);
      parts->error += mixture->error() + level;
    } else {
      parts->error += mixture->error() + mixture->variance_below(plan.cut);
    }
    parts->cost += plan.cost;
    parts->terms.push_back(std::move(plan));
  }
  // With its set-up, and for points that lie as awkwardly as such nodes do.
  const double scattered = 1e8 + 8 * cost_per_site(grid.dim()) * real(grid.size());
  parts->as_points = all_mixtures && parts->cost > scattered &&
                     bytes_per_site(grid.dim()) * real(grid.size()) <= 8 * most_nodes;
  if (parts->as_points) parts->cost = scattered;
  if (!(parts->cost < infinity))
    refuse_multiscale("its lattices would not fit in " + format_bytes(8 * most_nodes), true);
  parts_ = std::move(parts);
}

GridPlan::~GridPlan() = default;

bool GridPlan::splits() const {
  return parts_->as_points || std::ranges::any_of(parts_->terms, [](const TermPlan& plan) {
           return plan.aligned || plan.turned;
         });
}

double GridPlan::equivalent_torus() const { return parts_->cost / torus_cost; }

Simulator GridPlan::set_up(double max_torus, const Execution& execution) const {
  const auto& [model, grid, options, unit, allowed, embedded, terms, known_error, cost, as_points] =
      *parts_;
  if (as_points) return multiscale_at_points(model, grid, options, patient_row, execution);
  const Context context(execution);
  auto pyramids = std::make_unique<Stack>();
  double error = known_error;
  const auto push = [&](std::unique_ptr<Layer> layer) {
    error += layer->error;
    pyramids->push(std::move(layer));
  };
  for (const TermPlan& plan : terms) {
    if (plan.aligned) push(std::make_unique<Pyramid>(*plan.aligned));
    if (plan.turned) push(plan.turned->layer(context.part(0, 0)));
  }
  std::shared_ptr<const Engine> torus;
  if (!embedded.empty() || model.nugget() > 0) {
    const Model rest(embedded, model.nugget());
    const Squeezed axes(grid.shape());
    const bool intrinsic = rest.order() == 0;
    // Its own error is relative to this, and if it is intrinsic, already that of a semivariance.
    const double own =
        Gauge(LatticeModel(rest, grid, axes), axes.shape, intrinsic).unit() / (intrinsic ? 2 : 1);
    const double tolerance = std::min(std::max(allowed - error, 0.01 * allowed) / own, 0.5);
    try {
      torus = circulant_engine(
          rest, grid,
          {.tolerance = tolerance, .max_memory = options.max_memory, .max_torus = max_torus},
          context);
    } catch (const EmbeddingError& failure) {
      std::string why =
          "the part that is too narrow for lattices, or no mixture of Gaussians, has no embedding";
      if (!failure.tried().empty()) why += " (" + failure.tried().back() + ")";
      refuse_multiscale(why, failure.nothing_fits);
    }
    error += own * torus->report.covariance_error.value();
  }
  return Simulator(std::make_shared<GridEngine>(model, grid, torus, std::move(pyramids), error,
                                                unit, options.tolerance));
}

}  // namespace bochner
