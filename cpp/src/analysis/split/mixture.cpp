#include "analysis/split/mixture.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "support/eigen.hpp"
#include "support/special.hpp"

namespace bochner {
namespace {

/// Gauss's rule for the measure on these nodes. Its error is about the mass times the product of
/// `gain(k) * beta_k^2` over the recurrence, and it grows until that is `negligible`.
template <class Gain>
std::vector<Node> gauss_rule(const std::vector<Node>& measure, double negligible, Gain gain) {
  double mass = 0;
  for (const Node& node : measure) mass += node.weight;
  if (!(mass > 0)) return {};
  std::vector<double> alpha, beta, previous(measure.size()), current;
  current.reserve(measure.size());
  for (const Node& node : measure) current.push_back(std::sqrt(node.weight / mass));
  for (double error = mass; error > negligible || alpha.empty();) {
    if (4 * alpha.size() + 4 > 3 * measure.size() || alpha.size() > 24) return measure;
    double mean = 0, squares = 0;
    for (std::size_t i = 0; i < measure.size(); ++i) mean += measure[i].x * current[i] * current[i];
    for (std::size_t i = 0; i < measure.size(); ++i) {
      previous[i] =
          (measure[i].x - mean) * current[i] - (beta.empty() ? 0 : beta.back()) * previous[i];
      squares += previous[i] * previous[i];
    }
    alpha.push_back(mean);
    beta.push_back(std::sqrt(squares));
    for (double& entry : previous) entry /= beta.back();
    std::swap(previous, current);
    error *= gain(real(alpha.size())) * squares;
  }
  const std::size_t size = alpha.size();
  std::vector<double> jacobi(size * size);
  for (std::size_t i = 0; i < size; ++i) {
    jacobi[i * size + i] = alpha[i];
    if (i > 0) jacobi[i * size + i - 1] = jacobi[(i - 1) * size + i] = beta[i - 1];
  }
  const Eigensystem system(jacobi, size);
  std::vector<Node> rule;
  rule.reserve(size);
  for (std::size_t i = 0; i < size; ++i)
    rule.push_back({system.values[i], mass * std::pow(system.vectors[i * size], 2)});
  return rule;
}

/// Fewer Gaussians with the same semivariogram up to `diameter`. Those wider than that are nearly
/// polynomials in 1 / width, so a few stand for any number of them.
Gaussians condensed(const Gaussians& all, double diameter, double negligible, bool only_wide) {
  const double wide = diameter * diameter / 4;
  Gaussians few;
  for (auto first = all.begin(); first != all.end();) {
    const double top = first->width < wide ? std::min(first->width * 20, wide) : infinity;
    const auto last = std::find_if(first, all.end(), [=](auto& g) { return g.width >= top; });
    std::vector<Node> measure;
    if (top < infinity && only_wide) {
      few.insert(few.end(), first, last);
    } else if (top < infinity) {
      for (auto g = first; g != last; ++g)
        measure.push_back({std::log(g->width / first->width), g->weight});
      for (const Node& node : gauss_rule(measure, negligible, [](double) { return 0.3; }))
        few.push_back({first->width * std::exp(node.x), node.weight});
    } else {
      for (auto g = first; g != last; ++g)
        measure.push_back({wide / g->width, g->weight * wide / g->width});
      const auto gain = [](double k) { return 1 / (2 * k * (2 * k + 1)); };
      for (const Node& node : gauss_rule(measure, negligible, gain)) {
        const double rate = std::max(node.x, measure.back().x);
        few.push_back({wide / rate, node.weight / rate});
      }
    }
    first = last;
  }
  std::ranges::sort(few, {}, &Gaussian::width);
  return few;
}

class Remainder : public TabulatedCorrelation {
 public:
  Remainder(std::function<double(double)> function, double support, double tolerance)
      : TabulatedCorrelation({0}, tolerance), function_(std::move(function)), support_(support) {}

  [[nodiscard]] double value(double x) const override { return x > 0 ? function_(x) : 1; }
  void evaluate(std::span<double> x) const override {
    // The table must not see the step at the support.
    std::array<bool, 256> beyond{};
    for (std::size_t first = 0; first < x.size(); first += beyond.size()) {
      const std::span<double> part = x.subspan(first, std::min(beyond.size(), x.size() - first));
      for (std::size_t i = 0; i < part.size(); ++i) {
        beyond[i] = part[i] >= support_;
        part[i] = std::min(part[i], support_);
      }
      TabulatedCorrelation::evaluate(part);
      for (std::size_t i = 0; i < part.size(); ++i) part[i] = beyond[i] ? 0 : part[i];
    }
  }
  [[nodiscard]] double support() const override { return support_; }

