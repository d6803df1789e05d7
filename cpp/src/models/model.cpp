#include "bochner/model.hpp"

#include <algorithm>
#include <cmath>

#include "models/correlation.hpp"
#include "simd/arrays.hpp"
#include "support/geometry.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// Variances stay within this factor of 1, so that sums over a torus cannot overflow.
constexpr double largest_variance = 1e200;

double take(Parameters& parameters, const std::string& name) {
  const auto node = parameters.extract(name);
  return node ? node.mapped() : 1;
}

Model named(const std::string& family, Parameters parameters, const std::vector<double>& scales,
            const std::vector<double>& rotation) {
  const double variance = take(parameters, "variance");
  if (family == "Nugget") {
    require(parameters.empty() && scales.empty(), "Nugget has no parameter but its variance");
    return {std::vector<Component>{}, variance};
  }
  require(scales.empty() || !parameters.contains("scale"), "give either scale or scales, not both");
  const double scale = take(parameters, "scale");
  const Component component(make_correlation(family, parameters), variance,
                            scales.empty() ? std::vector{scale} : scales, rotation);
  return {std::vector{component}, 0};
}

void require_orthogonal(const std::array<Vector, 3>& rows) {
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j <= i; ++j) {
      const double product = dot(rows[i], rows[j]);
      require(std::abs(product - (i == j ? 1 : 0)) < 1e-6,
              "rotation must be an orthogonal matrix, but rows ", j, " and ", i,
              " have the product ", product);
    }
  }
}

}  // namespace

Component::Component(std::shared_ptr<const Correlation> correlation, double variance,
                     const std::vector<double>& scales, const std::vector<double>& rotation)
    : correlation(std::move(correlation)),
      variance(variance),
      dim(scales.size() > 1 ? static_cast<int>(scales.size()) : 0) {
  require(this->correlation != nullptr, "correlation must not be null");
  require(variance >= 1 / largest_variance && variance <= largest_variance,
          "variance must be positive and finite (1e-200 to 1e200), got ", variance);
  require(!scales.empty() && scales.size() <= 3, "scale must have 1, 2 or 3 entries, got ",
          scales.size());
  for (const double scale : scales) {
    require(scale >= 1 / largest_length && scale <= largest_length,
            "scale must be positive and finite (1e-60 to 1e60), got ", scale);
  }
  metric = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  if (!rotation.empty()) {
    const std::size_t side = rotation.size() == 9 ? 3 : 2;
    require(rotation.size() == side * side, "rotation must be a 2 x 2 or 3 x 3 matrix");
    require(dim == 0 || scales.size() == side, "rotation is ", side, " x ", side, " but scale has ",
            scales.size(), " entries");
    auto rows = metric;
    for (std::size_t i = 0; i < rotation.size(); ++i) rows[i / side][i % side] = rotation[i];
    require_orthogonal(rows);
    if (dim > 0) metric = rows;
  }
  for (std::size_t i = 0; i < 3; ++i) {
    for (double& entry : metric[i]) entry /= scales[std::min(i, scales.size() - 1)];
  }
}

Vector Component::scaled(const Vector& lag) const {
  return {dot(metric[0], lag), dot(metric[1], lag), dot(metric[2], lag)};
}

Model::Model(const std::string& family, Parameters parameters, const std::vector<double>& scales,
             const std::vector<double>& rotation)
    : Model(named(family, std::move(parameters), scales, rotation)) {}

Model::Model(std::vector<Component> components, double nugget)
    : components_(std::move(components)), nugget_(nugget) {
  require(nugget >= 0 && nugget <= largest_variance,
          "variance of a nugget must be finite and not negative (0 to 1e200), got ", nugget);
  int dim = 0;
  for (const Component& component : components_) {
    require(dim == 0 || component.dim == 0 || component.dim == dim,
            "a sum cannot mix anisotropies in ", dim, " and ", component.dim, " dimensions");
    dim = std::max(dim, component.dim);
  }
}

Model operator+(const Model& a, const Model& b) {
  std::vector<Component> both = a.components_;
  both.insert(both.end(), b.components_.begin(), b.components_.end());
  return {std::move(both), a.nugget_ + b.nugget_};
}

double Model::covariance(const Vector& lag) const {
  double total = lag == Vector{} ? nugget_ : 0;
  for (const Component& component : components_) {
    const Vector x = component.scaled(lag);
    total += component.variance * component.correlation->value(std::hypot(x[0], x[1], x[2]));
  }
  return total;
}

void Model::covariances(int dim, const double* const* lag, std::size_t count, double* out) const {
  const auto& kernels = simd::arrays();
  std::array<double, 2048> x;
  for (std::size_t first = 0; first < count; first += x.size()) {
    const std::size_t size = std::min(x.size(), count - first);
    std::array<const double*, 3> block{};
    for (int k = 0; k < dim; ++k) block[k] = lag[k] + first;
    const auto correlations = [&](const Component& component, double* to) {
      kernels.lengths(dim, block.data(), component.metric[0].data(), component.metric[1].data(),
                      component.metric[2].data(), size, to);
      component.correlation->evaluate({to, size});
    };
    if (components_.empty()) {
      std::fill_n(out + first, size, 0.0);
    } else {
      correlations(components_[0], out + first);
    }
    kernels.scale_and_mark_zeros(dim, block.data(),
                                 components_.empty() ? 0 : components_[0].variance, nugget_, size,
                                 out + first);
    for (std::size_t c = 1; c < components_.size(); ++c) {
      correlations(components_[c], x.data());
      kernels.add_scaled(x.data(), components_[c].variance, size, out + first);
    }
  }
}

double Model::variance() const {
  double total = nugget_;
  for (const Component& component : components_) total += component.variance;
  return total;
}

int Model::order() const {
  int order = -1;
  for (const Component& component : components_)
    order = std::max(order, component.correlation->order());
  return order;
}

void Model::require_valid(int dim) const {
  require(dim >= 1 && dim <= 3, "dim must be 1, 2 or 3, got ", dim);
  for (const Component& component : components_) {
    require(component.dim == 0 || component.dim == dim, "the model's scale has ", component.dim,
            " entries, but it is used in ", dim, dim == 1 ? " dimension" : " dimensions");
    component.correlation->require_valid(dim);
  }
}

}  // namespace bochner
