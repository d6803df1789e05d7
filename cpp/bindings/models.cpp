#include "common.hpp"
#include "models/correlation.hpp"
#include "models/matrix.hpp"
#include "support/context.hpp"
#include "support/sites.hpp"

namespace bochner::python {
namespace {

struct Family {
  SharedCorrelation correlation;
};

ArrayFunction array_function(py::object function) {
  return [held = shared(std::move(function))](std::span<double> x) {
    with_gil([&] {
      const Array result = call_python(*held, array_of(x));
      require(view(result).size() == x.size(),
              "a model's function must return one value for each distance");
      std::ranges::copy(view(result), x.begin());
    });
  };
}

/// A copy of `x` on whose blocks `body` has worked in place.
template <class Body>
Array mapped(const Array& x, std::size_t block, const Execution& execution, const Body& body) {
  Array result = array_of(view(x), std::vector(x.shape(), x.shape() + x.ndim()));
  fill(result, [&](double* values) {
    Context(execution).for_blocks(
        view(x).size(), block,
        [&](std::size_t first, std::size_t count, int) { body(std::span(values + first, count)); });
  });
  return result;
}

Array values(const Family& family, const Array& x, const Execution& execution) {
  // A few values are not worth a table, and keep their relative accuracy far out in the tail.
  const bool few = x.size() <= 1024;
  return mapped(x, few ? 64 : 8192, execution, [&](std::span<double> block) {
    if (few) return family.correlation->evaluate_directly(block);
    family.correlation->evaluate(block);
  });
}

Array matrix(const Model& model, const Domain& a, const Domain& b, const Execution& execution) {
  Array result = empty(a.size(), b.size());
  fill(result, [&](double* out) {
    covariance_matrix(model, a.dim(), all_sites(a), all_sites(b), out, b.size(),
                      Context(execution));
  });
  return result;
}

/// For tests of the samplers: rows of a frequency and its weight.
Array frequencies(const Component& component, int dim, std::size_t count, std::uint64_t key) {
  const Sampler sampler = component.correlation->sampler(dim, component.spectrum);
  require(sampler != nullptr, "the component has no sampler");
  Array result = empty(count, dim + 1);
  double* out = result.mutable_data();
  Stream stream(key, 0, 0);
  for (std::size_t i = 0; i < count; ++i) {
    const Frequency drawn = sampler->draw(stream, stream.uniform());
    out = std::copy_n(combine(component.metric, drawn.omega).begin(), dim, out);
    *out++ = drawn.weight;
  }
  return result;
}

}  // namespace

void bind_models(py::module_& module) {
  py::class_<Family>(module, "Correlation")
      .def(py::init([](const std::string& name, const Parameters& parameters) {
        return Family{make_correlation(name, parameters)};
      }))
      .def_static("custom",
                  [](py::object function) {
                    return Family{custom_correlation(array_function(std::move(function)))};
                  })
      .def_static("custom_variogram",
                  [](py::object function) {
                    return Family{custom_variogram(array_function(std::move(function)))};
                  })
      .def_static("of_kernel",
                  [](py::object function) {
                    return Family{kernel_correlation(array_function(std::move(function)))};
                  })
      .def("values", values)
      .def("spectral_density",
           [](const Family& family, const Array& omega, int dim, const Execution& execution) {
             return mapped(omega, 8, execution, [&](std::span<double> block) {
               for (double& value : block) value = family.correlation->spectral_density(value, dim);
             });
           })
      .def("reach", [](const Family& family,
                       double level) { return family.correlation->reach(level, 1e-14); })
      .def("has_sampler", [](const Family& family,
                             int dim) { return family.correlation->sampler(dim, {}) != nullptr; })
      .def_property_readonly("roughness",
                             [](const Family& family) { return family.correlation->roughness(); })
      .def_property_readonly("support",
                             [](const Family& family) { return family.correlation->support(); });

  py::class_<Component>(module, "Component")
      .def(py::init([](const Family& family, double variance, const std::vector<double>& scales,
                       const std::vector<double>& rotation, const Array& spectrum) {
        Component component(family.correlation, variance, scales, rotation);
        component.spectrum = copied(spectrum);
        return component;
      }))
      .def_readonly("metric", &Component::metric)
      .def("frequencies", frequencies);

  py::class_<Model>(module, "Model")
      .def(py::init<std::vector<Component>, double>())
      .def_property_readonly("order", &Model::order)
      .def("require_valid", &Model::require_valid)
      .def("matrix", matrix);
}

}  // namespace bochner::python
