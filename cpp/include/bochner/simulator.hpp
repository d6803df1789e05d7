#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "bochner/domain.hpp"
#include "bochner/execution.hpp"

namespace bochner {

class Engine;

/// What a method does, and how exact it is.
struct Report {
  using Detail = std::variant<std::int64_t, double, std::string, std::vector<std::int64_t>,
                              std::vector<std::string>>;

  std::string method;
  bool gaussian = true;
  bool stationary = true;
  /// The largest error of the covariance over the domain's lags, as a fraction of the variance; of
  /// the variogram, as a fraction of its largest value, if the field is not stationary.
  std::optional<double> covariance_error;
  std::map<std::string, Detail> details;

  [[nodiscard]] bool exact() const { return gaussian && covariance_error.value_or(1) <= 1e-10; }
};

/// Which realizations to draw. Each depends on the key and its number alone.
struct Request {
  std::uint64_t key = 0;
  std::uint64_t start = 0;
  std::size_t count = 1;
  std::optional<Window> window;
};

/// A method that is set up for a model and a domain. Copies are cheap, and all calls thread-safe.
class Simulator {
 public:
  explicit Simulator(std::shared_ptr<const Engine> engine);

  [[nodiscard]] const Report& report() const;
  [[nodiscard]] const Domain& domain() const;
  /// For the library's own methods, which build on each other.
  [[nodiscard]] const Engine& engine() const { return *engine_; }
  /// A copy whose report has these details too, where it has none of their names.
  [[nodiscard]] Simulator with_details(const std::map<std::string, Report::Detail>& details) const;

  /// Fields of mean zero, one after the other.
  [[nodiscard]] std::vector<double> sample(const Request& request,
                                           const Execution& execution = {}) const;
  void sample(const Request& request, std::span<double> out, const Execution& execution = {}) const;
  void sample(const Request& request, std::span<float> out, const Execution& execution = {}) const;

  /// The standard normals that make one field; 0 if the method is not a linear map of them.
  [[nodiscard]] std::size_t noise_size() const;
  /// Maps each `noise_size()` normals to a field, by the code that `sample` runs.
  void transform(std::span<const double> noise, std::span<double> out,
                 const Execution& execution = {}) const;
  void transform(std::span<const double> noise, std::span<float> out,
                 const Execution& execution = {}) const;
  /// The transpose of `transform`: maps each field of `values` to `noise_size()` numbers.
  void adjoint(std::span<const double> values, std::span<double> noise,
               const Execution& execution = {}) const;

 private:
  std::shared_ptr<const Engine> engine_;
  std::shared_ptr<const Report> report_;
};

}  // namespace bochner
