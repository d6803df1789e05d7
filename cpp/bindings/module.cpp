#include "common.hpp"
#include "support/fft.hpp"
#include "support/memory.hpp"
#include "support/processor.hpp"
#include "support/threads.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace bochner;
  using namespace bochner::python;

  prepare_for_exit();
  module.attr("version") = BOCHNER_VERSION;
  module.attr("instruction_set") = instruction_set();
  module.def("instruction_sets", instruction_sets);
  module.def("forget_plans", forget_plans);
  module.def("memory_limit", memory_limit);
  module.def("require_memory", require_memory);
  module.def("default_threads", [] { return allowed_threads(0); });
  module.def(
      "startable_threads", [](int wanted) { return startable_threads(allowed_threads(wanted)); },
      WithoutGil());

  py::class_<Execution>(module, "Execution").def(py::init([](int threads, py::object progress) {
    const auto poll = [callback = shared(std::move(progress))](double fraction) {
      with_gil([&] {
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        call_python(*callback, py::float_(fraction));
      });
    };
    // Only the exiting thread can still call a model's function.
    return Execution{interpreter_is_exiting() ? 1 : threads, poll};
  }));

  bind_models(module);
  bind_likelihood(module);
  bind_simulation(module);
  bind_analysis(module);
  bind_kriging(module);
}
