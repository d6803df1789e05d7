#include "methods/conditional/variables.hpp"

#include <algorithm>
#include <cstdint>
#include <iomanip>
#include <string>
#include <utility>

#include "methods/conditional/cover.hpp"
#include "simd/arrays.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

class WithoutData : public Joint {
 public:
  explicit WithoutData(Simulator method) : method_(std::move(method)) { adopt(method_); }

  void draw(const Noise& first, std::size_t count, const Window& window, Output out,
            double* /*at_data*/, const Context& context) const override {
    const Domain& domain = method_.domain();
    if (method_.engine().draws_windows || volume(window.count) == domain.size())
      return method_.engine().realize_many(first, count, window, out, context);
    for_field_batches(count, domain.size(), context,
                      [&](std::size_t done, std::size_t many, const Context& step) {
                        const Buffer<double> whole(many * domain.size());
                        method_.engine().realize_many(first.advanced(done), many, domain.whole(),
                                                      Output(whole.data()), step);
                        for (std::size_t r = 0; r < many; ++r)
                          crop(&whole[r * domain.size()], domain.shape(), window,
                               out.advanced((done + r) * volume(window.count)));
                      });
  }

  void transpose(const double* values, const double* /*at_data*/, double* noise,
                 const Context& context) const override {
    method_.engine().adjoint(values, noise, context);
  }

 private:
  Simulator method_;
};

class OfVariables : public Joint {
 public:
  OfVariables(Coregionalization model, const Domain& targets,
              std::vector<std::unique_ptr<const Joint>> terms, VariableData data)
      : model_(std::move(model)),
        sites_(targets.size()),
        terms_(std::move(terms)),
        data_(std::move(data)) {
    for (std::size_t t = 0; t < terms_.size(); ++t) {
      for (const std::vector<double>& root : model_.terms()[t].roots) {
        parts_.push_back({terms_[t].get(), root, own_size});
        own_size += terms_[t]->own_size + terms_[t]->extra_size;
      }
      is_linear = is_linear && terms_[t]->is_linear;
      if (doubtful_sites.empty()) doubtful_sites = terms_[t]->doubtful_sites;
    }
    describe();
  }

  void draw(const Noise& first, std::size_t count, const Window& window, Output out,
            double* at_data, const Context& context) const override {
    const std::size_t size = volume(window.count), variables = model_.variables(),
                      data = data_.locations.size();
    std::fill_n(at_data, count * data, 0.0);
    for_field_batches(count, size + data_.location_count, context,
                      [&](std::size_t done, std::size_t many, const Context& step) {
                        const Buffer<double> fields(many * size), off(many * data_.location_count);
                        for (std::size_t p = 0; p < parts_.size(); ++p) {
                          const Part& part = parts_[p];
                          Noise noise = first.advanced(done);
                          noise.key = first.keyed({-1, -1, static_cast<std::int64_t>(p)}).key;
                          if (noise.given != nullptr) noise.given += part.first_normal;
                          part.joint->draw(noise, many, window, Output(fields.data()), off.data(),
                                           step.step(p, parts_.size()));
                          mix(fields.data(), many, size, part.root, p == 0,
                              out.advanced(done * variables * size), step.part(1, 1));
                          for (std::size_t e = 0; e < many * data; ++e)
                            at_data[done * data + e] +=
                                part.root[data_.variables[e % data]] *
                                off[e / data * data_.location_count + data_.locations[e % data]];
                        }
                      });
  }

  void transpose(const double* values, const double* at_data, double* noise,
                 const Context& context) const override {
    for (std::size_t p = 0; p < parts_.size(); ++p) {
      const Part& part = parts_[p];
      std::vector<double> field(sites_), off(data_.location_count);
      for (std::size_t a = 0; a < part.root.size(); ++a)
        simd::arrays().add_scaled(values + a * sites_, part.root[a], sites_, field.data());
      for (std::size_t i = 0; i < data_.locations.size(); ++i)
        off[data_.locations[i]] += part.root[data_.variables[i]] * at_data[i];
      part.joint->transpose(field.data(), off.data(), noise + part.first_normal,
                            context.step(p, parts_.size()));
    }
  }

 private:
  struct Part {
    const Joint* joint;
    std::vector<double> root;
    std::size_t first_normal;
  };

