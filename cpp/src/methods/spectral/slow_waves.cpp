#include "methods/spectral/slow_waves.hpp"

#include <cmath>
#include <numbers>

namespace bochner {

SlowWaves::SlowWaves(const Waves& waves, const std::vector<double>& turns, const Vector& centre,
                     const Vector& radius)
    : waves_(waves), centre_(centre), radius_(radius) {
  if (waves.pinned_from >= waves.size()) return;
  const auto highest = [&](int k) { return radius[k] > 0 ? degree : 0; };
  for (int a = 0; a <= highest(0); ++a) {
    for (int b = 0; b <= std::min(highest(1), degree - a); ++b) {
      for (int c = 0; c <= std::min(highest(2), degree - a - b); ++c) terms_.push_back({{a, b, c}});
    }
  }
  constexpr double turn = 2 * std::numbers::pi;
  for (std::size_t l = waves.pinned_from; l < waves.size(); ++l) {
    const double amplitude = waves.amplitude[l], phase = turn * waves.phase[l],
                 angle = turn * turns[l];
    if (!holds(l)) {
      terms_[0].coefficient -= amplitude * std::cos(phase);
      continue;
    }
    terms_[0].coefficient -= 2 * amplitude * std::sin(angle / 2) * std::sin(phase + angle / 2);
    const double cosine = amplitude * std::cos(phase + angle),
                 sine = amplitude * std::sin(phase + angle);
    const std::array derivative{cosine, -sine, -cosine, sine};
    Powers scaled{{{1}, {1}, {1}}};
    for (int k = 0; k < waves.dim; ++k) {
      const double rate = turn * waves.frequency[k][l] * radius[k];
      for (int p = 1; p <= degree; ++p) scaled[k][p] = scaled[k][p - 1] * (rate / p);
    }
    for (auto term = terms_.begin() + 1; term != terms_.end(); ++term) {
      const auto [a, b, c] = term->power;
      term->coefficient += derivative[(a + b + c) % 4] * scaled[0][a] * scaled[1][b] * scaled[2][c];
    }
  }
}

void SlowWaves::add(const double* const* x, std::size_t count, double* out) const {
  for (std::size_t i = 0; !empty() && i < count; ++i) {
    Powers powers{{{1}, {1}, {1}}};
    for (int k = 0; k < waves_.dim; ++k) {
      const double u = radius_[k] > 0 ? (x[k][i] - centre_[k]) / radius_[k] : 0;
      for (int p = 1; p <= degree; ++p) powers[k][p] = powers[k][p - 1] * u;
    }
    double sum = 0;
    for (const auto& [p, coefficient] : terms_)
      sum += coefficient * powers[0][p[0]] * powers[1][p[1]] * powers[2][p[2]];
    out[i] += sum;
  }
}

}  // namespace bochner
