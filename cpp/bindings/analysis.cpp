#include "analysis/covariance_product.hpp"
#include "analysis/pair_likelihood.hpp"
#include "analysis/variogram.hpp"
#include "common.hpp"
#include "simd/pairs.hpp"
#include "support/sites.hpp"

namespace bochner::python {
namespace {

std::size_t extent(const Array& array, int axis) {
  require(array.ndim() == 2, "a matrix is needed here");
  return static_cast<std::size_t>(array.shape(axis));
}

void bind_product(py::module_& module) {
  py::class_<CovarianceProduct>(module, "CovarianceProduct")
      .def(py::init([](const Model& model, const Domain& targets, const Domain& sources,
                       double tolerance, double uses, const Execution& execution) {
        require(targets.dim() == sources.dim(), "the two sets must have the same coordinates");
        const ReleasedGil release;
        return std::make_unique<CovarianceProduct>(
            model, targets.dim(), all_sites(targets), all_sites(sources),
            CovarianceProduct::Options{tolerance, uses}, Context(execution));
      }))
      .def_property_readonly("error", &CovarianceProduct::error)
      .def("apply",
           [](const CovarianceProduct& product, const Array& weights, const Execution& execution) {
             require(view(weights).size() == product.sources(),
                     "weights must have one entry for each source");
             Array result = empty(product.targets());
             fill(result,
                  [&](double* out) { product.apply(weights.data(), 1, out, Context(execution)); });
             return result;
           });
}

void bind_pairs(py::module_& module) {
  module.def("bin_pairs", [](const Domain& sites, const Array& values, const Array& edges,
                             const Vector& direction, double cosine, double slack, int term,
                             const Execution& execution) {
    Array result = empty(std::max<py::ssize_t>(edges.size() - 1, 0), 3);
    fill(result, [&](double* out) {
      const simd::Cone cone{{direction[0], direction[1], direction[2]}, cosine, slack};
      for (const simd::Tally& bin :
           bin_pairs(all_sites(sites), view(values), view(edges), cone,
                     static_cast<simd::PairTerm>(term), Context(execution))) {
        out = std::ranges::copy(std::array{bin.pairs, bin.lags, bin.terms}, out).out;
      }
    });
    return result;
  });

  py::class_<NeighborPairs>(module, "NeighborPairs")
      .def(py::init([](const Domain& points, std::size_t neighbors, bool thinned,
                       const Execution& execution) {
        const ReleasedGil release;
        return NeighborPairs(points.dim(), all_sites(points), neighbors, thinned,
                             Context(execution));
      }))
      .def_property_readonly(
          "multiplicities",
          [](const NeighborPairs& pairs) { return array_of(pairs.multiplicities()); })
      .def("forms",
           [](const NeighborPairs& pairs, const Model& model, const std::optional<Array>& errors,
              const Array& columns, const Execution& execution) {
             const std::size_t count = extent(columns, 0), points = pairs.multiplicities().size();
             require(extent(columns, 1) == points && (!errors || view(*errors).size() == points),
                     "the arrays do not fit the points");
             Array gram = empty(count, count);
             double log_determinant = 0;
             fill(gram, [&](double* out) {
               log_determinant = pairs.forms(model, errors ? errors->data() : nullptr,
                                             columns.data(), count, out, Context(execution));
             });
             return std::pair(log_determinant, gram);
           });

  module.def("sinh_arcsinh", [](const Array& x, double factor, double shift) {
    const std::size_t count = view(x).size();
    Array result = empty(2, count);
    fill(result, [&](double* out) {
      simd::pairs().sinh_arcsinh(x.data(), factor, shift, count, out, out + count);
    });
    return result;
  });
}

}  // namespace

void bind_analysis(py::module_& module) {
  bind_product(module);
  bind_pairs(module);
}

}  // namespace bochner::python
