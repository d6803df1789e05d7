#pragma once

#include <cstddef>
#include <vector>

namespace bochner {

/// The eigenvalues of a small symmetric matrix in falling order, and a row of `vectors` for each.
struct Eigensystem {
  /// By Jacobi's rotations, which keep small eigenvalues accurate. `matrix` is row-major.
  Eigensystem(std::vector<double> matrix, std::size_t size);

  std::vector<double> values, vectors;
};

}  // namespace bochner
