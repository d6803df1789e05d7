#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "bochner/model.hpp"
#include "support/context.hpp"
#include "support/geometry.hpp"
#include "support/output.hpp"

namespace bochner {

/// Measurements, sorted by their coordinates. Only those with an error may share a location.
struct Observations {
  int dim;
  std::vector<Vector> points;
  std::vector<double> values, error_variances;
  /// Row-major: `drifts` external variables for each point, of a size near 1.
  std::vector<double> drift;
  std::size_t drifts;
  /// Of the polynomial trend; -1 for a mean of 0.
  int degree;
};

/// What to predict, and where.
struct KrigingJob {
  const Domain& targets;
  Window window;
  /// Row-major, for each target of the window.
  const double* drift;
  /// `sets` rows of values at the data's points.
  const double* values;
  std::size_t sets;
  /// Each set's prediction is added to its field here. At an exact datum the field becomes that
  /// datum.
  Output fields;
  /// May be null.
  double* variances;
};

/// Simple, ordinary, universal and intrinsic kriging. Calls return the largest jitter they used.
class Kriging {
 public:
  /// From all data, or from the nearest `neighbors`.
  static std::unique_ptr<Kriging> make(Model model, Observations data,
                                       std::optional<std::size_t> neighbors,
                                       const Context& context);

  Kriging(Model model, Observations data) : model_(std::move(model)), data_(std::move(data)) {}
  Kriging(const Kriging&) = delete;
  Kriging& operator=(const Kriging&) = delete;
  virtual ~Kriging() = default;

  [[nodiscard]] const Observations& data() const { return data_; }
  /// What is known before any target is visited.
  [[nodiscard]] virtual double known_jitter() const { return 0; }
  virtual double predict(const KrigingJob& job, const Context& context) const = 0;
  /// The transpose of the weights times each of the job's fields: a row of `out` for each set.
  /// `job.values` and `job.fields` are both the fields, which get 0 where `predict` copies a datum.
  virtual void transpose(const KrigingJob& job, double* out, const Context& context) const = 0;
  /// Predicts each datum from the others; the variances include its error.
  virtual double cross_validate(double* means, double* variances, const Context& context) const = 0;

 protected:
  /// If a datum without error lies at the target, writes it as the result and returns true.
  [[nodiscard]] bool copy_datum(const KrigingJob& job, std::size_t site, const Vector& target,
                                std::size_t datum) const;
  /// The same for `transpose`.
  [[nodiscard]] bool drop_at_datum(const KrigingJob& job, std::size_t site, const Vector& target,
                                   std::size_t datum) const;

  Model model_;
  Observations data_;
};

std::unique_ptr<Kriging> global_kriging(Model model, Observations data, const Context& context);

}  // namespace bochner
