// Waagepetersen, section 3.3: copies of the kernel, with random signs, at Poisson points.

#include <cmath>
#include <numbers>
#include <numeric>

#include "bochner/methods.hpp"
#include "methods/engine.hpp"
#include "models/correlation.hpp"
#include "support/sites.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// Germs are addressed by the cube that holds them, whose side is the kernel's radius.
using Cube = std::array<std::int64_t, 3>;

struct Germs {
  std::array<std::vector<double>, 3> x;
  std::vector<double> sign;
};

/// One component. A domain of fewer dimensions than its kernel is a section through the germs.
class GermTerm {
 public:
  GermTerm(const Component& component, int dim, double intensity)
      : component_(component), dim_(dim) {
    const auto kernel = component.correlation->kernel();
    require(kernel && kernel->dim >= dim,
            "dilution needs a model with a compact kernel, such as Spherical, Circular or a "
            "kernel model: use turning bands or the spectral method");
    kernel_ = *kernel;
    density_ =
        intensity / (kernel_.dim == 1 ? 2 : std::numbers::pi * (kernel_.dim == 2 ? 1 : 4.0 / 3));
    amplitude_ = std::sqrt(component.variance / (density_ * kernel_.energy()));
  }

  void add(const Noise& noise, std::size_t number, const std::vector<Vector>& sites, double* out,
           const Context& context) const {
    std::vector<std::pair<Cube, std::size_t>> order(sites.size());
    for (std::size_t i = 0; i < sites.size(); ++i) {
      const Vector y = position(sites[i]);
      for (int k = 0; k < dim_; ++k)
        order[i].first[k] = static_cast<std::int64_t>(std::floor(y[k]));
      order[i].second = i;
    }
    std::ranges::sort(order);
    Germs germs;
    std::vector<double> squares, radii, signs;
    std::vector<std::pair<std::size_t, std::size_t>> ends;  // each site, and where its radii end
    for (std::size_t i = 0, used = 0; i < order.size(); ++i) {
      const auto& [cube, site] = order[i];
      if (i == 0 || cube != order[i - 1].first) germs = around(noise, number, cube);
      Vector y = position(sites[site]);
      for (int k = 0; k < 3; ++k) y[k] -= static_cast<double>(cube[k]);
      const std::size_t count = germs.sign.size();
      squares.resize(count);
      radii.resize(std::max(radii.size(), used + count + 1));
      signs.resize(radii.size());
      for (std::size_t g = 0; g < count; ++g) {
        squares[g] = std::pow(germs.x[0][g] - y[0], 2) + std::pow(germs.x[1][g] - y[1], 2) +
                     std::pow(germs.x[2][g] - y[2], 2);
      }
      for (std::size_t g = 0; g < count; ++g) {
        radii[used] = squares[g] + 1e-60;
        signs[used] = germs.sign[g];
        used += squares[g] < 1 ? 1 : 0;
      }
      ends.emplace_back(site, used);
      if (used < 4096 && i + 1 < order.size()) continue;
      // In batches, since the kernel may be a Python function.
      context.checkpoint(real(i) / real(order.size()));
      for (std::size_t g = 0; g < used; ++g) radii[g] = std::sqrt(radii[g]);
      if (used > 0) kernel_.profile({radii.data(), used});
      for (std::size_t begin = 0; const auto& [done, end] : ends) {
        out[done] +=
            amplitude_ * std::inner_product(&radii[begin], &radii[end], &signs[begin], 0.0);
        begin = end;
      }
      ends.clear();
      used = 0;
    }
  }

 private:
  [[nodiscard]] Vector position(const Vector& site) const {
    const Vector y = component_.scaled({2 * site[0], 2 * site[1], 2 * site[2]});
    require(length(y) < 1e15, "scale is too small for these coordinates: they reach ",
            length(y) / 2, " scales");
    return y;
  }

  /// The germs that can reach into a cube, relative to its corner.
  [[nodiscard]] Germs around(const Noise& noise, std::size_t number, const Cube& cube) const {
    const auto span = [&](int k) -> std::size_t { return k < dim_ ? 3 : k < kernel_.dim ? 2 : 1; };
    const Shape shape{span(0), span(1), span(2)};
    Germs germs;
    for (std::size_t n = 0; n < volume(shape); ++n) {
      Cube offset{}, source{};
      for (int k = 0; k < kernel_.dim; ++k)
        source[k] = cube[k] + (offset[k] = signed_size(unravel(n, shape)[k]) - 1);
      Stream stream(noise.keyed(source).key, noise.stream(Purpose::germs, number), 0);
      for (auto left = static_cast<std::size_t>(stream.poisson(density_)); left > 0; --left) {
        Vector at{}, gap{};
        for (int k = 0; k < kernel_.dim; ++k) {
          at[k] = static_cast<double>(offset[k]) + stream.uniform();
          gap[k] = k < dim_ ? at[k] - std::clamp(at[k], 0.0, 1.0) : at[k];
        }
        const double sign = stream.word() % 2 == 0 ? 1 : -1;
        if (dot(gap, gap) >= 1) continue;
        for (int k = 0; k < 3; ++k) germs.x[k].push_back(at[k]);
        germs.sign.push_back(sign);
      }
    }
    return germs;
  }

  Component component_;
  int dim_;
  RadialKernel kernel_{};
  double density_, amplitude_;
};

class DilutionEngine : public Engine {
 public:
  DilutionEngine(const Model& model, const Domain& domain, double intensity)
      : Engine(model, domain), nugget_(std::sqrt(model.nugget())) {
    require(intensity >= 1e-3 && intensity <= 1e6,
            "intensity must be positive (0.001 to 1e6), got ", intensity);
    require(model.components().size() < Noise::max_parts, "a sum must have fewer than ",
            Noise::max_parts, " terms");
    for (const Component& component : model.components())
      terms_.emplace_back(component, domain.dim(), intensity);
    draws_windows = true;
    report.method = "dilution";
    report.gaussian = false;
    report.details["intensity"] = intensity;
  }

  void realize(const Noise& noise, const Window& window, Output out,
               const Context& context) const override {
    const std::size_t size = volume(window.count),
                      block = std::clamp<std::size_t>(size / 16, 1024, 131072);
    context.for_blocks(size, block, [&](std::size_t first, std::size_t count, int) {
      const Context step = context.step(first / block, ceil_div(size, block));
      const std::vector<Vector> sites = sites_of(domain, window, first, count);
      std::vector<double> values(count);
      for (std::size_t i = 0; i < terms_.size(); ++i)
        terms_[i].add(noise, i, sites, values.data(), step.step(i, terms_.size()));
      Coordinates<512> x;
      for (std::size_t done = 0; nugget_ > 0 && done < count; done += x.size) {
        domain.coordinates(window, first + done, std::min(x.size, count - done), x.data());
        noise.add_nugget(nugget_, domain.dim(), x.data(), std::min(x.size, count - done),
                         &values[done]);
      }
      out.store(first, values.data(), count);
    });
  }

 private:
  std::vector<GermTerm> terms_;
  double nugget_;
};

}  // namespace

Simulator dilution(const Model& model, const Domain& domain, const DilutionOptions& options,
                   const Execution& /*execution*/) {
  return Simulator(std::make_shared<DilutionEngine>(model, domain, options.intensity));
}

}  // namespace bochner
