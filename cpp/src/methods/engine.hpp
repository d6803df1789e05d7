#pragma once

#include "bochner/model.hpp"
#include "bochner/simulator.hpp"
#include "support/context.hpp"
#include "support/output.hpp"
#include "support/random.hpp"

namespace bochner {

/// A method, set up for one model and domain. It is immutable once built.
class Engine {
 public:
  /// Checks that the model can be simulated there.
  Engine(const Model& model, const Domain& domain);
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  virtual ~Engine() = default;

  /// Writes one field of mean zero. `window` is the whole domain unless `draws_windows`.
  virtual void realize(const Noise& noise, const Window& window, Output out,
                       const Context& context) const = 0;
  /// Writes consecutive fields, sharing the threads among them when they are small.
  virtual void realize_many(const Noise& first, std::size_t count, const Window& window, Output out,
                            const Context& context) const;
  /// Writes the transpose of the linear map that `realize` is, times the values at all sites.
  virtual void adjoint(const double* values, double* noise, const Context& context) const;
  /// The same for consecutive fields.
  void adjoint_many(const double* values, std::size_t count, double* noise,
                    const Context& context) const;

  Domain domain;
  Report report;
  std::size_t noise_size = 0;
  bool draws_windows = false;
  /// A field holds so many, one after the other. With several it must draw windows.
  std::size_t variables = 1;
};

/// Throws std::invalid_argument unless some method could draw this model there.
void require_simulable(const Model& model, const Domain& domain);

/// Throws std::invalid_argument unless the request fits the engine, and has so many values.
void require_request(const Request& request, const Engine& engine, std::size_t values);

/// The entries of `shape` that a domain has, for a report.
std::vector<std::int64_t> listed(const Shape& shape, int dim);

}  // namespace bochner
