#include "models/correlation.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "simd/scoring.hpp"
#include "support/geometry.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

struct Family {
  std::vector<std::string> parameters;
  Registration::Factory factory;
};

/// Never destroyed: other threads may still make models when the process exits.
std::map<std::string, Family>& families() {
  static auto& registered = *new std::map<std::string, Family>;
  return registered;
}

}  // namespace

Registration::Registration(const char* family, std::initializer_list<const char*> parameters,
                           Factory factory) {
  families()[family] = {{parameters.begin(), parameters.end()}, factory};
}

SharedCorrelation make_correlation(const std::string& family, const Parameters& parameters) {
  const auto found = families().find(family);
  if (found == families().end()) {
    std::string known;
    for (const auto& entry : families()) known += entry.first + ", ";
    require(false, "unknown model '", family, "'; the models are ", known, "and Nugget");
  }
  const std::vector<std::string>& names = found->second.parameters;
  for (const auto& given : parameters) {
    require(std::ranges::count(names, given.first) > 0, family, " has no parameter '", given.first,
            "'");
  }
  std::vector<double> values;
  for (const std::string& name : names) {
    require(parameters.contains(name), family, " needs the parameter '", name, "'");
    values.push_back(parameters.at(name));
  }
  return found->second.factory(values);
}

double in_range(const char* name, double value, double low, double high) {
  require(value > low && value <= high, name, " must be greater than ", low, " and at most ", high,
          ", got ", value);
  return value;
}

double Correlation::value(double x) const {
  evaluate({&x, 1});
  return x;
}

void Correlation::slopes(std::span<const double> x, const double* values, double* out) const {
  constexpr double step = 2e-4;  // rounding harms a fit far more than a smooth error does
  simd::scoring().linear_change(1 + step, 0, 0, x.data(), nullptr, nullptr, nullptr, false,
                                x.size(), out);
  evaluate({out, x.size()});
  simd::scoring().difference_quotients(x.data(), values, step, x.size(), out);
}

double Correlation::roughness() const {
  // The shortest lag at which the variogram still has seven digits.
  double x = 0x1p-30;
  while (x < 1 && value(0) - value(x) < 1e-9) x *= 2;
  const double exponent = std::log2((value(0) - value(2 * x)) / (value(0) - value(x)));
  return exponent < 2 ? std::max(std::round(exponent * 1e4) / 1e4, 0.0) : 2;
}

double Correlation::spectral_density(double omega, int dim) const {
  const auto values = [this](std::span<double> x) { evaluate(x); };
  return radial_transform(values, support(), omega, dim);
}

Sampler Correlation::sampler(int dim, std::span<const double> solved) const {
  return solved.empty() ? nullptr : shell_mixture(dim, solved);
}

double Correlation::reach(double level, double precision) const {
  if (order() >= 0) return infinity;
  // The probes beyond x keep a zero crossing from passing for the end.
  const auto beyond = [&](double x) {
    return x >= support() || (std::abs(value(x)) <= level && std::abs(value(1.13 * x)) <= level &&
                              std::abs(value(1.57 * x)) <= level);
  };
  double low = 1, high = 1;
  for (double factor = 2; !beyond(high); factor *= 2) {
    if (high > 1e100) return infinity;
    low = std::exchange(high, high * factor);
  }
  for (double factor = 2; low > 1e-100 && beyond(low); factor *= 2)
    high = std::exchange(low, low / factor);
  while (high > low * (1 + precision)) {
    const double middle = std::sqrt(low * high);
    (beyond(middle) ? high : low) = middle;
  }
  return std::min(high, support());
}

double Correlation::final_reach(double level) const {
  const double first = reach(level);
  if (!may_return() || !std::isfinite(first)) return first;
  // A later peak is as wide as that at 0, so these steps hit the first few hundred.
  constexpr std::size_t steps = 4096;
  std::vector<double> values(steps);
  double last = first;
  for (int octave = 0;; ++octave) {
    const double low = std::ldexp(first, octave);
    if (low >= std::min(support(), 256 * last)) break;
    const auto distance = [&](std::size_t i) { return low * (1 + real(i) / steps); };
    for (std::size_t i = 0; i < steps; ++i) values[i] = distance(i);
    try {
      evaluate(values);
    } catch (const std::invalid_argument&) {
      break;  // a formula may overflow far beyond the lags that it is meant for
    }
    for (std::size_t i = 1; i < steps; ++i) {
      if (std::abs(values[i]) > level) last = distance(i + 1);
    }
    if (last > 1e4 * first) return support();
  }
  return std::min(last, support());
}

}  // namespace bochner
