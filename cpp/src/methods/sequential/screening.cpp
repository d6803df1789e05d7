// The screening sequential algorithm of Omre, Solna and Tjelmeland, as Waagepetersen describes it.

#include <numeric>

#include "bochner/methods.hpp"
#include "methods/sequential/chain_error.hpp"
#include "support/sites.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// 0 on the border.
int stage(const Shape& node, const Shape& shape) {
  for (int k = 0; k < 3; ++k) {
    if (shape[k] > 1 && (node[k] == 0 || node[k] + 1 == shape[k])) return 0;
  }
  return dyadic_level(node);
}

class ScreeningEngine : public Engine {
 public:
  ScreeningEngine(const Model& model, const Domain& grid, const Execution& execution)
      : Engine(model, grid) {
    const Context context(execution);
    const Shape& shape = grid.shape();
    const auto width = static_cast<std::size_t>(2 * (std::pow(3, Squeezed(shape).dim) - 1));
    require_memory(real(grid.size()) * (100 + 12 * real(width)), "the screening algorithm",
                   "use the spectral or the moving-average method, in windows");
    noise_size = grid.size();
    std::vector<int> stages(noise_size);
    for (std::size_t i = 0; i < noise_size; ++i) stages[i] = stage(unravel(i, shape), shape);
    std::vector<std::size_t> path(noise_size);
    std::iota(path.begin(), path.end(), 0);
    std::ranges::stable_sort(path, {}, [&](std::size_t i) { return stages[i]; });
    const std::size_t known = std::ranges::count(stages, 0);

    const std::vector<Vector> sites = all_sites(grid);
    std::vector<Vector> ordered(noise_size);
    std::vector<double> border;
    places_.resize(noise_size);
    for (std::size_t i = 0; i < noise_size; ++i) {
      ordered[i] = sites[path[i]];
      places_[path[i]] = i;
      if (i < known)
        border.insert(border.end(), ordered[i].begin(), ordered[i].begin() + grid.dim());
    }
    border_.emplace(cholesky(model, Domain::points(grid.dim(), border), execution));
    chain_ = std::make_unique<Chain>(model, grid.dim(), std::move(ordered), known, width, context);
    chain_->link([&](std::size_t site) { return screen(path[site]); }, context);
    report_chain_error(*chain_, *border_->report().covariance_error, report, context.part(1, 1));
    chain_->finish(report);
    report.method = "screening";
  }

  void realize(const Noise& noise, const Window& /*window*/, Output out,
               const Context& context) const override {
    const Buffer<double> values(noise_size);
    noise.normals(0, noise_size, values.data());
    const std::vector<double> normals(values.data(), values.data() + border_->noise_size());
    border_->transform(normals, std::span(values.data(), normals.size()),
                       {.threads = context.threads()});
    chain_->run(values.data(), context);
    out.gather(values.data(), places_);
  }

  void adjoint(const double* values, double* noise, const Context& context) const override {
    std::fill_n(noise, noise_size, 0.0);
    for (std::size_t i = 0; i < places_.size(); ++i) noise[places_[i]] += values[i];
    chain_->run_transposed(noise, context);
    const std::vector<double> border(noise, noise + border_->noise_size());
    border_->adjoint(border, {noise, border.size()}, {.threads = context.threads()});
  }

 private:
  /// The two nearest earlier nodes on each side, along the axes and the diagonals.
  [[nodiscard]] std::vector<std::uint32_t> screen(std::size_t node) const {
    const Shape& shape = domain.shape();
    std::vector<std::uint32_t> earlier;
    for (std::size_t way = 0; way < 27; ++way) {
      const Shape step = unravel(way, {3, 3, 3});
      Shape at = unravel(node, shape);
      for (int found = 0; found < 2 && step != Shape{1, 1, 1};) {
        for (int k = 0; k < 3; ++k) at[k] += step[k] - 1;
        if (at[0] >= shape[0] || at[1] >= shape[1] || at[2] >= shape[2]) break;
        const std::size_t place = places_[(at[0] * shape[1] + at[1]) * shape[2] + at[2]];
        if (place > places_[node]) continue;
        earlier.push_back(static_cast<std::uint32_t>(place));
        ++found;
      }
    }
    return earlier;
  }

  std::vector<std::size_t> places_;
  std::optional<Simulator> border_;
  std::unique_ptr<Chain> chain_;
};

}  // namespace

Simulator screening(const Model& model, const Domain& grid, const Execution& execution) {
  require(grid.is_grid(),
          "the screening algorithm needs a Grid: at scattered points use the sequential method");
  return Simulator(std::make_shared<ScreeningEngine>(model, grid, execution));
}

}  // namespace bochner
