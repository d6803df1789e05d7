#include "bochner/methods.hpp"
#include "common.hpp"
#include "methods/circulant/embedding.hpp"
#include "methods/engine.hpp"
#include "models/correlation.hpp"

namespace bochner::python {
namespace {

void bind_domain(py::module_& module) {
  py::class_<Window>(module, "Window").def(py::init<Shape, Shape, Shape>());
  py::class_<Domain>(module, "Domain")
      .def_static("grid", Domain::grid)
      .def_static("points",
                  [](const Array& points) {
                    require(points.ndim() == 2, "points must have the shape (m, d)");
                    return Domain::points(static_cast<int>(points.shape(1)), view(points));
                  })
      .def_property_readonly("layout",
                             [](const Domain& domain) {
                               std::vector<std::tuple<std::size_t, double, double>> axes;
                               for (int k = 0; k < domain.dim() && domain.is_grid(); ++k)
                                 axes.emplace_back(domain.shape()[k], domain.spacing(k),
                                                   domain.node(k, 0));
                               return axes;
                             })
      .def_property_readonly("coordinates", [](const py::object& self) {
        const auto& points = self.cast<const Domain&>();
        require(!points.is_grid(), "a grid stores no coordinates");
        return Array({static_cast<py::ssize_t>(points.size()), py::ssize_t{points.dim()}},
                     points.point(0), self);
      });
}

void bind_simulator(py::module_& module) {
  py::class_<Report>(module, "Report")
      .def_readonly("method", &Report::method)
      .def_readonly("gaussian", &Report::gaussian)
      .def_readonly("stationary", &Report::stationary)
      .def_readonly("covariance_error", &Report::covariance_error)
      .def_readonly("details", &Report::details)
      .def_property_readonly("exact", &Report::exact);

  py::class_<Simulator>(module, "Simulator")
      .def_property_readonly("report", &Simulator::report)
      .def_property_readonly("noise_size", &Simulator::noise_size)
      .def("sample",
           [](const Simulator& simulator, std::uint64_t key, std::uint64_t start, std::size_t count,
              const std::optional<Window>& window, const py::array& out,
              const Execution& execution) {
             write_into(out, [&](auto values) {
               simulator.sample({key, start, count, window}, values, execution);
             });
           })
      .def("adjoint",
           [](const Simulator& simulator, const Array& values, const Execution& execution) {
             const std::size_t count =
                 view(values).size() / (simulator.engine().variables * simulator.domain().size());
             Array noise = empty(count, simulator.noise_size());
             fill(noise, [&](double* out) {
               simulator.adjoint(view(values), {out, count * simulator.noise_size()}, execution);
             });
             return noise;
           })
      .def("transform", [](const Simulator& simulator, const Array& noise, const py::array& out,
                           const Execution& execution) {
        write_into(out, [&](auto values) { simulator.transform(view(noise), values, execution); });
      });
}

/// The facade owns the exception classes.
void translate(std::exception_ptr thrown) {  // NOLINT(performance-unnecessary-value-param)
  const auto named = [](const char* name) -> py::object {
    return py::module_::import("bochner._support.errors").attr(name);
  };
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const PythonError& error) {
    error.raised->restore();
  } catch (const EmbeddingError& error) {
    const py::object kind = named(error.nothing_fits ? "EmbeddingMemoryError" : "EmbeddingError");
    const py::object raised = kind(error.what());
    raised.attr("tried") = py::tuple(py::cast(error.tried()));
    py::set_error(kind, raised);
  } catch (const UnknownValidity& error) {
    py::set_error(named("UnknownValidityError"), error.what());
  }
}

}  // namespace

void bind_simulation(py::module_& module) {
  bind_domain(module);
  bind_simulator(module);
  py::register_local_exception_translator(translate);

  module.def("cholesky", cholesky, WithoutGil());
  module.def(
      "circulant",
      [](const Model& model, const Domain& grid, int embedding, bool stationary, double tolerance,
         double max_memory, const Execution& execution) {
        return circulant(model, grid,
                         {static_cast<Embedding>(embedding), stationary, tolerance, max_memory},
                         execution);
      },
      WithoutGil());
  module.def(
      "multiscale",
      [](const Model& model, const Domain& domain, double tolerance, const Execution& execution) {
        return multiscale(model, domain, {tolerance}, execution);
      },
      WithoutGil());
  module.def(
      "exact",
      [](const Model& model, const Domain& domain, bool at_any_cost, const Execution& execution) {
        return exact(model, domain, {at_any_cost}, execution);
      },
      WithoutGil());
  module.def(
      "spectral",
      [](const Model& model, const Domain& domain, std::size_t waves, int summation,
         const Execution& execution) {
        return spectral(model, domain, {waves, static_cast<Summation>(summation)}, execution);
      },
      WithoutGil());
  module.def(
      "turning_bands",
      [](const Model& model, const Domain& domain, std::size_t lines, std::size_t waves,
         const Execution& execution) {
        return turning_bands(model, domain, {lines, waves}, execution);
      },
      WithoutGil());
  module.def(
      "dilution",
      [](const Model& model, const Domain& domain, double intensity, const Execution& execution) {
        return dilution(model, domain, {intensity}, execution);
      },
      WithoutGil());
  module.def("moving_average", [](const Model& model, const Domain& grid, int kind, double size,
                                  double tilt, double tolerance, const Array& scale_factor,
                                  const Array& angle, const Execution& execution) {
    const ReleasedGil release;
    const Basis basis{static_cast<Basis::Kind>(kind), size, tilt};
    return moving_average(model, grid, {basis, tolerance, copied(scale_factor), copied(angle)},
                          execution);
  });
  module.def(
      "sequential",
      [](const Model& model, const Domain& domain, std::size_t neighbors,
         const Execution& execution) { return sequential(model, domain, {neighbors}, execution); },
      WithoutGil());
  module.def("screening", screening, WithoutGil());
  module.def("data_normals",
             [](std::uint64_t key, std::uint64_t start, std::size_t count, std::size_t size) {
               Array result = empty(count, size);
               fill(result, [&](double* out) {
                 for (std::size_t r = 0; r < count; ++r)
                   Noise{key, start + r}.normals(0, size, out + r * size, Purpose::data);
               });
               return result;
             });
  module.def("embedding_spectrum", [](const Model& model, const Domain& torus,
                                      const Execution& execution) {
    Array result = empty(torus.size());
    fill(result, [&](double* out) { embedding_spectrum(model, torus, out, Context(execution)); });
    return result;
  });
}

}  // namespace bochner::python
