#include "analysis/likelihood/changes.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "models/correlation.hpp"
#include "simd/arrays.hpp"
#include "simd/scoring.hpp"
#include "support/text.hpp"

namespace bochner {

CovarianceChanges::CovarianceChanges(Model model, std::vector<Model> moved)
    : model_(std::move(model)),
      moved_(std::move(moved)),
      effects_(model_.components().size()),
      moves_component_(moved_.size()) {
  for (std::size_t j = 0; j < size(); ++j) {
    require(moved_[j].components().size() == effects_.size(), "a move must keep the model's terms");
    for (std::size_t c = 0; c < effects_.size(); ++c) {
      const Component &from = model_.components()[c], &to = moved_[j].components()[c];
      const bool reshapes = from.correlation != to.correlation, scales = from.metric != to.metric;
      if (!reshapes && !scales && from.variance == to.variance) continue;
      const bool isotropic = from.dim == 0 && to.dim == 0;
      effects_[c].push_back(
          {j, !moves_component_[j], reshapes, scales && isotropic, scales && !isotropic});
      moves_component_[j] = true;
    }
  }
}

void CovarianceChanges::add_component(std::size_t c, int dim, const double* const* lag,
                                      std::size_t count, double* covariances, double* changes,
                                      std::size_t stride) const {
  alignas(64) std::array<double, chunk> x, value, slope, other;
  const auto lengths = [&](const Component& of, double* out) {
    simd::arrays().lengths(dim, lag, of.metric[0].data(), of.metric[1].data(), of.metric[2].data(),
                           count, out);
  };
  const auto scaled = [&](const double* from, double factor, bool add, double* out) {
    simd::scoring().linear_change(factor, 0, 0, from, nullptr, nullptr, nullptr, add, count, out);
  };
  const Component& own = model_.components()[c];
  lengths(own, x.data());
  const bool sloped = std::ranges::any_of(
      effects_[c], [](const Effect& effect) { return effect.stretches || effect.deforms; });
  std::copy_n(x.data(), count, value.data());
  own.correlation->evaluate({value.data(), count});
  if (sloped) own.correlation->slopes({x.data(), count}, value.data(), slope.data());
  scaled(value.data(), own.variance, c > 0, covariances);
  for (const Effect& effect : effects_[c]) {
    const Component& to = moved_[effect.move].components()[c];
    double* out = changes + effect.move * stride;
    if (effect.deforms) lengths(to, other.data());
    const double stretch = effect.stretches ? to.metric[0][0] / own.metric[0][0] - 1 : -1;
    simd::scoring().linear_change(
        to.variance - own.variance, effect.deforms ? own.variance : 0, own.variance * stretch,
        value.data(), effect.stretches || effect.deforms ? slope.data() : nullptr,
        effect.deforms ? other.data() : x.data(), x.data(), !effect.first_of_move, count, out);
    if (effect.reshapes) {
      std::copy_n(x.data(), count, other.data());
      to.correlation->evaluate({other.data(), count});
      scaled(value.data(), -1, true, other.data());
      scaled(other.data(), own.variance, true, out);
    }
  }
}

void CovarianceChanges::evaluate(int dim, const double* const* lag, std::size_t count,
                                 double* covariances, double* changes) const {
  if (moved_.empty()) return model_.covariances(dim, lag, count, covariances);
  for (std::size_t first = 0; first < count; first += chunk) {
    const std::size_t part = std::min(chunk, count - first);
    std::array<const double*, 3> lags{};
    for (int k = 0; k < dim; ++k) lags[k] = lag[k] + first;
    const auto finish = [&](bool written, double nugget, double* out) {
      if (!written) std::fill_n(out, part, 0.0);
      if (nugget != 0) simd::arrays().scale_and_mark_zeros(dim, lags.data(), 1, nugget, part, out);
    };
    for (std::size_t c = 0; c < effects_.size(); ++c)
      add_component(c, dim, lags.data(), part, covariances + first, changes + first, count);
    finish(!effects_.empty(), model_.nugget(), covariances + first);
    for (std::size_t j = 0; j < size(); ++j) {
      finish(moves_component_[j], moved_[j].nugget() - model_.nugget(),
             changes + j * count + first);
    }
  }
}

OpenPolynomials::OpenPolynomials(const Model& model, const Box& box) : order_(model.order()) {
  if (!needed()) return;
  const Vector sides = box.extent();
  for (int k = 0; k < 3; ++k) {
    centre_[k] = box.low[k] + sides[k] / 2;
    weights_[k] = sides[k] > 0 ? 4 / (sides[k] * sides[k]) : 0;
  }
  // A power of 1.99 needs 28 times its variogram at the diagonal, and every other model less.
  constexpr double margin = 100;
  for (const Component& component : model.components()) {
    if (component.correlation->order() < 0) continue;
    double reach = 0;
    for (const double y : {-sides[1], sides[1]}) {
      for (const double z : {-sides[2], sides[2]})
        reach = std::max(reach, length(component.scaled({sides[0], y, z})));
    }
    const auto size = [&](double x) { return std::abs(component.correlation->value(x)); };
    level_ += margin * component.variance * std::max(size(reach), size(reach / 2));
  }
}

double OpenPolynomials::covariance(const Vector& a, const Vector& b) const {
  double product = 1, total = level_;
  for (int k = 0; k < 3; ++k) product += (a[k] - centre_[k]) * (b[k] - centre_[k]) * weights_[k];
  for (int power = 0; power < order_; ++power) total *= product;
  return total;
}

}  // namespace bochner
