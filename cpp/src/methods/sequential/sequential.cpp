#include <numeric>

#include "bochner/methods.hpp"
#include "methods/sequential/chain_error.hpp"
#include "support/sites.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// Halves the points again and again. Each part that has no point of an earlier level yet gives the
/// one nearest its middle to this level.
void assign_levels(const std::vector<Vector>& points, std::span<std::size_t> part, int level,
                   std::vector<int>& levels, const Context& context) {
  if (part.size() > 1000) context.checkpoint(0);
  Box box;
  for (const std::size_t i : part) box.include(points[i]);
  if (std::ranges::all_of(part, [&](std::size_t i) { return levels[i] < 0; })) {
    const auto off_centre = [&](std::size_t i) {
      const Vector offset = combine({points[i], box.low, box.high}, {1, -0.5, -0.5});
      return dot(offset, offset);
    };
    levels[std::ranges::min(part, {}, off_centre)] = level;
  }
  if (part.size() == 1) return;
  const auto widest = box.widest_axis();
  const std::size_t half = part.size() / 2;
  std::ranges::nth_element(part, part.begin() + signed_size(half), {},
                           [&](std::size_t i) { return points[i][widest]; });
  assign_levels(points, part.first(half), level + 1, levels, context);
  assign_levels(points, part.subspan(half), level + 1, levels, context);
}

/// From coarse to fine, and at random within each level. The path is the same in every realization,
/// which makes the field Gaussian and lets the weights be solved once.
std::vector<std::size_t> coarse_to_fine(const Model& model, const Domain& domain,
                                        const std::vector<Vector>& sites, const Context& context) {
  std::vector<std::size_t> path(sites.size());
  std::iota(path.begin(), path.end(), 0);
  std::vector<int> levels(sites.size(), -1);
  if (domain.is_grid()) {
    for (const std::size_t i : path) levels[i] = dyadic_level(unravel(i, domain.shape()));
  } else {
    assign_levels(SearchSpace(model, sites[0])(sites), path, 0, levels, context);
  }
  std::vector<std::size_t> next(257);
  for (const int level : levels) ++next[level];
  std::exclusive_scan(next.begin(), next.end(), next.begin(), std::size_t{0});
  const std::vector<std::size_t> starts = next;
  Stream stream(0, Noise{}.stream(Purpose::path), 0);
  for (std::size_t i = 0; i < sites.size(); ++i) {
    const std::size_t place = next[levels[i]]++, start = starts[levels[i]];
    path[place] = i;
    std::swap(path[place], path[start + stream.word() % (place - start + 1)]);
  }
  return path;
}

class SequentialEngine : public Engine {
 public:
  SequentialEngine(const Model& model, const Domain& domain, std::size_t neighbors,
                   const Context& context)
      : Engine(model, domain) {
    require(neighbors >= 1, "neighbors must be at least 1, got 0");
    require_memory(real(domain.size()) * (120 + 12 * real(std::min(neighbors, domain.size()))),
                   "sequential simulation",
                   "use the spectral or the moving-average method, in windows");
    DistinctSites distinct(domain, context.part(0, 0));
    noise_size = distinct.locations.size();
    places_ = std::move(distinct.index);
    const std::vector<std::size_t> path =
        coarse_to_fine(model, domain, distinct.locations, context);
    std::vector<Vector> ordered(noise_size);
    std::vector<std::size_t> rank(noise_size);
    for (std::size_t i = 0; i < noise_size; ++i) {
      ordered[i] = distinct.locations[path[i]];
      rank[path[i]] = i;
    }
    for (std::size_t& place : places_) place = rank[place];
    chain_ =
        std::make_unique<Chain>(model, domain.dim(), std::move(ordered), 0, neighbors, context);
    chain_->link_nearest(context);
    report_chain_error(*chain_, 0, report, context.part(1, 1));
    chain_->finish(report);
    report.method = "sequential";
    report.details["neighbors"] = static_cast<std::int64_t>(neighbors);
  }

  void realize(const Noise& noise, const Window& /*window*/, Output out,
               const Context& context) const override {
    const Buffer<double> values(noise_size);
    noise.normals(0, noise_size, values.data());
    chain_->run(values.data(), context);
    out.gather(values.data(), places_);
  }

  void adjoint(const double* values, double* noise, const Context& context) const override {
    std::fill_n(noise, noise_size, 0.0);
    for (std::size_t i = 0; i < places_.size(); ++i) noise[places_[i]] += values[i];
    chain_->run_transposed(noise, context);
  }

 private:
  std::vector<std::size_t> places_;
  std::unique_ptr<Chain> chain_;
};

}  // namespace

Simulator sequential(const Model& model, const Domain& domain, const SequentialOptions& options,
                     const Execution& execution) {
  return Simulator(
      std::make_shared<SequentialEngine>(model, domain, options.neighbors, Context(execution)));
}

}  // namespace bochner
