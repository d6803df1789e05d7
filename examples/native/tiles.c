/* Two overlapping windows of a field with 10^12 nodes, through the C interface. */

#include <bochner/bochner.h>
#include <stdio.h>
#include <stdlib.h>

static void check(int status) {
  if (status == BOCHNER_OK) return;
  fprintf(stderr, "%s\n", bochner_last_error());
  exit(1);
}

int main(void) {
  bochner_model* model;
  bochner_domain* grid;
  bochner_simulator* simulator;
  const double scales[] = {6, 3}, rotation[] = {0.8, 0.6, -0.6, 0.8}, variance = 2, negative = -1;
  const int64_t shape[] = {1000000, 1000000};
  check(bochner_model_create(&model));
  check(bochner_model_add_anisotropic(model, "Exponential", "variance", &variance, 2, scales,
                                      rotation));
  check(bochner_domain_grid(2, shape, NULL, NULL, &grid));
  check(bochner_moving_average(model, grid, 1e-3, 0, &simulator));

  static double left[100][100], right[100][100];
  const int64_t count[] = {100, 100}, here[] = {500000, 0}, there[] = {500000, 99};
  check(bochner_sample(simulator, 7, 0, 1, here, count, 0, &left[0][0], 10000));
  check(bochner_sample(simulator, 7, 0, 1, there, count, 0, &right[0][0], 10000));
  int wrong = 0;
  for (int i = 0; i < 100; ++i) wrong += left[i][99] != right[i][0] || left[i][0] == right[i][0];

  /* A failure is a status and a message. */
  wrong += bochner_model_add(model, "Gaussian", "scale", &negative) != BOCHNER_INVALID_ARGUMENT;
  printf("%s\n", bochner_last_error());

  bochner_simulator_free(simulator);
  bochner_domain_free(grid);
  bochner_model_free(model);
  return wrong > 0;
}
