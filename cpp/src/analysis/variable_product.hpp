#pragma once

#include <cstddef>
#include <vector>

#include "analysis/covariance_product.hpp"
#include "models/coregionalization.hpp"

namespace bochner {

/// A CovarianceProduct for several variables. A term takes one product among the distinct locations
/// for each root of its matrix. It refers to the model.
class VariableProduct {
 public:
  VariableProduct(const Coregionalization& model, int dim, const Marked& targets,
                  const Marked& sources, CovarianceProduct::Options options,
                  const Context& context);

  void apply(const double* weights, std::size_t sets, double* out, const Context& context) const;

 private:
  struct Entry {
    std::size_t location;
    Variable variable;
  };

  const Coregionalization& model_;
  std::vector<Entry> targets_, sources_;
  std::vector<CovarianceProduct> products_;
};

}  // namespace bochner
