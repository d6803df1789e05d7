#pragma once

// Python ends a daemon thread that asks for the GIL while the interpreter exits: up to 3.13 by
// unwinding its stack, which aborts the process in a destructor or an OpenMP region. Here such a
// thread sleeps until the process ends, as it does from 3.14 on. So pybind11's guards are not used.

#include <pybind11/pybind11.h>

#include <exception>
#include <functional>
#include <memory>

namespace bochner::python {

namespace py = pybind11;

/// Call once, on import.
void prepare_for_exit();
bool interpreter_is_exiting();

/// Releases the GIL for its lifetime.
class ReleasedGil {
 public:
  ReleasedGil() : state_(PyEval_SaveThread()) {}
  ReleasedGil(const ReleasedGil&) = delete;
  ReleasedGil& operator=(const ReleasedGil&) = delete;
  ~ReleasedGil();

 private:
  PyThreadState* state_;
};

/// A Python exception on its way through the core, which any thread may drop.
struct PythonError : std::exception {
  explicit PythonError(const py::error_already_set& error);
  std::shared_ptr<py::error_already_set> raised;
};

/// Calls `body` with the GIL, from any thread. A Python exception leaves it as a PythonError.
void with_gil(const std::function<void()>& body);

/// `function(argument)`, for a thread that has the GIL and may lose it for good in the call.
py::object call_python(py::handle function, py::handle argument);

/// A Python object that any thread may copy and drop.
std::shared_ptr<py::object> shared(py::object object);

}  // namespace bochner::python
