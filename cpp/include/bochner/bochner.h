/* The C interface, which also serves Fortran through iso_c_binding.
 *
 * Every function that can fail returns a status. Objects may be freed in any order, and a simulator
 * may be sampled from several threads. `threads` is 0 for OpenMP's count. */
#ifndef BOCHNER_BOCHNER_H
#define BOCHNER_BOCHNER_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
  BOCHNER_OK = 0,
  BOCHNER_INVALID_ARGUMENT = 1,
  BOCHNER_NO_EMBEDDING = 2,
  BOCHNER_OUT_OF_MEMORY = 3,
  BOCHNER_INTERNAL_ERROR = 4
};

typedef struct bochner_model bochner_model;
typedef struct bochner_domain bochner_domain;
typedef struct bochner_simulator bochner_simulator;

/* The message of the calling thread's last failure, valid until its next one. */
const char* bochner_last_error(void);

/* A sum with no terms yet. */
int bochner_model_create(bochner_model** model);
/* Adds a term by its Python names: "Matern", "nu scale", {1.5, 40}. */
int bochner_model_add(bochner_model* model, const char* family, const char* names,
                      const double* values);
/* The same with `dim` scales, along the rows of the row-major `rotation`, which may be null. */
int bochner_model_add_anisotropic(bochner_model* model, const char* family, const char* names,
                                  const double* values, int dim, const double* scales,
                                  const double* rotation);
void bochner_model_free(bochner_model* model);

/* The last axis is contiguous in a field. A null `spacing` is 1, and a null `origin` 0. */
int bochner_domain_grid(int dim, const int64_t* shape, const double* spacing, const double* origin,
                        bochner_domain** domain);
/* Copies the coordinates x0 y0 x1 y1 ... */
int bochner_domain_points(int dim, int64_t count, const double* coordinates,
                          bochner_domain** domain);
void bochner_domain_free(bochner_domain* domain);

int bochner_cholesky(const bochner_model* model, const bochner_domain* domain, int threads,
                     bochner_simulator** simulator);
int bochner_circulant(const bochner_model* model, const bochner_domain* grid, double tolerance,
                      int threads, bochner_simulator** simulator);
int bochner_multiscale(const bochner_model* model, const bochner_domain* domain, double tolerance,
                       int threads, bochner_simulator** simulator);
/* The fastest of those three that serves. */
int bochner_exact(const bochner_model* model, const bochner_domain* domain, int threads,
                  bochner_simulator** simulator);
int bochner_spectral(const bochner_model* model, const bochner_domain* domain, int64_t waves,
                     int threads, bochner_simulator** simulator);
int bochner_moving_average(const bochner_model* model, const bochner_domain* grid, double tolerance,
                           int threads, bochner_simulator** simulator);
void bochner_simulator_free(bochner_simulator* simulator);

/* The covariance error is negative where it is unknown. */
int bochner_report(const bochner_simulator* simulator, int* exact, int* stationary,
                   double* covariance_error);

/* Writes `count` realizations, from number `start` of the stream `key`, into the `size` values of
 * `out`. The window has an entry for each axis of a grid, or one for points; null takes all. */
int bochner_sample(const bochner_simulator* simulator, uint64_t key, int64_t start, int64_t count,
                   const int64_t* window_start, const int64_t* window_count, int threads,
                   double* out, int64_t size);

/* The standard normals that make one field; 0 if the method is not a linear map of them. */
int bochner_noise_size(const bochner_simulator* simulator, int64_t* size);
/* That map for `count` fields, and its transpose. */
int bochner_transform(const bochner_simulator* simulator, const double* noise, int64_t count,
                      int threads, double* out);
int bochner_adjoint(const bochner_simulator* simulator, const double* values, int64_t count,
                    int threads, double* noise);

#ifdef __cplusplus
}
#endif

#endif
