#include "methods/engine.hpp"

#include <chrono>

#include "support/geometry.hpp"
#include "support/memory.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// Fields that take one thread less than this are drawn side by side.
constexpr std::chrono::duration<double> short_field{0.06};

/// Calls `one(number, context)` for each field, and shares the threads among small ones.
template <class One>
void for_fields(std::size_t count, const Context& context, const One& one) {
  // The clock decides only how the work is shared, never a value.
  for (std::size_t r = 0; r < count; ++r) {
    const auto began = std::chrono::steady_clock::now();
    context.checkpoint(real(r) / real(count));
    one(r, context);
    const std::size_t threads = context.threads(), left = count - r - 1;
    if (left >= 2 * threads && (std::chrono::steady_clock::now() - began) * threads < short_field) {
      const Context alone = context.with_threads(1);
      return context.part(real(r + 1) / real(count), 1).for_each(left, [&](std::size_t i, int) {
        one(r + 1 + i, alone);
      });
    }
  }
}

void require_inside(const Window& window, const Shape& shape) {
  for (int k = 0; k < 3; ++k) {
    require(window.count[k] > 0 && window.step[k] > 0 && window.start[k] < shape[k] &&
                window.count[k] - 1 <= (shape[k] - 1 - window.start[k]) / window.step[k],
            "window must be a non-empty part of the domain, but along axis ", k, " it takes ",
            window.count[k], " of ", shape[k], " sites from ", window.start[k]);
  }
}

template <class T>
void crop(const T* whole, const Shape& shape, const Window& window, T* out) {
  const auto index = [&](int k, std::size_t i) { return window.start[k] + i * window.step[k]; };
  for (std::size_t i = 0; i < window.count[0]; ++i) {
    for (std::size_t j = 0; j < window.count[1]; ++j) {
      const T* line = whole + (index(0, i) * shape[1] + index(1, j)) * shape[2];
      for (std::size_t k = 0; k < window.count[2]; ++k) *out++ = line[index(2, k)];
    }
  }
}

template <class T>
void sample(const Engine& engine, const Request& request, std::span<T> out,
            const Execution& execution) {
  const Domain& domain = engine.domain;
  const Window window = request.window.value_or(domain.whole());
  require_request(request, engine, out.size());
  const std::size_t size = volume(window.count);
  const Noise first{request.key, request.start};
  const Context context(execution);
  if (engine.draws_windows || size == domain.size()) {
    return engine.realize_many(first, request.count, window, Output(out.data()), context);
  }
  const std::size_t batch = std::min(request.count, ceil_div(1U << 20U, domain.size()));
  const Buffer<T> whole(batch * domain.size());
  for (std::size_t done = 0; done < request.count; done += batch) {
    const std::size_t count = std::min(batch, request.count - done);
    engine.realize_many(first.advanced(done), count, domain.whole(), Output(whole.data()),
                        context.step(done / batch, ceil_div(request.count, batch)));
    for (std::size_t r = 0; r < count; ++r) {
      crop(&whole[r * domain.size()], domain.shape(), window, &out[(done + r) * size]);
    }
  }
}

template <class T>
void transform(const Engine& engine, std::span<const double> noise, std::span<T> out,
               const Execution& execution) {
  require(engine.noise_size > 0, "the ", engine.report.method,
          " method is not a linear map of normal noise, so it has no transform");
  const std::size_t count = noise.size() / engine.noise_size;
  require(noise.size() % engine.noise_size == 0 &&
              out.size() == count * engine.variables * engine.domain.size(),
          "noise must have ", engine.noise_size, " values for each field of out");
  engine.realize_many({.given = noise.data(), .size = engine.noise_size}, count,
                      engine.domain.whole(), Output(out.data()), Context(execution));
}

}  // namespace

