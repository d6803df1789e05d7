#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <span>

#include "bochner/execution.hpp"
#include "bochner/model.hpp"
#include "gil.hpp"
#include "support/text.hpp"

namespace bochner::python {

using namespace pybind11::literals;

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;
using WithoutGil = py::call_guard<ReleasedGil>;

inline std::span<const double> view(const Array& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

inline std::vector<double> copied(const Array& array) {
  return {view(array).begin(), view(array).end()};
}

template <class... Sizes>
Array empty(Sizes... shape) {
  return Array(std::vector<py::ssize_t>{static_cast<py::ssize_t>(shape)...});
}

/// NumPy's own copy would release the GIL, which a daemon thread may never get back.
inline Array array_of(std::span<const double> values, const std::vector<py::ssize_t>& shape) {
  Array result(shape);
  std::ranges::copy(values, result.mutable_data());
  return result;
}

inline Array array_of(std::span<const double> values) {
  return array_of(values, {static_cast<py::ssize_t>(values.size())});
}

/// Calls `body` with the values of a new array, and without the GIL.
template <class Body>
void fill(Array& array, const Body& body) {
  double* values = array.mutable_data();
  const ReleasedGil release;
  body(values);
}

/// Calls `body` with the values of a float32 or float64 array, and without the GIL.
template <class Body>
void write_into(py::array out, const Body& body) {
  const auto size = static_cast<std::size_t>(out.size());
  const bool single = py::isinstance<py::array_t<float, py::array::c_style>>(out);
  require(single || py::isinstance<py::array_t<double, py::array::c_style>>(out),
          "out must be a contiguous float32 or float64 array");
  void* values = out.mutable_data();
  const ReleasedGil release;
  if (single) return body(std::span(static_cast<float*>(values), size));
  body(std::span(static_cast<double*>(values), size));
}

void bind_analysis(py::module_& module);
void bind_kriging(py::module_& module);
void bind_likelihood(py::module_& module);
void bind_models(py::module_& module);
void bind_simulation(py::module_& module);

}  // namespace bochner::python
