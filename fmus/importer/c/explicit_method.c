/* Dormand and Prince's explicit Runge-Kutta method of order 5, with an estimate of order 4. */
#include <string.h>

#include "methods.h"

#define STAGES 7

static const double node[STAGES] = {0, 1. / 5, 3. / 10, 4. / 5, 8. / 9, 1, 1};
static const double weight[STAGES][STAGES - 1] = {{0},
                                                  {1. / 5},
                                                  {3. / 40, 9. / 40},
                                                  {44. / 45, -56. / 15, 32. / 9},
                                                  {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
                                                  {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
                                                  {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84}};
static const double error_weight[STAGES] = {71. / 57600,      0,         -71. / 16695, 71. / 1920,
                                            -17253. / 339200, 22. / 525, -1. / 40};

/* The last two stages lie at one time, so their slopes differ by about the largest eigenvalue times their states. */
static double largest_eigenvalue(const host *h) {
  const double *x = work_vector(h, TRIAL), *x_before = work_vector(h, SPARE);
  const double *slope = work_vector(h, STAGES - 1), *slope_before = work_vector(h, STAGES - 2);
  double rise = 0, run = 0;
  for (int i = 0; i < h->states; i++) {
    const double scale = host_scale(h, i, x[i]);
    const double slopes = (slope[i] - slope_before[i]) / scale, states = (x[i] - x_before[i]) / scale;
    rise += slopes * slopes;
    run += states * states;
  }
  return run > 0 ? sqrt(rise / run) : 0;
}

int host_explicit_step(host *h, double to, outcome *found) {
  const int n = h->states;
  const double from = h->progress->time, step = to - from;
  double *x = work_vector(h, TRIAL), *error = work_vector(h, CORRECTION);
  for (int stage = 0; stage < STAGES; stage++) {
    if (stage == STAGES - 1) memcpy(work_vector(h, SPARE), x, n * sizeof(double));
    for (int i = 0; i < n; i++) {
      double slope = 0;
      for (int j = 0; j < stage; j++) slope += weight[stage][j] * work_vector(h, j)[i];
      x[i] = h->x[i] + step * slope;
    }
    const int status = host_rates(h, node[stage] == 1 ? to : from + node[stage] * step, x, work_vector(h, stage));
    if (status) return status;
  }
  for (int i = 0; i < n; i++) {
    error[i] = 0;
    for (int j = 0; j < STAGES; j++) error[i] += step * error_weight[j] * work_vector(h, j)[i];
  }
  *found = (outcome){host_norm(h, error, x), step * largest_eigenvalue(h)};
  return COSIM_OK;
}
