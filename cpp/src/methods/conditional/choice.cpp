#include "methods/conditional/choice.hpp"

#include <algorithm>
#include <array>
#include <exception>
#include <vector>

#include "bochner/methods.hpp"
#include "methods/conditional/on_torus.hpp"
#include "methods/multiscale/multiscale.hpp"
#include "models/correlation.hpp"
#include "models/matrix.hpp"
#include "support/memory.hpp"
#include "support/sites.hpp"

namespace bochner {
namespace {

/// In nanoseconds of one core: what "auto" will spend on the set-up and ten fields.
constexpr double patient_torus = 2e11;

class JointChoice {
 public:
  JointChoice(const JointSites& sites, const Drawing& drawing, const Execution& execution)
      : sites_(sites), drawing_(drawing), execution_(execution) {}

  [[nodiscard]] std::vector<Way> ways(double tolerance) const {
    if (drawing_.way) return {*drawing_.way};
    const Domain& targets = sites_.targets;
    if (!targets.is_grid()) return {Way::together};
    const Cover cover(targets, sites_.data, Cover::affordable(targets));
    const double count = real_volume(targets.shape()) + real(sites_.data.size());
    if (cover.all_on_nodes()) {
      if (real_volume(cover.grid.shape()) < 0x1p18 + 50 * count)
        return {Way::lattice, Way::together};
      return {Way::together, Way::lattice};
    }
    std::vector<Way> ways{Way::together};
    const bool automatic = drawing_.kind == Drawing::Kind::automatic;
    if (const std::optional<TorusPlan> plan = torus_plan(tolerance);
        plan && (!automatic || plan->cost < patient_torus))
      ways.insert(plan->cost < cost_together(count) ? ways.begin() : ways.end(), Way::torus);
    if (automatic && cover.complete) ways.push_back(Way::lattice);
    return ways;
  }

  [[nodiscard]] std::unique_ptr<Joint> build(Way way, double tolerance) const {
    const SetUp method = [&](const Domain& domain) {
      if (drawing_.kind == Drawing::Kind::given) return drawing_.method(domain);
      if (drawing_.kind == Drawing::Kind::multiscale)
        return multiscale(sites_.model, domain, {tolerance}, execution_);
      return exact(sites_.model, domain,
                   {.at_any_cost = drawing_.kind == Drawing::Kind::exact, .tolerance = tolerance},
                   execution_);
    };
    if (way == Way::anywhere) return joint_anywhere(sites_, method);
    if (way == Way::together) {
      if (real_volume(sites_.targets.shape()) * 200 > memory_limit())
        refuse_multiscale("the nodes are too many to be taken as points", true);
      return joint_together(sites_, method);
    }
    if (way != Way::torus)
      return joint_on_lattice(sites_, method, way == Way::tiled_lattice, execution_);
    const std::optional<TorusPlan> plan = torus_plan(tolerance);
    if (!plan)
      refuse_multiscale("a torus around the grid and the data would not fit in memory", true);
    return plan->set_up(sites_, execution_);
  }

 private:
  [[nodiscard]] std::optional<TorusPlan> torus_plan(double tolerance) const {
    return TorusPlan::of(sites_, covariance_size(sites_), tolerance);
  }

  /// As for TorusPlan. At points a compact term costs each pair within its range.
  [[nodiscard]] double cost_together(double count) const {
    double each = 0;
    for (const Component& term : sites_.model.components()) {
      double within = 0;
      if (term.correlation->support() < infinity) {
        within = 30;
        for (int k = 0; k < sites_.targets.dim(); ++k) {
          Vector step{};
          step[k] = sites_.targets.spacing(k);
          within *= 1 + 1.7 * term.correlation->support() / length(term.scaled(step));
        }
      }
      each += std::max(cost_per_site(sites_.targets.dim()), within);
    }
    return std::min(13 * each * count, count * count * (8 + count / 80));
  }

  const JointSites& sites_;
  const Drawing& drawing_;
  const Execution& execution_;
};

}  // namespace

double covariance_size(const JointSites& sites) {
  if (sites.model.order() < 0) return sites.model.variance();
  Box box;
  for (const Vector& x : sites.data) box.include(x);
  const std::size_t last = sites.targets.size() - 1;
  for (std::size_t i = 0; i <= last;
       i += sites.targets.is_grid() ? std::max<std::size_t>(last, 1) : 1)
    box.include(site_at(sites.targets, i));
  const double largest = largest_semivariance(sites.model, box.extent());
  return largest > 0 ? largest : sites.model.variance();
}

bool exactness_is_dear(const JointSites& sites) {
  const Domain& targets = sites.targets;
  return targets.is_grid() &&
         real_volume(targets.shape()) > std::array{0x1p18, 0x1p16, 1e4}[targets.dim() - 1] &&
         !Cover(targets, sites.data, Cover::affordable(targets)).all_on_nodes();
}

ChosenJoint choose_joint(const JointSites& sites, const Drawing& drawing, double tolerance,
                         const Execution& execution) {
  constexpr double usual = MultiscaleOptions{}.tolerance;
  const bool aims =
      drawing.kind == Drawing::Kind::automatic || drawing.kind == Drawing::Kind::exact;
  std::vector<double> tolerances{aims ? std::clamp(tolerance, 1e-12, 1e-7) : drawing.tolerance};
  // A bound that is out of reach may still be met in fact, which is then measured.
  if (aims && tolerances[0] < usual) tolerances.push_back(usual);
  const JointChoice choice(sites, drawing, execution);
  std::exception_ptr first_failure;
  for (const Way way : choice.ways(tolerances[0])) {
    for (const double each : tolerances) {
      try {
        return {choice.build(way, each), way, each};
      } catch (const EmbeddingError&) {
        if (!first_failure) first_failure = std::current_exception();
      }
    }
  }
  std::rethrow_exception(first_failure);
}

}  // namespace bochner