void require_request(const Request& request, const Engine& engine, std::size_t values) {
  const Domain& domain = engine.domain;
  const Window window = request.window.value_or(domain.whole());
  require_inside(window, domain.shape());
  const std::size_t size = engine.variables * volume(window.count);
  require(values / size == request.count && values % size == 0, "out has ", values, " values, but ",
          request.count, " fields of ", size, " are asked for");
  require(request.start < Noise::max_realizations &&
              request.count <= Noise::max_realizations - request.start,
          "start + n must be at most 2^48, got start = ", request.start);
}

void require_simulable(const Model& model, const Domain& domain) {
  model.require_valid(domain.dim());
  require(model.variance() > 0, "the model's variance must be positive, got 0");
  require(model.order() <= 0, "a generalized covariance of order ", model.order(),
          " can be used for kriging and fitting, but not simulated: use Power");
}

Engine::Engine(const Model& model, const Domain& domain) : domain(domain) {
  require_simulable(model, domain);
  report.stationary = model.order() < 0;
}

void Engine::realize_many(const Noise& first, std::size_t count, const Window& window, Output out,
                          const Context& context) const {
  for_fields(count, context, [&](std::size_t r, const Context& team) {
    realize(first.advanced(r), window, out.advanced(r * volume(window.count)), team.step(r, count));
  });
}

void Engine::adjoint(const double* /*values*/, double* /*noise*/,
                     const Context& /*context*/) const {
  throw std::logic_error("a method with a noise_size must have an adjoint");
}

void Engine::adjoint_many(const double* values, std::size_t count, double* noise,
                          const Context& context) const {
  for_fields(count, context, [&](std::size_t r, const Context& team) {
    adjoint(values + r * variables * domain.size(), noise + r * noise_size, team.step(r, count));
  });
}

std::vector<std::int64_t> listed(const Shape& shape, int dim) {
  return {shape.begin(), shape.begin() + dim};
}

Simulator::Simulator(std::shared_ptr<const Engine> engine)
    : engine_(std::move(engine)), report_(engine_, &engine_->report) {}

Simulator Simulator::with_details(const std::map<std::string, Report::Detail>& details) const {
  auto amended = std::make_shared<Report>(*report_);
  amended->details.insert(details.begin(), details.end());
  Simulator copy = *this;
  copy.report_ = std::move(amended);
  return copy;
}

void Simulator::adjoint(std::span<const double> values, std::span<double> noise,
                        const Execution& execution) const {
  require(noise_size() > 0, "the ", report().method,
          " method is not a linear map of normal noise, so it has no adjoint");
  const std::size_t size = engine_->variables * domain().size(), count = values.size() / size;
  require(values.size() % size == 0 && noise.size() == count * noise_size(), "noise must have ",
          noise_size(), " values for each field of values");
  engine_->adjoint_many(values.data(), count, noise.data(), Context(execution));
}

const Report& Simulator::report() const { return *report_; }
const Domain& Simulator::domain() const { return engine_->domain; }
std::size_t Simulator::noise_size() const { return engine_->noise_size; }

std::vector<double> Simulator::sample(const Request& request, const Execution& execution) const {
  const Shape shape = request.window.value_or(domain().whole()).count;
  require_memory(sizeof(double) * real(request.count) * real_volume(shape), "the result",
                 "draw fewer realizations at a time, or a window");
  std::vector<double> values(request.count * engine_->variables * volume(shape));
  sample(request, values, execution);
  return values;
}

void Simulator::sample(const Request& request, std::span<double> out,
                       const Execution& execution) const {
  bochner::sample(*engine_, request, out, execution);
}

void Simulator::sample(const Request& request, std::span<float> out,
                       const Execution& execution) const {
  bochner::sample(*engine_, request, out, execution);
}

void Simulator::transform(std::span<const double> noise, std::span<double> out,
                          const Execution& execution) const {
  bochner::transform(*engine_, noise, out, execution);
}

void Simulator::transform(std::span<const double> noise, std::span<float> out,
                          const Execution& execution) const {
  bochner::transform(*engine_, noise, out, execution);
}

}  // namespace bochner
