#include <sstream>

#include "bochner/bochner.h"
#include "bochner/bochner.hpp"
#include "support/text.hpp"

struct bochner_model {
  bochner::Model value;
};
struct bochner_domain {
  bochner::Domain value;
};
struct bochner_simulator {
  bochner::Simulator value;
};

namespace {

using namespace bochner;

thread_local std::array<char, 4096> last_error;

int failed(int status, std::string_view message) noexcept {
  last_error[message.copy(last_error.data(), last_error.size() - 1)] = '\0';
  return status;
}

template <class Body>
int guarded(const Body& body) noexcept {
  try {
    body();
    return BOCHNER_OK;
  } catch (const EmbeddingError& error) {
    return failed(BOCHNER_NO_EMBEDDING, error.what());
  } catch (const std::invalid_argument& error) {
    return failed(BOCHNER_INVALID_ARGUMENT, error.what());
  } catch (const std::bad_alloc& error) {
    return failed(BOCHNER_OUT_OF_MEMORY, error.what());
  } catch (const std::exception& error) {
    return failed(BOCHNER_INTERNAL_ERROR, error.what());
  }
}

template <class T>
T* present(T* pointer, const char* name) {
  require(pointer != nullptr, name, " must not be null");
  return pointer;
}

std::size_t natural(std::int64_t value, const char* name) {
  require(value >= 0, name, " must not be negative, got ", value);
  return static_cast<std::size_t>(value);
}

std::size_t axes(int dim) {
  require(dim >= 1 && dim <= 3, "dim must be 1, 2 or 3, got ", dim);
  return static_cast<std::size_t>(dim);
}

std::vector<double> listed(const double* values, std::size_t count,
                           const std::vector<double>& otherwise) {
  return values != nullptr ? std::vector(values, values + count) : otherwise;
}

/// The result is null unless all went well.
template <class Handle, class Make>
int create(Handle** result, const Make& make) {
  return guarded([&] {
    *present(result, "the result") = nullptr;
    *result = new Handle{make()};
  });
}

template <class Method, class Options>
int prepare(Method method, const bochner_model* model, const bochner_domain* domain,
            const Options& options, int threads, bochner_simulator** simulator) {
  return create(simulator, [&] {
    return method(present(model, "model")->value, present(domain, "domain")->value, options(),
                  Execution{threads});
  });
}

void add(bochner_model* model, const char* family, const char* names, const double* values,
         const std::vector<double>& scales, const std::vector<double>& rotation) {
  std::istringstream words(names != nullptr ? names : "");
  Parameters parameters;
  for (std::string name; words >> name; ++values) parameters[name] = *present(values, "values");
  Model& sum = present(model, "model")->value;
  sum = sum + Model(present(family, "family"), parameters, scales, rotation);
}

}  // namespace

const char* bochner_last_error() { return last_error.data(); }

int bochner_model_create(bochner_model** model) {
  return create(model, [] { return Model(std::vector<Component>{}, 0); });
}

int bochner_model_add(bochner_model* model, const char* family, const char* names,
                      const double* values) {
  return guarded([&] { add(model, family, names, values, {}, {}); });
}

int bochner_model_add_anisotropic(bochner_model* model, const char* family, const char* names,
                                  const double* values, int dim, const double* scales,
                                  const double* rotation) {
  return guarded([&] {
    add(model, family, names, values, listed(present(scales, "scales"), axes(dim), {}),
        listed(rotation, axes(dim) * axes(dim), {}));
  });
}

int bochner_domain_grid(int dim, const int64_t* shape, const double* spacing, const double* origin,
                        bochner_domain** domain) {
  return create(domain, [&] {
    std::vector<std::size_t> sides(axes(dim));
    for (int k = 0; k < dim; ++k) sides[k] = natural(present(shape, "shape")[k], "shape");
    return Domain::grid(sides, listed(spacing, sides.size(), {1}),
                        listed(origin, sides.size(), {0}));
  });
}

int bochner_domain_points(int dim, int64_t count, const double* coordinates,
                          bochner_domain** domain) {
  return create(domain, [&] {
    return Domain::points(
        dim, {present(coordinates, "coordinates"), axes(dim) * natural(count, "count")});
  });
}

