#include "methods/conditional/conditional.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <iomanip>
#include <iterator>
#include <utility>
#include <vector>

#include "analysis/variable_product.hpp"
#include "bochner/methods.hpp"
#include "methods/conditional/cover.hpp"
#include "methods/conditional/variables.hpp"
#include "simd/arrays.hpp"
#include "support/memory.hpp"
#include "support/sites.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

constexpr double exact_error = 1e-10, default_error = 1e-6;

/// An error of the unconditional covariance enters the conditional one through the weights at both
/// ends of a lag. Those of the targets that were not sampled may be somewhat larger.
double amplification(const Kriging::Sensitivity& sensitivity) {
  return std::pow(1 + 1.5 * sensitivity.gains[0].gain, 2);
}

}  // namespace

Conditional::Conditional(std::shared_ptr<const Kriging> kriging,
                         const std::vector<Drawing>& drawings, const Execution& execution)
    : Engine(kriging->model().blend(), kriging->targets().domain), kriging_(std::move(kriging)) {
  const Context context(execution);
  const Observations& data = kriging_->data();
  const Coregionalization& model = kriging_->model();
  require(drawings.size() == model.terms().size(), "each term needs a method");
  variables = model.variables();
  const JointSites sites{model.blend(), domain, data.points};
  const std::optional<Kriging::Sensitivity> sensitivity = kriging_->sensitivity(context.part(0, 0));
  const bool knowable = sensitivity && kriging_->known().jitter == 0,
             exact = drawings[0].kind == Drawing::Kind::exact;
  const double size = model.is_plain() ? covariance_size(sites) : model.largest_variance();
  const double aim = !exact && (exactness_is_dear(sites) || kriging_->known().iterations > 0)
                         ? default_error
                         : exact_error;
  choose(drawings,
         knowable ? 0.7 * aim * sensitivity->unit / (size * amplification(*sensitivity)) : aim,
         execution);
  const Joint& joint = *joint_;
  for (std::size_t i = 0; i < data.size(); ++i) {
    if (data.error_variances[i] > 0) noisy_.push_back(i);
  }
  noise_size = joint.is_linear ? joint.own_size + joint.extra_size + noisy_.size() : 0;
  draws_windows = true;
  report = joint.report;
  report.details.erase("sampled_error");
  report.covariance_error.reset();
  if (knowable) report_error(*sensitivity, size, aim, context.part(1, 1));
  if (!report.exact() && joint.report.covariance_error)
    report.details["unconditional_error"] = *joint.report.covariance_error;
  may_stray_ = report.gaussian ? report.covariance_error.value_or(1) > 1e-3 && !joint.report.exact()
                               : !knowable || amplification(*sensitivity) > 100;
  if (exact && knowable && !report.exact()) {
    const std::string why = text("kriging's weights amplify the field's error to ",
                                 std::setprecision(2), report.covariance_error.value_or(infinity));
    throw EmbeddingError("no exact field: " + why +
                             ". The model is too smooth for data this close: add a Nugget, "
                             "give the data an error_variance, or use method='auto'",
                         false, {why});
  }
}

void Conditional::choose(const std::vector<Drawing>& drawings, double tolerance,
                         const Execution& execution) {
  const Coregionalization& model = kriging_->model();
  const Observations& data = kriging_->data();
  std::vector<Vector> locations = data.points;
  if (!model.is_plain()) {
    std::ranges::sort(locations);
    locations.erase(std::ranges::unique(locations).begin(), locations.end());
  }
  std::vector<std::unique_ptr<const Joint>> joints;
  for (std::size_t t = 0; t < drawings.size(); ++t) {
    ChosenJoint chosen = choose_joint({model.terms()[t].model, domain, locations}, drawings[t],
                                      tolerance, execution);
    choices_.push_back({chosen.joint->report.method, chosen.way, chosen.tolerance});
    joints.push_back(std::move(chosen.joint));
  }
  if (model.is_plain()) {
    joint_ = std::move(joints[0]);
    return;
  }
  VariableData places{data.variables, {}, locations.size()};
  for (const Vector& x : data.points)
    places.locations.push_back(std::ranges::lower_bound(locations, x) - locations.begin());
  joint_ = joint_of_variables(model, domain, std::move(joints), std::move(places));
}