  /// Adds each field to each variable, or begins them with it.
  static void mix(const double* fields, std::size_t count, std::size_t size,
                  const std::vector<double>& root, bool begins, Output out,
                  const Context& context) {
    out.visit([&]<class T>(T* values) {
      context.for_blocks(count * size, 1U << 15U, [&](std::size_t first, std::size_t many, int) {
        for (std::size_t e = first, run = 0; e < first + many; e += run) {
          run = std::min(size - e % size, first + many - e);
          for (std::size_t a = 0; a < root.size(); ++a) {
            T* to = values + (e / size * root.size() + a) * size + e % size;
            const double factor = root[a];
            for (std::size_t i = 0; i < run; ++i)
              to[i] = static_cast<T>((begins ? 0 : to[i]) + factor * fields[e + i]);
          }
        }
      });
    });
  }

  /// The method and its details are those of the first term that is no nugget.
  void describe() {
    const auto& terms = model_.terms();
    const auto lead = std::ranges::find_if(
        terms, [](const auto& term) { return !term.model.components().empty(); });
    report = terms_[lead == terms.end() ? 0 : lead - terms.begin()]->report;
    std::vector<std::string> methods;
    std::vector<double> errors(model_.variables()), variances(errors.size());
    bool known = true;
    for (std::size_t t = 0; t < terms.size(); ++t) {
      const Report& own = terms_[t]->report;
      methods.push_back(own.method);
      report.gaussian = report.gaussian && own.gaussian;
      known = known && own.covariance_error;
      for (std::size_t a = 0; a < errors.size(); ++a) {
        const double variance = terms[t].model.variance(),
                     share = terms[t].matrix[a * (errors.size() + 1)];
        variances[a] += variance * share;
        errors[a] += variance * (share * own.covariance_error.value_or(0) + terms[t].root_error);
      }
    }
    // A cross covariance is off by no more than the geometric mean of these.
    for (std::size_t a = 0; a < errors.size(); ++a) errors[a] /= variances[a];
    report.covariance_error = known ? std::optional(std::ranges::max(errors)) : std::nullopt;
    report.details["independent_fields"] = static_cast<std::int64_t>(parts_.size());
    if (std::ranges::count(methods, report.method) == std::ssize(methods)) return;
    std::string each;
    for (const std::string& method : methods) each += (each.empty() ? "" : ", ") + method;
    report.details["methods_of_terms"] = each;
  }

  Coregionalization model_;
  std::size_t sites_;
  std::vector<std::unique_ptr<const Joint>> terms_;
  VariableData data_;
  std::vector<Part> parts_;
};

class VariablesEngine : public Engine {
 public:
  VariablesEngine(const Coregionalization& model, const std::vector<Simulator>& terms)
      : Engine(model.blend(), terms.at(0).domain()) {
    require(terms.size() == model.terms().size(), "each term needs a method");
    std::vector<std::unique_ptr<const Joint>> joints;
    joints.reserve(terms.size());
    for (const Simulator& term : terms) joints.push_back(std::make_unique<WithoutData>(term));
    joint_ = joint_of_variables(model, domain, std::move(joints), {});
    report = joint_->report;
    noise_size = joint_->is_linear ? joint_->own_size : 0;
    draws_windows = true;
    variables = model.variables();
  }

  void realize(const Noise& noise, const Window& window, Output out,
               const Context& context) const override {
    realize_many(noise, 1, window, out, context);
  }
  void realize_many(const Noise& first, std::size_t count, const Window& window, Output out,
                    const Context& context) const override {
    joint_->draw(first, count, window, out, nullptr, context);
  }
  void adjoint(const double* values, double* noise, const Context& context) const override {
    joint_->transpose(values, nullptr, noise, context);
  }

 private:
  std::unique_ptr<const Joint> joint_;
};

}  // namespace

std::unique_ptr<Joint> joint_of_variables(const Coregionalization& model, const Domain& targets,
                                          std::vector<std::unique_ptr<const Joint>> terms,
                                          VariableData data) {
  require(model.least_variance() > 0, "each variable's variance must be positive, got 0");
  for (const auto& term : terms)
    require(term->report.stationary, "several variables need stationary fields of their terms");
  return std::make_unique<OfVariables>(model, targets, std::move(terms), std::move(data));
}

Simulator simulate_variables(const Coregionalization& model, const std::vector<Simulator>& terms) {
  return Simulator(std::make_shared<VariablesEngine>(model, terms));
}

}  // namespace bochner
