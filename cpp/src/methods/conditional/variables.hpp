#pragma once

#include <memory>
#include <vector>

#include "methods/conditional/joint.hpp"
#include "models/coregionalization.hpp"

namespace bochner {

/// Each datum's variable, and its number among the points of the terms' joints.
struct VariableData {
  std::vector<Variable> variables;
  std::vector<std::size_t> locations;
  std::size_t location_count = 0;
};

/// Several variables from a joint for each term: an independent field for each root of its matrix,
/// spread over the variables by that root. A field has the variables one after the other.
std::unique_ptr<Joint> joint_of_variables(const Coregionalization& model, const Domain& targets,
                                          std::vector<std::unique_ptr<const Joint>> terms,
                                          VariableData data);

/// The same without data, from a method for each term.
Simulator simulate_variables(const Coregionalization& model, const std::vector<Simulator>& terms);

}  // namespace bochner
