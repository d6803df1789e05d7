// Polynomial: Matheron's generalized covariance -a0 x + a1 x^3 - a2 x^5 + a3 x^7.

#include "models/correlation.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

class Polynomial : public Correlation {
 public:
  explicit Polynomial(std::span<const double> parameters) {
    require(parameters[0] >= 0 && parameters[0] <= 3, "coefficients must have 1 to 4 entries");
    a_.assign(parameters.begin() + 1, parameters.begin() + 2 + static_cast<int>(parameters[0]));
    for (const double a : a_) {
      require(
          a >= 0 && a <= 1e200,
          "coefficients must be finite and not negative (the signs in -a0 x + a1 x^3 - a2 x^5 are "
          "added for you), got ",
          a);
    }
    require(std::ranges::max(a_) > 0, "coefficients must not all be 0");
  }

  void evaluate(std::span<double> x) const override {
    for (double& distance : x) {
      const double bounded = std::min(distance, 1e14);
      double sum = 0;
      for (std::size_t p = a_.size(); p-- > 0;) sum = a_[p] - sum * bounded * bounded;
      distance = -sum * bounded;
    }
  }

  [[nodiscard]] int order() const override { return static_cast<int>(a_.size()) - 1; }
  [[nodiscard]] double roughness() const override { return a_[0] > 0 ? 1 : 2; }

 private:
  std::vector<double> a_;
};

const Registration polynomial("Polynomial", {"order", "a0", "a1", "a2", "a3"},
                              [](auto p) -> SharedCorrelation {
                                return std::make_shared<Polynomial>(p);
                              });

}  // namespace
}  // namespace bochner
