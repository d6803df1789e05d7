#include "analysis/kriging/kriging.hpp"

#include "analysis/kriging/cross_validation.hpp"
#include "common.hpp"
#include "methods/conditional/conditional.hpp"
#include "methods/conditional/variables.hpp"
#include "support/sites.hpp"

namespace bochner::python {
namespace {

/// `drift` maps an array of site numbers to a row of variables for each.
Targets targets_of(const Domain& domain, std::size_t drifts, py::object drift) {
  return {
      domain,
      [drifts, held = shared(std::move(drift))](std::span<const std::size_t> sites, double* out) {
        with_gil([&] {
          py::array_t<std::int64_t> numbers(static_cast<py::ssize_t>(sites.size()));
          std::ranges::copy(sites, numbers.mutable_data());
          const Array rows = call_python(*held, numbers);
          require(view(rows).size() == sites.size() * drifts, "the drift does not fit the targets");
          std::ranges::copy(view(rows), out);
        });
      }};
}

SetUp set_up_by(py::object method) {
  return [held = shared(std::move(method))](const Domain& domain) {
    std::optional<Simulator> made;
    with_gil([&] { made = call_python(*held, py::cast(domain)).cast<Simulator>(); });
    return made.value();
  };
}

void bind_options(py::module_& module) {
  py::class_<Coregionalization>(module, "Coregionalization")
      .def(py::init<const Model&>())
      .def(py::init<const std::vector<Model>&, const std::vector<std::vector<double>>&>());
  module.def("simulate_variables", simulate_variables, WithoutGil());
  py::class_<Observations>(module, "Observations")
      .def(py::init([](const Domain& points, const Array& values, const Array& errors,
                       const Array& drift, int degree, const std::vector<std::size_t>& counts,
                       std::vector<Variable> trended) {
        std::vector<Variable> variables;
        for (Variable a = 0; a < counts.size(); ++a)
          variables.resize(variables.size() + counts[a], a);
        require(drift.ndim() == 2, "drift must be a matrix");
        return Observations{
            points.dim(),   all_sites(points),    copied(values),
            copied(errors), copied(drift),        static_cast<std::size_t>(drift.shape(1)),
            degree,         std::move(variables), std::move(trended)};
      }));
  py::class_<Search>(module, "Search")
      .def(py::init<std::optional<std::size_t>, std::vector<double>, std::size_t,
                    std::optional<std::size_t>>());
  py::class_<KrigingOptions>(module, "KrigingOptions")
      .def(py::init<std::optional<Search>, bool, std::vector<double>, bool, bool>());
  py::class_<KrigingAccuracy>(module, "KrigingAccuracy")
      .def_readonly("mean_error", &KrigingAccuracy::mean_error)
      .def_readonly("variance_error", &KrigingAccuracy::variance_error)
      .def_readonly("jitter", &KrigingAccuracy::jitter)
      .def_readonly("iterations", &KrigingAccuracy::iterations)
      .def_readonly("stand_in_neighbors", &KrigingAccuracy::stand_in_neighbors)
      .def_readonly("unreached", &KrigingAccuracy::unreached)
      .def_readonly("block_error", &KrigingAccuracy::block_error);
  module.def("block_rule",
             [](const Coregionalization& model, int dim, const std::vector<double>& sides) {
               std::optional<Block> block;
               {
                 const ReleasedGil release;
                 block.emplace(model, dim, sides);
               }
               return std::pair(domain_of(dim, block->offsets()), array_of(block->weights()));
             });
}

void bind_predictions(py::module_& module) {
  py::class_<Kriging, std::shared_ptr<Kriging>>(module, "Kriging")
      .def(py::init([](const Coregionalization& model, const Observations& data,
                       const Domain& domain, py::object drift, const KrigingOptions& options,
                       const Execution& execution) {
        Targets targets = targets_of(domain, data.drifts, std::move(drift));
        const ReleasedGil release;
        return std::shared_ptr(
            Kriging::make(model, data, std::move(targets), options, Context(execution)));
      }))
      .def_property_readonly("known", &Kriging::known)
      .def("predict", [](const Kriging& kriging, const Execution& execution) {
        const Domain& domain = kriging.targets().domain;
        Array means = empty(kriging.variables(), domain.size()),
              variances = empty(kriging.variables(), domain.size());
        double* spread = variances.mutable_data();
        KrigingAccuracy accuracy;
        fill(means, [&](double* out) {
          std::fill_n(out, kriging.variables() * domain.size(), 0.0);
          accuracy = kriging.predict({domain.whole(), nullptr, 1, Output(out), spread},
                                     Context(execution));
        });
        return std::tuple(means, variances, accuracy);
      });
  module.def("cross_validate", [](const Coregionalization& model, const Observations& data,
                                  const std::vector<std::uint32_t>& folds, double radius,
                                  const KrigingOptions& options, const Execution& execution) {
    Array both = empty(2, data.size());
    KrigingAccuracy accuracy;
    fill(both, [&](double* out) {
      accuracy = cross_validate({model, data, folds, radius, out, out + data.size()}, options,
                                Context(execution));
    });
    return std::pair(both, accuracy);
  });
}

void bind_conditional(py::module_& module) {
  py::class_<Conditional, std::shared_ptr<Conditional>>(module, "Conditional")
      .def(py::init(
          [](const std::shared_ptr<Kriging>& kriging,
             const std::vector<std::tuple<int, py::object, double, std::optional<int>>>& terms,
             const Execution& execution) {
            std::vector<Drawing> drawings;
            drawings.reserve(terms.size());
            for (const auto& [kind, method, tolerance, way] : terms) {
              drawings.push_back({static_cast<Drawing::Kind>(kind), set_up_by(method), tolerance,
                                  way ? std::optional(static_cast<Way>(*way)) : std::nullopt});
            }
            const ReleasedGil release;
            return std::make_shared<Conditional>(kriging, drawings, execution);
          }))
      .def_property_readonly(
          "simulator", [](const std::shared_ptr<Conditional>& self) { return Simulator(self); })
      .def_property_readonly(
          "choices",
          [](const Conditional& self) {
            py::list choices;
            for (const auto& [method, way, tolerance] : self.choices())
              choices.append(py::make_tuple(method, static_cast<int>(way), tolerance));
            return choices;
          })
      .def("sample",
           [](const Conditional& self, std::uint64_t key, std::uint64_t start, std::size_t count,
              const Window& window, const py::array& out, const Execution& execution) {
             std::pair<KrigingAccuracy, double> found;
             write_into(out, [&](auto values) {
               require_request({key, start, count, window}, self, values.size());
               const Context context(execution);
               found.first = self.draw({key, start}, count, window, Output(values.data()), context);
               found.second = self.spread(window, Output(values.data()), context.part(1, 1));
             });
             return found;
           });
}

}  // namespace

void bind_kriging(py::module_& module) {
  bind_options(module);
  bind_predictions(module);
  bind_conditional(module);
}

}  // namespace bochner::python
