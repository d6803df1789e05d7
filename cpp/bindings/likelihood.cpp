#include "analysis/likelihood/likelihood.hpp"

#include "common.hpp"
#include "support/sites.hpp"

namespace bochner::python {
namespace {

LikelihoodColumns checked_columns(const Array& columns, const std::optional<Array>& errors,
                                  std::size_t points) {
  require(columns.ndim() == 2 && columns.shape(0) > 0 &&
              static_cast<std::size_t>(columns.shape(1)) == points &&
              (!errors || view(*errors).size() == points),
          "the arrays do not fit the points");
  return {columns.data(), static_cast<std::size_t>(columns.shape(0)),
          errors ? errors->data() : nullptr};
}

/// Computes them without the GIL, and gives them as flat arrays.
template <class Body>
py::tuple likelihood_sums(const Body& body) {
  const LikelihoodSums sums = [&] {
    const ReleasedGil release;
    return body();
  }();
  return py::make_tuple(sums.log_determinant, array_of(sums.gram), array_of(sums.traces),
                        array_of(sums.gram_changes), array_of(sums.information),
                        array_of(sums.curvature));
}

}  // namespace

void bind_likelihood(py::module_& module) {
  py::class_<JointChanges>(module, "JointChanges")
      .def(py::init([](const Model& model, const std::vector<Model>& moved) {
        return JointChanges(CovarianceChanges(model, moved));
      }))
      .def(py::init([](const std::vector<Model>& models,
                       const std::vector<std::vector<Model>>& moved,
                       const std::vector<double>& matrices, const std::vector<std::size_t>& sizes,
                       bool moves_matrices) {
        require(moved.size() == models.size(), "each structure needs a list of moves");
        std::vector<CovarianceChanges> structures;
        structures.reserve(models.size());
        for (std::size_t k = 0; k < models.size(); ++k)
          structures.emplace_back(models[k], moved[k]);
        return JointChanges(std::move(structures), matrices, sizes, moves_matrices);
      }))
      .def("__len__", &JointChanges::size);

  module.def("exact_likelihood", [](const Domain& points, const JointChanges& covariance,
                                    const std::optional<Array>& errors, const Array& columns,
                                    bool with_information, const Execution& execution) {
    const LikelihoodColumns checked = checked_columns(columns, errors, points.size());
    return likelihood_sums([&] {
      return exact_likelihood(points.dim(), all_sites(points), covariance, checked,
                              with_information, Context(execution));
    });
  });

  py::class_<VecchiaLikelihood>(module, "VecchiaLikelihood")
      .def(py::init([](const Domain& points, const Domain& stretched,
                       const std::vector<std::size_t>& sizes, std::size_t neighbors,
                       const Execution& execution) {
        const ReleasedGil release;
        return VecchiaLikelihood(points.dim(), all_sites(points), all_sites(stretched), sizes,
                                 neighbors, Context(execution));
      }))
      .def("sums", [](const VecchiaLikelihood& likelihood, const JointChanges& covariance,
                      const std::optional<Array>& errors, const Array& columns,
                      std::size_t neighbors, const Execution& execution) {
        const LikelihoodColumns checked = checked_columns(columns, errors, likelihood.size());
        return likelihood_sums(
            [&] { return likelihood.sums(covariance, checked, neighbors, Context(execution)); });
      });
}

}  // namespace bochner::python
