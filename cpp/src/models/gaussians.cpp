#include "models/gaussians.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "support/fft.hpp"
#include "support/geometry.hpp"
#include "support/integrals.hpp"
#include "support/memory.hpp"
#include "support/special.hpp"

namespace bochner {

Gaussians unimodal_gaussians(const std::function<double(double)>& log_density, double mode,
                             double curvature, const WidthRange& range) {
  const double step = 1 / std::sqrt(1 / (range.step * range.step) + 0.58 / range.step * curvature);
  const double start = std::round(std::clamp(0.0, range.low - mode, range.high - mode) / step);
  Gaussians found;
  for (const int way : {-1, 1}) {
    for (int i = std::min(way, 0);; i += way) {
      const double u = (start + i) * step, weight = step * std::exp(log_density(u));
      if (!(weight > 1e-22) || mode + u < range.low - step || mode + u > range.high + step) break;
      found.push_back({std::exp(mode + u), weight});
    }
  }
  std::ranges::sort(found, {}, &Gaussian::width);
  return found;
}

Gaussians gamma_gaussians(double shape, double factor, int power, const WidthRange& range) {
  const auto log_density = [=](double u) { return shape * (u - std::expm1(u)); };
  const double log_norm = log_concave_integral(
      log_density, [=](double u) { return -shape * std::expm1(u); }, -45, infinity);
  return unimodal_gaussians([&](double u) { return log_density(power * u) - log_norm; },
                            std::log(factor) + power * std::log(shape), shape, range);
}

// The correlation is the mean of exp(-x^2 R), with R a stable variate times a power of a gamma one.
// The density of log R has no closed form, but its Fourier transform is made of gamma functions.
std::optional<Gaussians> stable_gaussians(double alpha, std::optional<double> shape,
                                          const WidthRange& range) {
  using Complex = std::complex<double>;
  constexpr double digits = 37, turn = 2 * std::numbers::pi;
  const double index = alpha / 2, centre = std::log(shape.value_or(1)) / index;
  const auto log_transform = [&](double omega) {
    const Complex stable = log_gamma_ratio({1, -omega}, {0, -omega * (1 - index) / index});
    return shape ? stable + log_gamma_ratio(*shape, {0, omega / index}) : stable;
  };
  double band = 0.01;
  while (band < 1e7 && log_transform(band).real() > -digits) band *= 1.1;
  const double first = centre - digits / index / std::min(shape.value_or(10), 10.0) - 6 / index;
  const double period = centre + digits / index - first;
  const double least = period * std::max(band / turn + 1 / range.step, 2.1 * band / turn);
  if (least > 1e7) return std::nullopt;

  const std::size_t size = fast_size(static_cast<std::size_t>(least) + 16);
  const Buffer<Complex> spectrum(size / 2 + 1);
  const Buffer<double> weights(size);
  for (std::size_t k = 0; k <= size / 2; ++k) {
    const double omega = turn * real(k) / period;
    spectrum[k] = omega < band ? std::conj(std::exp(log_transform(omega))) / real(size) : 0;
  }
  Fft<double>(Fft<double>::Kind::to_real, size)(spectrum.data(), weights.data());
  const double step = period / real(size);
  const auto node = [&](double log_rate) { return static_cast<std::ptrdiff_t>(log_rate / step); };
  const std::ptrdiff_t count = signed_size(size);
  Gaussians found;
  for (std::ptrdiff_t j = node(std::min(-range.low, first + period - step));
       j >= node(std::max(-range.high - 2, first + step)); --j) {
    const double weight = weights[(j % count + count) % count];
    if (weight > 1e-16 * step)
      found.push_back({std::exp(-static_cast<double>(j) * step) / 4, weight});
  }
  return found;
}

}  // namespace bochner
