#include "support/random.hpp"

#include <algorithm>
#include <cmath>

#include "simd/philox.hpp"
#include "support/integrals.hpp"
#include "support/special.hpp"

namespace bochner {
namespace {

/// Marsaglia and Tsang, "The ziggurat method for generating random variables", with 256 layers.
struct Ziggurat {
  static constexpr std::size_t layers = 256;
  static constexpr double tail = 3.6541528853610088, area = 0.004928673233974658;
  std::array<double, layers + 1> edge{}, height{};

  Ziggurat() {
    const auto density = [](double x) { return std::exp(-x * x / 2); };
    edge[0] = area / density(tail);
    edge[1] = tail;
    for (std::size_t i = 2; i < layers; ++i) {
      edge[i] = std::sqrt(-2 * std::log(area / edge[i - 1] + density(edge[i - 1])));
    }
    std::ranges::transform(edge, height.begin(), density);
  }
};

}  // namespace

Noise Noise::keyed(const std::array<std::int64_t, 3>& place) const {
  Noise result = *this;
  for (const std::int64_t index : place)
    result.key = mix(mix(result.key + 0x9E3779B97F4A7C15U) + index);
  return result;
}

void Noise::normals(std::uint64_t first, std::size_t count, double* out, Purpose purpose) const {
  if (given != nullptr) {
    std::copy_n(given + first, count, out);
    return;
  }
  const auto pairs = [&](std::uint64_t block, std::size_t blocks, double* to) {
    simd::philox().normal_pairs(key, stream(purpose), block, blocks, to);
  };
  std::array<double, 2> pair{};
  if (first % 2 == 1 && count > 0) {
    pairs(first++ / 2, 1, pair.data());
    *out++ = pair[1];
    --count;
  }
  pairs(first / 2, count / 2, out);
  if (count % 2 == 1) {
    pairs((first + count) / 2, 1, pair.data());
    out[count - 1] = pair[0];
  }
}

void Noise::add_nugget(double deviation, int dim, const double* const* x, std::size_t count,
                       double* out) const {
  constexpr std::size_t block = 192;
  std::array<std::uint64_t, block> sites;
  std::array<double, block> values;
  for (std::size_t first = 0; deviation > 0 && first < count; first += block) {
    const std::size_t size = std::min(block, count - first);
    sites.fill(0x9E3779B97F4A7C15U);
    for (int k = 0; k < dim; ++k) {
      for (std::size_t i = 0; i < size; ++i) sites[i] = mix(sites[i], x[k][first + i]);
    }
    simd::philox().normals_at(key, stream(Purpose::nugget), sites.data(), size, values.data());
    for (std::size_t i = 0; i < size; ++i) out[first + i] += deviation * values[i];
  }
}

void Stream::refill() {
  simd::philox().words(key_, stream_, block_, words_.size() / 2, words_.data());
  block_ += words_.size() / 2;
  next_ = 0;
}

double Stream::normal() {
  static const Ziggurat table;
  for (;;) {
    const std::uint64_t bits = word();
    const std::size_t layer = bits % Ziggurat::layers;
    // NOLINTNEXTLINE(bugprone-signed-bitwise): the shift is meant to keep the sign.
    const auto across = static_cast<double>(static_cast<std::int64_t>(bits) >> 11U);
    const double x = (across + 0.5) * 0x1p-52 * table.edge[layer];
    if (std::abs(x) < table.edge[layer + 1]) return x;
    if (layer == 0) {
      for (;;) {
        const double beyond = exponential() / Ziggurat::tail;
        if (2 * exponential() > beyond * beyond) return std::copysign(Ziggurat::tail + beyond, x);
      }
    }
    const double y = std::lerp(table.height[layer], table.height[layer + 1], uniform());
    if (y < std::exp(-x * x / 2)) return x;
  }
}

double Stream::exponential() { return -std::log(uniform()); }

double Stream::poisson(double mean) {
  if (mean < 10) {
    int count = 0;
    double term = std::exp(-mean), left = uniform() - term;
    while (left > 0 && term > 0) {
      term *= mean / ++count;
      left -= term;
    }
    return count;
  }
  // Hormann, "The transformed rejection method for generating Poisson random variables".
  const double b = 0.931 + 2.53 * std::sqrt(mean), a = 0.02483 * b - 0.059;
  for (;;) {
    const double u = uniform() - 0.5, v = uniform(), edge = 0.5 - std::abs(u);
    const double k = std::floor((2 * a / edge + b) * u + mean + 0.43);
    if (edge >= 0.07 && v <= 0.9277 - 3.6224 / (b - 2)) return k;
    if (k < 0 || (edge < 0.013 && v > edge)) continue;
    if (v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b) <= poisson_probability(k, mean))
      return k;
  }
}

double Stream::log_gamma(double shape) {
  // Marsaglia and Tsang, "A simple method for generating gamma variables".
  const double boost = shape < 1 ? -exponential() / shape : 0;
  const double d = shape + (shape < 1 ? 1 : 0) - 1.0 / 3, c = 1 / std::sqrt(9 * d);
  for (;;) {
    const double x = normal(), root = 1 + c * x;
    if (root <= 0) continue;
    const double v = root * root * root, u = uniform();
    if (u < 1 - 0.0331 * x * x * x * x || std::log(u) < x * x / 2 + d * (1 - v + std::log(v))) {
      return std::log(d * v) + boost;
    }
  }
}

double Stream::log_beta(double a, double b) {
  if (b <= 0) return 0;
  const double numerator = log_gamma(a);
  return -softplus(log_gamma(b) - numerator);
}

}  // namespace bochner
