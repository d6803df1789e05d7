// The choice among the exact methods, by what each is predicted to cost.

#include <cmath>

#include "methods/circulant/embedding.hpp"
#include "methods/multiscale/multiscale.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// A Cholesky factor for this many sites takes several seconds, and its cost grows with the cube.
constexpr double patient_cholesky = 10'000;

class ExactChoice {
 public:
  ExactChoice(const Model& model, const Domain& domain, const ExactOptions& options,
              const Execution& execution)
      : model_(model),
        domain_(domain),
        execution_(execution),
        sites_(real(domain.size())),
        memory_(options.max_memory.value_or(memory_limit() / 4)),
        tolerance_(options.tolerance),
        patient_(options.at_any_cost),
        most_dense_(
            std::min(patient_ ? infinity : patient_cholesky, std::floor(std::sqrt(memory_ / 8)))) {}

  Simulator choose() {
    if (domain_.is_grid()) {
      on_grid();
    } else {
      at_points();
    }
    if (!found_ && sites_ <= most_dense_) {
      attempt("no other exact method serves",
              [&] { return cholesky(model_, domain_, execution_); });
    }
    if (found_) return *found_;
    std::string message =
        text("no exact method serves: ", domain_.size(),
             " sites are too many for Cholesky, which is tried up to ", most_dense_, ". Tried:");
    for (const std::string& line : tried_) message += "\n  " + line;
    throw EmbeddingError(message + "\nUse method='auto' or the spectral method.", nothing_fits_,
                         tried_);
  }

 private:
  /// Runs a step unless a method is found already, and notes why it fails.
  template <class Step>
  void guarded(const Step& step) {
    try {
      if (!found_) step();
    } catch (const EmbeddingError& error) {
      tried_.insert(tried_.end(), error.tried().begin(), error.tried().end());
      nothing_fits_ = nothing_fits_ && error.nothing_fits;
    }
  }

  template <class Build>
  void attempt(const char* reason, const Build& build) {
    guarded([&] {
      found_ = build().with_details({{"reason", reason}});
      if (!tried_.empty()) found_ = found_->with_details({{"tried", tried_}});
    });
  }

  /// Embedding has the first turn, with tori that cost no more than what would come next.
  void on_grid() {
    const double dense = sites_ <= most_dense_ ? std::max(0x1p18, sites_ * sites_ / 2) : infinity;
    const auto embed = [&](double max_torus) {
      attempt("the fastest exact method on this grid", [&] {
        return circulant(model_, domain_,
                         {.tolerance = tolerance_, .max_memory = memory_, .max_torus = max_torus},
                         execution_);
      });
    };
    // No split beats these, so they are not worth planning one for.
    const double small = std::max(0x1p16, 1.35 * sites_);
    embed(small);
    tried_.clear();
    std::optional<GridPlan> plan;
    guarded([&] { plan.emplace(model_, domain_, MultiscaleOptions{tolerance_, memory_}); });
    if (plan && plan->splits()) {
      if (plan->equivalent_torus() > small) embed(std::min(dense, plan->equivalent_torus()));
      tried_.clear();
      attempt("the fastest exact method at this range",
              [&] { return plan->set_up(dense, execution_); });
    }
    embed(dense);
  }

  void at_points() {
    // In nanoseconds of one core, for the set-up and a hundred realizations.
    const double each = cost_per_site(domain_.dim());
    const double split = real(model_.components().size()) * 103 * (each * sites_ + 200 * each);
    const double dense = sites_ * sites_ * (8 + sites_ / 80);
    if (sites_ <= most_dense_ && (dense < split || sites_ <= 300) && sites_ <= patient_cholesky)
      attempt("the fastest exact method for so few sites",
              [&] { return cholesky(model_, domain_, execution_); });
    attempt("the fastest exact method for so many sites", [&] {
      const double bytes = sites_ * bytes_per_site(domain_.dim());
      if (bytes > memory_)
        refuse_multiscale(
            text("it needs some ", format_bytes(bytes), ", over ", format_bytes(memory_)), true);
      const double row = sites_ <= patient_cholesky ? 100 : patient_ ? infinity : patient_row;
      return multiscale_at_points(model_, domain_, {tolerance_, memory_}, row, execution_);
    });
  }

  const Model& model_;
  const Domain& domain_;
  const Execution& execution_;
  double sites_, memory_, tolerance_;
  bool patient_;
  double most_dense_;
  std::optional<Simulator> found_;
  std::vector<std::string> tried_;
  bool nothing_fits_ = true;
};

}  // namespace

Simulator exact(const Model& model, const Domain& domain, const ExactOptions& options,
                const Execution& execution) {
  require_simulable(model, domain);
  return ExactChoice(model, domain, options, execution).choose();
}

}  // namespace bochner
