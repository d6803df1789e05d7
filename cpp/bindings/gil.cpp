#include "gil.hpp"

#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <cstdlib>
#include <thread>

#if PY_VERSION_HEX < 0x030D0000
#define Py_IsFinalizing _Py_IsFinalizing
#define PyThreadState_GetUnchecked _PyThreadState_UncheckedGet
#endif

namespace bochner::python {
namespace {

[[noreturn]] void sleep_for_good() {
  for (;;) pause();
}

/// Runs a call of Python's C interface. Nothing unwinds out of one but the end of the thread.
template <class Call>
auto or_sleep(const Call& call) {
  try {
    return call();
  } catch (...) {
    sleep_for_good();
  }
}

/// Threads that are making a state for themselves, which the interpreter must outlive.
std::atomic<int> registering = 0;

PyThreadState* new_thread_state() {
  ++registering;
  const bool too_late = interpreter_is_exiting();
  PyThreadState* state = too_late ? nullptr : PyThreadState_New(PyInterpreterState_Main());
  --registering;
  if (too_late) sleep_for_good();
  if (state == nullptr) throw std::bad_alloc();
  return state;
}

class HeldGil {
 public:
  HeldGil() {
    PyThreadState* own = PyGILState_GetThisThreadState();
    borrowed_ = own == nullptr;
    taken_ = borrowed_ || own != PyThreadState_GetUnchecked();
    PyThreadState* state = borrowed_ ? new_thread_state() : own;
    if (taken_) or_sleep([&] { PyEval_RestoreThread(state); });
  }
  HeldGil(const HeldGil&) = delete;
  HeldGil& operator=(const HeldGil&) = delete;
  ~HeldGil() {
    if (borrowed_) {
      or_sleep([] { PyThreadState_Clear(PyThreadState_Get()); });
      PyThreadState_DeleteCurrent();
    } else if (taken_) {
      PyEval_SaveThread();
    }
  }

 private:
  /// Whether the thread is none of Python's, and whether it came without the GIL.
  bool borrowed_, taken_;
};

std::thread::id exiting_thread;
std::terminate_handler earlier_handler = nullptr;

/// For the guards that are not ours, such as that of SciPy's Fourier transforms.
void spare_daemon_threads() {
  exiting_thread = std::this_thread::get_id();
  earlier_handler = std::set_terminate([] {
    if (interpreter_is_exiting() && std::this_thread::get_id() != exiting_thread) sleep_for_good();
    if (earlier_handler != nullptr) earlier_handler();
    std::abort();
  });
}

}  // namespace

void prepare_for_exit() {
  py::module_::import("atexit").attr("register")(py::cpp_function(spare_daemon_threads));
  // This dictionary is cleared after the exit has begun and before the interpreter is freed.
  const py::handle state = PyInterpreterState_GetDict(PyInterpreterState_Get());
  state["bochner.exit"] = py::capsule(+[] {
    while (registering > 0) std::this_thread::yield();
  });
  pthread_atfork(nullptr, nullptr, [] { registering = 0; });
}

bool interpreter_is_exiting() { return Py_IsFinalizing() != 0; }

ReleasedGil::~ReleasedGil() {
  or_sleep([this] { PyEval_RestoreThread(state_); });
}

PythonError::PythonError(const py::error_already_set& error)
    : raised(new py::error_already_set(error), [](py::error_already_set* held) {
        const HeldGil gil;
        delete held;
      }) {}

void with_gil(const std::function<void()>& body) {
  const HeldGil gil;
  try {
    body();
  } catch (const py::error_already_set& error) {
    throw PythonError(error);
  }
}

py::object call_python(py::handle function, py::handle argument) {
  PyObject* result = or_sleep([&] { return PyObject_CallOneArg(function.ptr(), argument.ptr()); });
  if (result == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(result);
}

std::shared_ptr<py::object> shared(py::object object) {
  return {new py::object(std::move(object)), [](py::object* held) {
            const HeldGil gil;
            or_sleep([&] { held->release().dec_ref(); });
            delete held;
          }};
}

}  // namespace bochner::python