/// The bound takes the worst sign for every entry. Where it misses the aim, columns of the true
/// error at the targets with the largest weights may tell better.
void Conditional::report_error(const Kriging::Sensitivity& sensitivity, double size, double aim,
                               const Context& context) {
  const Joint& joint = *joint_;
  const bool can_measure =
      joint.is_linear &&
      real(variables) * real_volume(domain.shape()) + real(joint.own_size) < 0x1p24;
  const auto measured = [&](const std::vector<std::size_t>& sites) {
    return column_error(sites, context) / sensitivity.unit;
  };
  if (!joint.report.covariance_error) {
    if (can_measure && !joint.doubtful_sites.empty())
      report.details["sampled_error"] = measured(joint.doubtful_sites);
    return;
  }
  const double own = std::max(*joint.report.covariance_error, 2e-16) * size / sensitivity.unit;
  double error = own * amplification(sensitivity);
  if (error + sensitivity.solver_error > aim && 9 * own + sensitivity.solver_error < error / 2 &&
      can_measure && *joint.report.covariance_error <= default_error) {
    std::vector<std::size_t> worst;
    for (std::size_t i = 0; i < std::min<std::size_t>(sensitivity.gains.size(), 4); ++i)
      worst.push_back(sensitivity.gains[i].site);
    error = std::min(error, 9 * own + 10 * measured(worst));
  }
  report.covariance_error = error + sensitivity.solver_error;
}

double Conditional::column_error(std::span<const std::size_t> sites, const Context& context) const {
  const Joint& joint = *joint_;
  const Observations& data = kriging_->data();
  const std::size_t count = data.size(), size = variables * domain.size(), sets = sites.size();
  // Each site less its prediction from the data is a contrast. The errors of its covariances with
  // the data and the targets, kriged as a field would be, are those of the column.
  std::vector<Vector> sources = data.points, everywhere = data.points;
  std::vector<Variable> source_variables(count), every_variable;
  std::ranges::copy(data.variables, source_variables.begin());
  every_variable = source_variables;
  for (Variable a = 0; a < variables; ++a) {
    std::ranges::copy(all_sites(domain), std::back_inserter(everywhere));
    every_variable.resize(everywhere.size(), a);
  }
  for (const std::size_t site : sites) {
    sources.push_back(everywhere[count + site]);
    source_variables.push_back(every_variable[count + site]);
  }
  std::vector<double> contrasts(sets * sources.size()), at_data(sets * count), fields(sets * size);
  std::vector<double> noise(joint.own_size + joint.extra_size);
  for (std::size_t s = 0; s < sets; ++s) {
    double *field = &fields[s * size], *contrast = &contrasts[s * sources.size()];
    field[sites[s]] = 1;
    kriging_->transpose(field, 1, contrast, context);
    std::transform(contrast, contrast + count, contrast, std::negate());
    contrast[count + s] = field[sites[s]];
    joint.transpose(field, contrast, noise.data(), context);
    joint.draw({.given = noise.data(), .size = noise.size()}, 1, domain.whole(), Output(field),
               &at_data[s * count], context);
  }
  std::vector<double> wanted(sets * everywhere.size());
  const double tolerance = real(count) * real(everywhere.size()) < 2e9 ? 0 : 1e-12;
  VariableProduct(kriging_->model(), data.dim, {everywhere, every_variable},
                  {sources, source_variables}, {tolerance, real(sets)}, context)
      .apply(contrasts.data(), sets, wanted.data(), context);
  for (std::size_t s = 0; s < sets; ++s) {
    simd::arrays().add_scaled(&wanted[s * everywhere.size()], -1, count, &at_data[s * count]);
    simd::arrays().add_scaled(&wanted[s * everywhere.size() + count], -1, size, &fields[s * size]);
  }
  std::ignore = kriging_->predict(
      {domain.whole(), at_data.data(), sets, Output(fields.data()), nullptr, false}, context);
  return largest_size(fields);
}

