#include "methods/multiscale/multiscale.hpp"

#include <numeric>

#include "models/correlation.hpp"
#include "support/geometry.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace bochner {

MultiscaleEngine::MultiscaleEngine(const Model& model, const Domain& domain)
    : Engine(model, domain), pinned(model.order() == 0) {
  report.method = "multiscale";
}

void MultiscaleEngine::realize(const Noise& noise, const Window& /*window*/, Output out,
                               const Context& context) const {
  out.visit([&]<class T>(T* field) {
    constexpr bool direct = std::is_same_v<T, double>;
    const Buffer<double> own(direct ? 0 : domain.size());
    double* values = own.data();
    if constexpr (direct) values = field;
    draw(noise, values, context);
    if (direct && !pinned) return;
    const double level = pinned ? values[0] : 0;
    context.part(1, 1).for_blocks(domain.size(), 1U << 17U,
                                  [=](std::size_t first, std::size_t count, int) {
                                    for (std::size_t i = first; i < first + count; ++i)
                                      field[i] = static_cast<T>(values[i] - level);
                                  });
  });
}

void MultiscaleEngine::adjoint(const double* values, double* noise, const Context& context) const {
  if (!pinned) return transpose(values, noise, context);
  std::vector<double> balanced(values, values + domain.size());
  balanced[0] = -std::accumulate(balanced.begin() + 1, balanced.end(), 0.0);
  transpose(balanced.data(), noise, context);
}

void MultiscaleEngine::certify(double error, double unit, double tolerance) {
  // A semivariance is made of a covariance and the mean of two variances.
  const double relative = (pinned ? 2 : 1) * (error / unit + rounding_allowance);
  if (!(relative <= tolerance))
    refuse_multiscale(text("its error is ", relative, ", over the tolerance of ", tolerance));
  report.covariance_error = relative;
}

void MultiscaleEngine::describe_torus(const Engine* torus) {
  report.details["embedding"] = "multiscale";
  report.details["torus"] =
      torus != nullptr ? torus->report.details.at("torus") : listed(domain.shape(), domain.dim());
}

double accuracy_share(const Model& model, const Component& term, double unit) {
  // Beside an intrinsic term, a stationary one may have a variance far above the unit.
  const double share = term.correlation->order() < 0 ? std::min(unit / term.variance, 1.0) : 1;
  return share / real(model.components().size());
}

void refuse_multiscale(const std::string& why, bool nothing_fits) {
  throw EmbeddingError("the multiscale method cannot simulate this model here: " + why +
                           ". Use method='auto', or the spectral method.",
                       nothing_fits, {"multiscale: " + why});
}

Simulator multiscale(const Model& model, const Domain& domain, const MultiscaleOptions& options,
                     const Execution& execution) {
  require(options.tolerance >= 1e-12 && options.tolerance < 1,
          "tolerance must be at least 1e-12 and below 1, got ", options.tolerance);
  if (domain.is_grid()) return GridPlan(model, domain, options).set_up(infinity, execution);
  return multiscale_at_points(model, domain, options, infinity, execution);
}

}  // namespace bochner