int bochner_cholesky(const bochner_model* model, const bochner_domain* domain, int threads,
                     bochner_simulator** simulator) {
  return create(simulator, [&] {
    return cholesky(present(model, "model")->value, present(domain, "domain")->value, {threads});
  });
}

int bochner_circulant(const bochner_model* model, const bochner_domain* grid, double tolerance,
                      int threads, bochner_simulator** simulator) {
  return prepare(
      circulant, model, grid, [=] { return CirculantOptions{.tolerance = tolerance}; }, threads,
      simulator);
}

int bochner_multiscale(const bochner_model* model, const bochner_domain* domain, double tolerance,
                       int threads, bochner_simulator** simulator) {
  return prepare(
      multiscale, model, domain, [=] { return MultiscaleOptions{tolerance}; }, threads, simulator);
}

int bochner_exact(const bochner_model* model, const bochner_domain* domain, int threads,
                  bochner_simulator** simulator) {
  return prepare(exact, model, domain, [] { return ExactOptions{}; }, threads, simulator);
}

int bochner_spectral(const bochner_model* model, const bochner_domain* domain, int64_t waves,
                     int threads, bochner_simulator** simulator) {
  return prepare(
      spectral, model, domain, [=] { return SpectralOptions{natural(waves, "waves")}; }, threads,
      simulator);
}

int bochner_moving_average(const bochner_model* model, const bochner_domain* grid, double tolerance,
                           int threads, bochner_simulator** simulator) {
  return prepare(
      moving_average, model, grid, [=] { return MovingAverageOptions{.tolerance = tolerance}; },
      threads, simulator);
}

int bochner_report(const bochner_simulator* simulator, int* exact, int* stationary,
                   double* covariance_error) {
  return guarded([&] {
    const Report& report = present(simulator, "simulator")->value.report();
    *present(exact, "exact") = report.exact() ? 1 : 0;
    *present(stationary, "stationary") = report.stationary ? 1 : 0;
    *present(covariance_error, "covariance_error") = report.covariance_error.value_or(-1);
  });
}

int bochner_sample(const bochner_simulator* simulator, uint64_t key, int64_t start, int64_t count,
                   const int64_t* window_start, const int64_t* window_count, int threads,
                   double* out, int64_t size) {
  return guarded([&] {
    const Domain& domain = present(simulator, "simulator")->value.domain();
    require((window_start == nullptr) == (window_count == nullptr),
            "a window needs both its start and its count");
    Window window = domain.whole();
    for (int k = 0; window_start != nullptr && k < (domain.is_grid() ? domain.dim() : 1); ++k) {
      window.start[k] = natural(window_start[k], "window_start");
      window.count[k] = natural(window_count[k], "window_count");
    }
    simulator->value.sample({key, natural(start, "start"), natural(count, "count"), window},
                            std::span(present(out, "out"), natural(size, "size")), {threads});
  });
}

int bochner_noise_size(const bochner_simulator* simulator, int64_t* size) {
  return guarded([&] {
    *present(size, "size") =
        static_cast<int64_t>(present(simulator, "simulator")->value.noise_size());
  });
}

int bochner_transform(const bochner_simulator* simulator, const double* noise, int64_t count,
                      int threads, double* out) {
  return guarded([&] {
    const Simulator& own = present(simulator, "simulator")->value;
    const std::size_t fields = natural(count, "count");
    own.transform({present(noise, "noise"), fields * own.noise_size()},
                  std::span(present(out, "out"), fields * own.domain().size()), {threads});
  });
}

int bochner_adjoint(const bochner_simulator* simulator, const double* values, int64_t count,
                    int threads, double* noise) {
  return guarded([&] {
    const Simulator& own = present(simulator, "simulator")->value;
    const std::size_t fields = natural(count, "count");
    own.adjoint({present(values, "values"), fields * own.domain().size()},
                {present(noise, "noise"), fields * own.noise_size()}, {threads});
  });
}

void bochner_model_free(bochner_model* model) { delete model; }
void bochner_domain_free(bochner_domain* domain) { delete domain; }
void bochner_simulator_free(bochner_simulator* simulator) { delete simulator; }
