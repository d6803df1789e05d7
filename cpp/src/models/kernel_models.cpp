// Moving averages of a radial kernel in the plane (Hansen and Thorarinsdottir, eq. 2.2; Cressie and
// Pavlicova, eq. 3.5). The kernel's radius is half the scale.

#include <numbers>

#include "models/correlation.hpp"
#include "simd/arrays.hpp"
#include "support/special.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

using std::numbers::pi;

class KernelCorrelation : public TabulatedCorrelation {
 public:
  /// A `gentle` kernel is smooth and nowhere steep, and needs fewer nodes.
  KernelCorrelation(RadialKernel kernel, std::optional<double> roughness, bool gentle = false)
      : TabulatedCorrelation({0, 0.5, 1}, infinity),  // the quadrature is too slow to fall back on
        kernel_(std::move(kernel)),
        roughness_(roughness),
        energy_(kernel_.energy()),
        gentle_(gentle) {
    require(energy_ > 0 && std::isfinite(energy_),
            "the square of the kernel must have a positive, finite integral over the disc, got ",
            energy_);
  }

  [[nodiscard]] double value(double x) const override {
    if (x == 0 || x >= 1) return x == 0 ? 1 : 0;
    if (gentle_ && x > 0.03) return overlap<16>(2 * x);
    if (x >= shortest) return overlap<64>(2 * x);
    return 1 - (1 - overlap<64>(2 * shortest)) * std::pow(x / shortest, roughness());
  }

  [[nodiscard]] double support() const override { return 1; }
  [[nodiscard]] bool may_return() const override { return true; }
  [[nodiscard]] double roughness() const override {
    return roughness_ ? *roughness_ : Correlation::roughness();
  }
  [[nodiscard]] std::optional<RadialKernel> kernel() const override { return kernel_; }

  void require_valid(int dim) const override {
    require(dim <= 2,
            "the moving average of a kernel in the plane is valid in at most 2 dimensions, not ",
            dim);
  }

  [[nodiscard]] double spectral_density(double omega, int dim) const override {
    if (dim == 1) return std::max(0.0, Correlation::spectral_density(omega, dim));
    return std::pow(pi * radial_transform(kernel_.profile, 1, omega / 2, 2), 2) / energy_;
  }

 private:
  /// Below this the leading power of the variogram takes over from the quadrature.
  static constexpr double shortest = 1e-10;

  /// Two kernels of radius 1 at the distance h. Elliptic coordinates (mu, theta) about their
  /// centres cancel a singularity there and follow the rim.
  template <std::size_t n>
  [[nodiscard]] double overlap(double h) const {
    constexpr std::size_t depth = 2 * n;
    const auto rule = gauss_legendre<n>();
    const double first = std::acos(std::min(1.0, 2 / h - 1)), range = pi / 2 - first;
    std::vector<double> radii(2 * n * depth), weights(n * depth);
    for (std::size_t i = 0; i < n; ++i) {
      const double theta = first + range * rule[i].x * rule[i].x,
                   near = std::pow(std::sin(theta / 2), 2);
      const double rim = std::acosh(std::max(1.0, 2 / h - std::cos(theta)));
      // One rule crowds toward the centres, and one toward the rim, where a kernel may be steep.
      const double outer = std::min(rim / 2, 2.0);
      std::array<double, depth> decay;
      for (std::size_t j = 0; j < n; ++j) {
        decay[j] = (rim - outer) * rule[j].x * rule[j].x / 2;
        decay[n + j] = (rim - outer * rule[j].x * rule[j].x) / 2;
      }
      simd::arrays().exp_negative(decay.data(), depth, decay.data());
      for (std::size_t j = 0; j < depth; ++j) {
        const double out = std::pow((1 / decay[j] - decay[j]) / 2, 2);
        const double r1 = std::min(1.0, h * (out + 1 - near)), r2 = std::min(1.0, h * (out + near));
        radii[2 * (i * depth + j)] = r1;
        radii[2 * (i * depth + j) + 1] = r2;
        weights[i * depth + j] = rule[i].weight * rule[i].x * (j < n ? rim - outer : outer) *
                                 rule[j % n].weight * rule[j % n].x * r1 * r2;
      }
    }
    kernel_.profile(radii);
    double sum = 0;
    for (std::size_t i = 0; i < weights.size(); ++i)
      sum += weights[i] * radii[2 * i] * radii[2 * i + 1];
    return 16 * range * sum / energy_;
  }

