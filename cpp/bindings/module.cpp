#include "common.hpp"
#include "support/context.hpp"
#include "support/fft.hpp"
#include "support/memory.hpp"
#include "support/processor.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace bochner;
  using namespace bochner::python;

  module.attr("version") = BOCHNER_VERSION;
  module.attr("instruction_set") = instruction_set();
  module.def("instruction_sets", instruction_sets);
  module.def("forget_plans", forget_plans);
  module.def("memory_limit", memory_limit);
  module.def("require_memory", require_memory);
  module.def("default_threads", [] { return Context().threads(); });

  py::class_<Execution>(module, "Execution").def(py::init([](int threads, py::object progress) {
    return Execution{threads, [callback = shared(std::move(progress))](double fraction) {
                       const py::gil_scoped_acquire gil;
                       if (PyErr_CheckSignals() != 0) throw py::error_already_set();
                       (*callback)(fraction);
                     }};
  }));

  bind_models(module);
  bind_simulation(module);
  bind_analysis(module);
}
