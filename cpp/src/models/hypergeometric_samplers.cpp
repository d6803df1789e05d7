#include "models/hypergeometric_samplers.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "models/bessel_radius.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

class BetaMixture : public FrequencySampler {
 public:
  BetaMixture(const HypergeometricShape& shape, int dim, double slack)
      : FrequencySampler("Beta mixture"),
        shape_(shape),
        dim_(dim),
        slack_(slack),
        radius_(dim / 2.0 + shape.nu, 0, dim) {}

  Frequency draw(Stream& stream, double /*rank*/) const override {
    const double log_u = stream.log_beta(1 + shape_.nu, (shape_.mu - 1) / 2);
    const double log_v = stream.log_beta(dim_ / 2.0 + 2 * shape_.nu + 1, slack_);
    const double radius = 2 * radius_.draw(stream) * std::exp(-(log_u + log_v) / 2);
    return shell_frequency(stream, dim_, radius / shape_.support);
  }

 private:
  HypergeometricShape shape_;
  int dim_;
  double slack_;
  BesselRadius radius_;
};

class GasperMixture : public FrequencySampler {
 public:
  GasperMixture(const HypergeometricShape& shape, int dim, std::span<const double> solved)
      : FrequencySampler("Gasper mixture"),
        shape_(shape),
        dim_(dim),
        eta_(((dim + 1) / 2.0 + shape.nu + shape.mu + shape.l - 1.5) / 2),
        cumulative_(solved.size() - 1),
        slow_tail_(solved.back()) {
    std::partial_sum(solved.begin(), solved.end() - 1, cumulative_.begin());
    for (int n = 0; n < prepared; ++n) radii_.emplace_back(eta_, n, dim);
  }

  Frequency draw(Stream& stream, double rank) const override {
    const double n = term(rank);
    const double half = n < prepared ? radii_[static_cast<std::size_t>(n)].draw(stream)
                                     : BesselRadius(eta_, n, dim_).draw(stream);
    return shell_frequency(stream, dim_, 2 * half / shape_.support);
  }

 private:
  [[nodiscard]] double term(double rank) const {
    const auto found = std::ranges::lower_bound(cumulative_, rank);
    if (found != cumulative_.end()) return static_cast<double>(found - cumulative_.begin());
    const double fast_tail = 1 - cumulative_.back() - slow_tail_;
    const auto beyond = [&](double log_ratio) {
      return slow_tail_ * std::exp(-(2 * shape_.nu + 1) * log_ratio) +
             fast_tail * std::exp(-(2 * eta_ + 2 - dim_) * log_ratio);
    };
    double low = 0, high = 128;  // far past the cap on frequencies
    while (high - low > 1e-9) (beyond((low + high) / 2) > 1 - rank ? low : high) = (low + high) / 2;
    return std::round((real(cumulative_.size()) - 0.5 + eta_) * std::exp(high) - eta_);
  }

  static constexpr int prepared = 64;
  HypergeometricShape shape_;
  int dim_;
  double eta_;
  std::vector<double> cumulative_;
  double slow_tail_;
  std::vector<BesselRadius> radii_;
};

}  // namespace

Sampler beta_mixture(const HypergeometricShape& shape, int dim) {
  const double slack = (shape.mu - dim - 1) / 2 - shape.nu + shape.l;
  if (shape.mu < 1 - 1e-12 || slack < -1e-12) return nullptr;
  return std::make_shared<BetaMixture>(shape, dim, slack);
}

Sampler gasper_mixture(const HypergeometricShape& shape, int dim, std::span<const double> solved) {
  require(solved.size() >= 2,
          "Gasper's mixture needs at least one weight and the size of its tail");
  return std::make_shared<GasperMixture>(shape, dim, solved);
}

}  // namespace bochner
