#include "analysis/likelihood/joint.hpp"

#include <algorithm>
#include <utility>

#include "support/text.hpp"

namespace bochner {

std::vector<std::uint32_t> variables_of(std::span<const std::size_t> sizes) {
  std::vector<std::uint32_t> variables;
  for (std::uint32_t v = 0; v < sizes.size(); ++v) variables.insert(variables.end(), sizes[v], v);
  return variables;
}

JointChanges::JointChanges(CovarianceChanges only) : own_moves_(only.size()), size_(only.size()) {
  structures_.push_back(std::move(only));
}

JointChanges::JointChanges(std::vector<CovarianceChanges> structures, std::vector<double> matrices,
                           std::span<const std::size_t> sizes, bool moves_matrices)
    : structures_(std::move(structures)),
      matrices_(std::move(matrices)),
      variables_(variables_of(sizes)) {
  require(!matrices_.empty() &&
              matrices_.size() == structures_.size() * sizes.size() * (sizes.size() + 1) / 2,
          "each structure needs a triangle with a row for each variable");
  for (const CovarianceChanges& structure : structures_) {
    require(structure.model().order() < 0, "the structures must be stationary");
    own_moves_ += structure.size();
  }
  size_ = own_moves_ + (moves_matrices ? matrices_.size() : 0);
}

void JointChanges::evaluate(int dim, const double* const* lag, const std::uint32_t* pairs,
                            std::size_t count, double* covariances, double* changes,
                            double* room) const {
  const auto evaluate_one = [&](const CovarianceChanges& structure, double* values, double* moved) {
    if (changes == nullptr) return structure.model().covariances(dim, lag, count, values);
    structure.evaluate(dim, lag, count, values, moved);
  };
  if (matrices_.empty()) return evaluate_one(structures_[0], covariances, changes);
  const std::size_t triangle = matrices_.size() / structures_.size();
  std::fill_n(covariances, count, 0.0);
  double* own = changes;
  for (std::size_t k = 0; k < structures_.size(); ++k) {
    const double* matrix = &matrices_[k * triangle];
    evaluate_one(structures_[k], room, own);
    for (std::size_t i = 0; i < count; ++i) covariances[i] += matrix[pairs[i]] * room[i];
    if (changes == nullptr) continue;
    for (std::size_t j = 0; j < structures_[k].size(); ++j, own += count) {
      for (std::size_t i = 0; i < count; ++i) own[i] *= matrix[pairs[i]];
    }
    if (size_ == own_moves_) continue;
    double* entries = changes + (own_moves_ + k * triangle) * count;
    std::fill_n(entries, triangle * count, 0.0);
    for (std::size_t i = 0; i < count; ++i) entries[pairs[i] * count + i] = room[i];
  }
}

}  // namespace bochner
