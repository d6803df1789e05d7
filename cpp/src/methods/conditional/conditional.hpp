#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "analysis/kriging/kriging.hpp"
#include "methods/conditional/choice.hpp"

namespace bochner {

/// Fields given data: an unconditional field plus the kriging of its misfit to them. The noise is
/// the joint's, and then that of the data's errors.
///
/// Its `covariance_error` is that of the conditional covariance, as a share of the variance, or of
/// the largest kriging variance if the model is intrinsic. It is unknown under a Search or a
/// jitter.
class Conditional : public Engine {
 public:
  /// With a Drawing for each of the model's terms. Throws EmbeddingError if one cannot be met.
  Conditional(std::shared_ptr<const Kriging> kriging, const std::vector<Drawing>& drawings,
              const Execution& execution);

  /// `realize_many`, with what only drawing can show.
  [[nodiscard]] KrigingAccuracy draw(const Noise& first, std::size_t count, const Window& window,
                                     Output out, const Context& context) const;
  void realize(const Noise& noise, const Window& window, Output out,
               const Context& context) const override;
  void realize_many(const Noise& first, std::size_t count, const Window& window, Output out,
                    const Context& context) const override;
  void adjoint(const double* values, double* noise, const Context& context) const override;

  /// For a method whose error may be amplified: how many times kriging's variance the squared
  /// departure of a field from kriging's mean is, over a few of its sites. Otherwise 0.
  [[nodiscard]] double spread(const Window& window, Output field, const Context& context) const;

  /// For each term: what sets its joint up again.
  struct Choice {
    std::string method;
    Way way;
    double tolerance;
  };
  [[nodiscard]] const std::vector<Choice>& choices() const { return choices_; }

 private:
  void choose(const std::vector<Drawing>& drawings, double tolerance, const Execution& execution);
  void report_error(const Kriging::Sensitivity& sensitivity, double size, double aim,
                    const Context& context);
  /// The largest error in some columns of the conditional covariance, for the weights as they are.
  [[nodiscard]] double column_error(std::span<const std::size_t> sites,
                                    const Context& context) const;

  std::shared_ptr<const Kriging> kriging_;
  std::unique_ptr<const Joint> joint_;
  std::vector<Choice> choices_;
  /// The data that have an error.
  std::vector<std::size_t> noisy_;
  bool may_stray_ = true;
};

}  // namespace bochner
