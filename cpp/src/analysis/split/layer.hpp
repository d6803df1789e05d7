#pragma once

#include <memory>
#include <vector>

#include "support/context.hpp"
#include "support/random.hpp"

namespace bochner {

/// One of the independent fields whose sum has a model's covariance: a linear map from normals to
/// values at some sites.
class Layer {
 public:
  Layer() = default;
  Layer(const Layer&) = delete;
  Layer& operator=(const Layer&) = delete;
  virtual ~Layer() = default;

  /// Adds the field of the normals numbered from `first`.
  virtual void add(const Noise& noise, std::size_t first, double* values,
                   const Context& context) const = 0;
  /// Writes the transpose of that map times `values`.
  virtual void transpose(const double* values, double* normals, const Context& context) const = 0;

  std::size_t noise_size = 0;
  /// A bound on the error of each entry of its covariance.
  double error = 0;
  /// Of `add`, in nanoseconds of one core.
  double cost = 0;
};

/// The sum of layers, each on a run of the sites.
class Stack : public Layer {
 public:
  /// Leaves `error` to the caller, who knows which layers share sites.
  void push(std::unique_ptr<const Layer> layer, std::size_t first_site = 0);
  /// The layers pushed from now on share no site with each other, and so may run side by side.
  void begin_disjoint() { disjoint_from_ = entries_.size(); }

  void add(const Noise& noise, std::size_t first, double* values,
           const Context& context) const override;
  void transpose(const double* values, double* normals, const Context& context) const override;

 private:
  struct Entry {
    std::unique_ptr<const Layer> layer;
    std::size_t first_site, first_normal;
  };
  void for_entries(const Context& context,
                   const std::function<void(const Entry&, const Context&)>& body) const;

  std::vector<Entry> entries_;
  std::size_t disjoint_from_ = SIZE_MAX;
};

/// The nanoseconds that a normal takes.
constexpr double normal_cost = 2.5;

/// `Noise::normals`, in parallel.
void draw_normals(const Noise& noise, std::size_t first, std::size_t count, double* out,
                  const Context& context);

}  // namespace bochner
