#include "analysis/covariance_product.hpp"
#include "analysis/kriging.hpp"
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

double predict(const Kriging& kriging, const Domain& targets, const Window& window,
               const Array& drift, const Array& values, const py::array& fields,
               std::optional<Array> variances, const Execution& execution) {
  const std::size_t sets = extent(values, 0), size = volume(window.count);
  require(targets.dim() == kriging.data().dim &&
              extent(values, 1) == kriging.data().points.size() &&
              view(drift).size() == size * kriging.data().drifts &&
              static_cast<std::size_t>(fields.size()) == sets * size &&
              (!variances || view(*variances).size() == size),
          "the arrays do not fit the data and the targets");
  double* spread = variances ? variances->mutable_data() : nullptr;
  double jitter = 0;
  write_into(fields, [&](auto out) {
    jitter = kriging.predict(
        {targets, window, drift.data(), values.data(), sets, Output(out.data()), spread},
        Context(execution));
  });
  return jitter;
}

void bind_kriging(py::module_& module) {
  py::class_<Kriging>(module, "Kriging")
      .def(py::init([](const Model& model, const Domain& points, const Array& values,
                       const Array& errors, const Array& drift, int degree,
                       std::optional<std::size_t> neighbors, const Execution& execution) {
        const std::size_t drifts = extent(drift, 1);
        const ReleasedGil release;
        return Kriging::make(model,
                             {points.dim(), all_sites(points), copied(values), copied(errors),
                              copied(drift), drifts, degree},
                             neighbors, Context(execution));
      }))
      .def_property_readonly("known_jitter", &Kriging::known_jitter)
      .def("predict", predict)
      .def("transpose",
           [](const Kriging& kriging, const Domain& targets, const Array& drift,
              const py::array& fields, const Execution& execution) {
             const std::size_t sets = fields.size() / targets.size();
             require(py::isinstance<Array>(fields) &&
                         sets * targets.size() == static_cast<std::size_t>(fields.size()) &&
                         view(drift).size() == targets.size() * kriging.data().drifts &&
                         targets.dim() == kriging.data().dim,
                     "the arrays do not fit the data and the targets");
             double* values = Array(fields).mutable_data();
             Array result = empty(sets, kriging.data().points.size());
             fill(result, [&](double* out) {
               kriging.transpose(
                   {targets, targets.whole(), drift.data(), values, sets, Output(values), nullptr},
                   out, Context(execution));
             });
             return result;
           })
      .def("cross_validate", [](const Kriging& kriging, const Execution& execution) {
        const std::size_t count = kriging.data().points.size();
        Array result = empty(2, count);
        double jitter = 0;
        fill(result, [&](double* out) {
          jitter = kriging.cross_validate(out, out + count, Context(execution));
        });
        return std::pair(result, jitter);
      });
}

void bind_product(py::module_& module) {
  py::class_<CovarianceProduct>(module, "CovarianceProduct")
      .def(py::init([](const Model& model, const Domain& targets, const Domain& sources,
                       double tolerance, const Execution& execution) {
        const ReleasedGil release;
        return std::make_unique<CovarianceProduct>(model, targets, sources, tolerance,
                                                   Context(execution));
      }))
      .def_property_readonly("error", &CovarianceProduct::error)
      .def("apply", [](const CovarianceProduct& product, const Array& weights,
                       const Execution& execution) {
        require(view(weights).size() == product.sources(),
                "weights must have one entry for each source");
        Array result = empty(product.targets());
        fill(result, [&](double* out) { product.apply(weights.data(), out, Context(execution)); });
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
  bind_kriging(module);
  bind_product(module);
  bind_pairs(module);
}

}  // namespace bochner::python