KrigingAccuracy Conditional::draw(const Noise& first, std::size_t count, const Window& window,
                                  Output out, const Context& context) const {
  const Joint& joint = *joint_;
  const Observations& data = kriging_->data();
  const std::size_t batch = ceil_div(1U << 24U, data.size());
  KrigingAccuracy accuracy;
  std::vector<double> errors(noisy_.size());
  for (std::size_t done = 0; done < count; done += batch) {
    const std::size_t many = std::min(batch, count - done);
    const Context step = context.step(done / batch, ceil_div(count, batch));
    const Output fields = out.advanced(done * variables * volume(window.count));
    const Buffer<double> at_data(many * data.size());
    joint.draw(first.advanced(done), many, window, fields, at_data.data(), step.part(0, 0.5));
    for (std::size_t r = 0; r < many && !noisy_.empty(); ++r) {
      joint.extra_normals(first.advanced(done + r), joint.extra_size, errors.size(), errors.data(),
                          step.part(0.5, 0.5));
      for (std::size_t j = 0; j < noisy_.size(); ++j)
        at_data[r * data.size() + noisy_[j]] +=
            std::sqrt(data.error_variances[noisy_[j]]) * errors[j];
    }
    accuracy.unreached = 0;  // each batch misses the same targets
    accuracy.include(
        kriging_->predict({window, at_data.data(), many, fields, nullptr}, step.part(0.5, 1)));
  }
  return accuracy;
}

void Conditional::realize(const Noise& noise, const Window& window, Output out,
                          const Context& context) const {
  realize_many(noise, 1, window, out, context);
}

void Conditional::realize_many(const Noise& first, std::size_t count, const Window& window,
                               Output out, const Context& context) const {
  std::ignore = draw(first, count, window, out, context);
}

void Conditional::adjoint(const double* values, double* noise, const Context& context) const {
  const Joint& joint = *joint_;
  std::vector<double> field(values, values + variables * domain.size()),
      weights(kriging_->data().size());
  kriging_->transpose(field.data(), 1, weights.data(), context.part(0, 0.5));
  for (double& weight : weights) weight = -weight;
  joint.transpose(field.data(), weights.data(), noise, context.part(0.5, 1));
  for (std::size_t j = 0; j < noisy_.size(); ++j)
    noise[joint.own_size + joint.extra_size + j] =
        std::sqrt(kriging_->data().error_variances[noisy_[j]]) * weights[noisy_[j]];
}

double Conditional::spread(const Window& window, Output field, const Context& context) const {
  if (!may_stray_) return 0;
  const double across = domain.is_grid() ? std::round(std::pow(64, 1.0 / domain.dim())) : 64;
  Window probes = window, within;
  for (int k = 0; k < 3; ++k) {
    within.step[k] = ceil_div(window.count[k], static_cast<std::size_t>(across));
    within.count[k] = probes.count[k] = ceil_div(window.count[k], within.step[k]);
    probes.step[k] *= within.step[k];
  }
  std::vector<double> means(variables * volume(probes.count)), variances(means.size());
  std::ignore =
      kriging_->predict({probes, nullptr, 1, Output(means.data()), variances.data()}, context);
  double misses = 0, expected = 0;
  field.visit([&](const auto* values) {
    for (std::size_t i = 0; i < means.size(); ++i) {
      const Shape at = unravel(i, within.count);
      const double value =
          values[(at[0] * within.step[0] * window.count[1] + at[1] * within.step[1]) *
                     window.count[2] +
                 at[2] * within.step[2]];
      if (std::isnan(means[i])) continue;
      misses += std::pow(value - means[i], 2);
      expected +=
          variances[i] + 1e-6 * kriging_->model().least_variance() + 1e-12 * means[i] * means[i];
    }
  });
  return expected > 0 ? misses / expected : 0;
}

}  // namespace bochner
