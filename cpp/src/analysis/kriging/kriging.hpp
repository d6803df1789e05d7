#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "analysis/block.hpp"
#include "analysis/kriging/accuracy.hpp"
#include "analysis/kriging/neighborhood.hpp"
#include "analysis/kriging/observations.hpp"
#include "support/context.hpp"
#include "support/output.hpp"

namespace bochner {

struct KrigingOptions {
  /// Without one, every target sees all the data.
  std::optional<Search> search;
  /// Whether to factorise the matrix of all the data, however many they are.
  bool dense = false;
  /// The sides of the box whose mean is predicted, or none.
  std::vector<double> block;
  /// Whether variances will be asked for. They make a dense solve dear sooner.
  bool variances = true;
  /// Whether simulated values are to be kriged to 1e-10, and not just well within 1e-6.
  bool exact = false;
};

/// What to predict, and where. A field, and the variances, hold the variables one after the other.
struct KrigingJob {
  Window window;
  /// `sets` rows of values at the data's points, to take from the data's own. May be null.
  const double* simulated;
  std::size_t sets;
  /// Each set's prediction is added to its field here. At an exact datum the field becomes that
  /// datum.
  Output fields;
  /// May be null.
  double* variances;
  /// False takes the data's own values as 0, which leaves the linear part.
  bool with_data = true;
};

/// A target, and the sum of the sizes of its weights: by that they can amplify errors in the data.
struct Amplification {
  /// Among the sites of all the variables.
  std::size_t site;
  double gain;
};

/// Simple, ordinary, universal and intrinsic kriging of some targets.
class Kriging {
 public:
  /// The data must be sorted by their variable, and then by their coordinates.
  static std::unique_ptr<Kriging> make(const Coregionalization& model, Observations data,
                                       Targets targets, const KrigingOptions& options,
                                       const Context& context);

  struct Problem {
    Coregionalization model;
    Observations data;
    Targets targets;
    std::vector<Block> blocks;
  };
  explicit Kriging(std::shared_ptr<const Problem> problem) : problem_(std::move(problem)) {}
  Kriging(const Kriging&) = delete;
  Kriging& operator=(const Kriging&) = delete;
  virtual ~Kriging() = default;

  [[nodiscard]] const Coregionalization& model() const { return problem_->model; }
  [[nodiscard]] const Observations& data() const { return problem_->data; }
  [[nodiscard]] const Targets& targets() const { return problem_->targets; }
  [[nodiscard]] std::span<const Block> blocks() const { return problem_->blocks; }
  [[nodiscard]] std::size_t variables() const { return blocks().size(); }
  /// What is known before any target is visited.
  [[nodiscard]] const KrigingAccuracy& known() const { return known_; }

  /// For all the data: what errors in simulated values do to the predictions.
  struct Sensitivity {
    /// At a sample of the targets, largest first.
    std::vector<Amplification> gains;
    /// The field's variance, or for an intrinsic model the largest kriging variance there.
    double unit;
    /// What the solver's own error adds to a conditional covariance, as a share of that.
    double solver_error;
  };
  [[nodiscard]] virtual std::optional<Sensitivity> sensitivity(const Context& /*context*/) const {
    return std::nullopt;
  }

  [[nodiscard]] virtual KrigingAccuracy predict(const KrigingJob& job,
                                                const Context& context) const = 0;
  /// The transpose of the weights times each of `sets` whole fields: a row of `out` for each. The
  /// fields get 0 where `predict` writes a datum or NaN.
  virtual void transpose(double* fields, std::size_t sets, double* out,
                         const Context& context) const = 0;

 protected:
  /// The datum without error at a target that is a point, if there is one.
  [[nodiscard]] std::optional<std::size_t> datum_at(const Vector& target, Variable variable) const;
  /// Writes a value and a variance for a site of the job's window, in place of any prediction.
  void overwrite(const KrigingJob& job, Variable variable, std::size_t site, double value,
                 double variance) const;
  /// Where a variable's window begins in a set's field.
  [[nodiscard]] std::size_t offset(const KrigingJob& job, std::size_t set,
                                   Variable variable) const {
    return (set * variables() + variable) * volume(job.window.count);
  }
  /// A datum's value in a job.
  [[nodiscard]] double value_of(const KrigingJob& job, std::size_t datum) const {
    return job.with_data ? data().values[datum] : 0;
  }
  /// Overwrites with the data that lie on these targets, which begin at the site `first`.
  void copy_data(const KrigingJob& job, std::span<const Vector> targets, std::size_t first) const;
  /// Sets the fields to 0 there.
  void drop_at_data(double* fields, std::size_t sets, std::span<const Vector> targets,
                    std::size_t first) const;

  std::shared_ptr<const Problem> problem_;
  KrigingAccuracy known_;
};

/// Throws std::invalid_argument unless the model can krige these data.
void require_krigeable(const Coregionalization& model, const Observations& data);

std::unique_ptr<Kriging> dense_kriging(std::shared_ptr<const Kriging::Problem> problem,
                                       const Context& context);
/// Null if the iteration fails.
std::unique_ptr<Kriging> iterative_kriging(std::shared_ptr<const Kriging::Problem> problem,
                                           const KrigingOptions& options, const Context& context);
/// `known` is what it is to report besides its own findings.
std::unique_ptr<Kriging> local_kriging(std::shared_ptr<const Kriging::Problem> problem,
                                       const Search& search, const KrigingAccuracy& known,
                                       const Context& context);

/// Up to so many data a dense solve stands in for an iteration that fails: it takes some seconds.
constexpr std::size_t most_for_dense = 12'000;
/// Beyond, these neighbours do, and this is what they report.
std::pair<Search, KrigingAccuracy> stand_in_search(int dim);

}  // namespace bochner
