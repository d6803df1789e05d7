// A correlation function or a variogram of the user's own.

#include "models/correlation.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

class Custom : public Correlation {
 public:
  Custom(ArrayFunction function, bool variogram)
      : function_(std::move(function)), variogram_(variogram) {
    double at_zero = 0;
    function_({&at_zero, 1});
    const int wanted = variogram ? 0 : 1;
    require(std::abs(at_zero - wanted) < 1e-9, name(), " must be ", wanted, " at distance 0, got ",
            at_zero);
  }

  void evaluate(std::span<double> x) const override {
    const std::vector<double> distances(x.begin(), x.end());
    function_(x);
    for (std::size_t i = 0; i < x.size(); ++i) {
      require(std::isfinite(x[i]), name(), " must be finite, got ", x[i], " at distance ",
              distances[i]);
      if (variogram_) x[i] = -x[i];
    }
  }

  [[nodiscard]] bool may_return() const override { return true; }
  [[nodiscard]] int order() const override { return variogram_ ? 0 : -1; }

 private:
  [[nodiscard]] const char* name() const { return variogram_ ? "variogram" : "correlation"; }

  ArrayFunction function_;
  bool variogram_;
};

}  // namespace

SharedCorrelation custom_correlation(ArrayFunction function) {
  return std::make_shared<Custom>(std::move(function), false);
}

SharedCorrelation custom_variogram(ArrayFunction function) {
  return std::make_shared<Custom>(std::move(function), true);
}

}  // namespace bochner
