#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "methods/engine.hpp"

namespace bochner {

/// Sets a method up on some domain.
using SetUp = std::function<Simulator(const Domain&)>;

/// What is to be drawn together.
struct JointSites {
  const Model& model;
  const Domain& targets;
  std::span<const Vector> data;
};

/// Unconditional fields that are drawn at the targets and at the data's points together.
class Joint {
 public:
  Joint() = default;
  Joint(const Joint&) = delete;
  Joint& operator=(const Joint&) = delete;
  virtual ~Joint() = default;

  /// Writes consecutive fields on a window of the targets, and a row of `at_data` for each.
  virtual void draw(const Noise& first, std::size_t count, const Window& window, Output out,
                    double* at_data, const Context& context) const = 0;
  /// The transpose of that for one whole field, if it is linear.
  virtual void transpose(const double* values, const double* at_data, double* noise,
                         const Context& context) const;

  /// Writes normals that are not the method's own, numbered from `first`.
  void extra_normals(const Noise& noise, std::size_t first, std::size_t count, double* out,
                     const Context& context) const;

  /// Its `covariance_error` holds for the targets and the data together.
  Report report;
  bool is_linear = true;
  /// The method's own normals, and those that follow them.
  std::size_t own_size = 0, extra_size = 0;
  /// If the error is unknown: the targets next to some data that are only approximated.
  std::vector<std::size_t> doubtful_sites;

 protected:
  void adopt(const Simulator& method);
};

/// Calls `body(first, count, context)` for batches of fields of this size that are cheap to hold.
void for_field_batches(std::size_t count, std::size_t size, const Context& context,
                       const std::function<void(std::size_t, std::size_t, const Context&)>& body);

/// For a method under which a location has one value, whatever else is asked for.
std::unique_ptr<Joint> joint_anywhere(const JointSites& sites, const SetUp& method);
/// For a method that takes any points at once.
std::unique_ptr<Joint> joint_together(const JointSites& sites, const SetUp& method);
/// For a method that knows only grids, and if `tiled` draws any window of one at its own cost. A
/// datum off the nodes is drawn given the nearest nodes and data, which is an approximation.
std::unique_ptr<Joint> joint_on_lattice(const JointSites& sites, const SetUp& method, bool tiled,
                                        const Execution& execution);

}  // namespace bochner