  RadialKernel kernel_;
  std::optional<double> roughness_;
  double energy_;
  bool gentle_;
};

const Registration singular("SingularPower", {"q"}, [](auto p) -> SharedCorrelation {
  require(p[0] >= 1e-3 && p[0] < 1, "q must lie between 0 and 1 (at least 0.001), got ", p[0]);
  const auto profile = [q = p[0]](std::span<double> r) {
    simd::arrays().power(r.data(), q, r.size(), r.data());
    for (double& power : r) power = 1 / power - 1;
  };
  return std::make_shared<KernelCorrelation>(RadialKernel{2, profile}, 2 - 2 * p[0]);
});

const Registration bounded("BoundedPower", {"q"}, [](auto p) -> SharedCorrelation {
  require(p[0] >= 1e-3 && p[0] <= 100, "q must be positive (0.001 to 100), got ", p[0]);
  const auto profile = [q = p[0]](std::span<double> r) {
    simd::arrays().power(r.data(), q, r.size(), r.data());
    for (double& power : r) power = 1 - power;
  };
  return std::make_shared<KernelCorrelation>(RadialKernel{2, profile}, 2);
});

/// Eq. 3.6 up to its factor, with b in units of the range.
const Registration calibrated("CalibratedAverage", {"b"}, [](auto p) -> SharedCorrelation {
  require(p[0] > 0 || p[0] < -0.5, "b must be positive or below -1/2, got ", p[0]);
  const auto profile = [rate = 0.5 / p[0]](std::span<double> r) {
    for (double& radius : r) radius = 1 / (1 + rate * radius);
  };
  return std::make_shared<KernelCorrelation>(RadialKernel{2, profile, true}, 1, std::abs(p[0]) > 2);
});

}  // namespace

double RadialKernel::energy() const {
  // Panels halve toward the rim and toward the centre, where a power law leaves a geometric series.
  constexpr int octaves = 120;
  const auto rule = gauss_legendre<16>();
  std::vector<double> edges{1};
  for (int k = 40; k > 5; --k) edges.push_back(1 - std::ldexp(1, -k));
  for (int k = 31; k > 4; --k) edges.push_back(k / 32.0);
  for (int k = 3; k <= octaves; ++k) edges.push_back(std::ldexp(1, -k));
  std::vector<double> r;
  for (std::size_t p = 1; p < edges.size(); ++p) {
    for (const Node& node : rule) r.push_back(std::lerp(edges[p], edges[p - 1], node.x));
  }
  std::vector<double> values = r;
  profile(values);
  double total = 0, last = 0, before = 0;
  for (std::size_t p = 1, i = 0; p < edges.size(); ++p) {
    before = std::exchange(last, 0);
    for (const Node& node : rule) {
      last +=
          (edges[p - 1] - edges[p]) * node.weight * values[i] * values[i] * std::pow(r[i], dim - 1);
      ++i;
    }
    total += last;
  }
  if (last > 0) total += last < before * (1 - 1e-9) ? last * last / (before - last) : infinity;
  return total * (dim == 1 ? 2 : 2 * pi * (dim - 1));
}

SharedCorrelation kernel_correlation(ArrayFunction kernel) {
  const auto checked = [kernel = std::move(kernel)](std::span<double> r) {
    kernel(r);
    for (const double value : r)
      require(std::isfinite(value), "kernel must be finite for 0 < r <= 1, got ", value);
  };
  return std::make_shared<KernelCorrelation>(RadialKernel{2, checked}, std::nullopt);
}

}  // namespace bochner