 private:
  std::function<double(double)> function_;
  double support_;
};

}  // namespace

std::optional<Mixture> Mixture::of(const Component& term, double narrowest, double diameter,
                                   double accuracy) {
  narrowest = std::min(narrowest, diameter * diameter / 1e3);
  // The table's pieces, and with them the check below, reach a little beyond the last lag.
  diameter *= 1.15;
  const double step =
      std::numbers::pi * std::numbers::pi / std::log(20 / std::clamp(accuracy, 3e-14, 1e-3));
  const auto all =
      term.correlation->gaussians({std::log(narrowest), 2 * std::log(diameter) + 36, step});
  if (const double support = term.correlation->support(); !all && support < infinity)
    return Mixture(term, support);
  if (!all) return std::nullopt;
  // An intrinsic term has no scale, so its narrow Gaussians matter however light they are.
  const bool intrinsic = term.correlation->order() >= 0;
  const double unit = intrinsic ? -term.correlation->value(diameter) : 1;
  Gaussians gaussians = condensed(*all, diameter, 0.03 * accuracy * unit, intrinsic);
  for (Gaussian& gaussian : gaussians) gaussian.weight *= term.variance;
  return Mixture(term, std::move(gaussians), std::sqrt(4 * 40 * narrowest), diameter);
}

Mixture::Mixture(const Component& term, double support)
    : term_(term), variances_{term.variance}, floor_(support) {}

Mixture::Mixture(Component term, Gaussians gaussians, double floor, double diameter)
    : term_(std::move(term)), gaussians_(std::move(gaussians)), floor_(floor) {
  const double unlisted = std::max(rest(0, floor), 0.0);
  // Between probes the error of a trapezoid rule cannot rise by more than a quarter.
  const auto probes = static_cast<int>(std::log(diameter / floor) / 0.06) + 1;
  for (int i = 0; i <= probes; ++i) {
    const double x = floor * std::pow(diameter / floor, static_cast<double>(i) / probes);
    error_ = std::max(error_, 1.25 * std::abs(rest(0, x) - unlisted));
  }
  variances_ = {unlisted};
  for (const Gaussian& gaussian : gaussians_)
    variances_.push_back(variances_.back() + gaussian.weight);
  if (term_.correlation->order() >= 0) return;
  // What is constant over the domain comes last, as a Gaussian too wide to vary.
  const double constant = term_.variance - variances_.back();
  if (constant > 1e-14 * term_.variance) {
    const double widest = gaussians_.empty() ? 0 : gaussians_.back().width;
    gaussians_.push_back({std::max(1e17 * diameter * diameter, widest), constant});
    variances_.push_back(term_.variance);
  } else {
    error_ += std::abs(constant);
  }
}

double Mixture::semivariogram(double x) const {
  const Correlation& correlation = *term_.correlation;
  return term_.variance * ((correlation.order() < 0 ? 1 : 0) - correlation.value(x));
}

double Mixture::rest(std::size_t cut, double x) const {
  double total = semivariogram(x);
  for (const auto& [width, weight] : std::span(gaussians_).subspan(cut)) {
    const double exponent = x * x / (4 * width);
    total += weight * (exponent > 40 ? -1 : std::expm1(-exponent));
  }
  return total;
}

double Mixture::reach(std::size_t cut, double level) const {
  const auto above = [&](double x) {
    double total = 0;
    for (std::size_t j = cut; j > 0 && x * x < 240 * gaussians_[j - 1].width; --j)
      total += gaussians_[j - 1].weight * std::exp(-x * x / (4 * gaussians_[j - 1].width));
    return total > level;
  };
  if (!above(floor_)) return floor_;
  double low = floor_, high = std::sqrt(240 * gaussians_[cut - 1].width);
  while (high > 1.002 * low) (above(std::sqrt(low * high)) ? low : high) = std::sqrt(low * high);
  return high;
}

SharedCorrelation Mixture::remainder(std::size_t cut, double support, bool always_cut) const {
  const double variance = variances_[cut];
  if (!always_cut && cut == size() && term_.correlation->order() < 0) return term_.correlation;
  // Its values are differences of numbers as large as this.
  const double size =
      term_.correlation->order() < 0 ? term_.variance : semivariogram(reach(cut, 0));
  return std::make_shared<Remainder>(
      [self = *this, cut, variance](double x) { return 1 - self.rest(cut, x) / variance; }, support,
      1e-13 * size / variance);
}

}  // namespace bochner
