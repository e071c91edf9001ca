/* Hairer and Wanner's L-stable, singly diagonally implicit Runge-Kutta method of order 4, with an estimate of order 3.
   Newton's method solves the stages, with a Jacobian from differences that is kept for as long as it serves. */
#include <string.h>

#include "linear.h"
#include "methods.h"

#define STAGES 5
#define DIAGONAL 0.25
#define NEWTON_ITERATIONS 7
/* The share of the tolerance that Newton's method may leave. The error estimate weighs a stage by up to 7. */
#define NEWTON_TOLERANCE 1e-3
/* The first two corrections can promise more than the next ones keep. */
#define FASTEST_CONVERGENCE 0.02
#define SLOWEST_CONVERGENCE 0.6
/* The factored matrix also serves steps that differ from its own by this share. */
#define STEP_DRIFT 0.1
#define ROUNDING 1e-14
#define NUDGE 1.5e-8

static const double node[STAGES] = {1. / 4, 3. / 4, 11. / 20, 1. / 2, 1};
static const double weight[STAGES][STAGES - 1] = {{0},
                                                  {1. / 2},
                                                  {17. / 50, -1. / 25},
                                                  {371. / 1360, -137. / 2720, 15. / 544},
                                                  {25. / 24, -49. / 48, 125. / 16, -85. / 12}};
static const double error_weight[STAGES] = {-3. / 16, -27. / 32, 25. / 32, 0, 1. / 4};

/* `factored` holds the matrix, then these. */
static double *diagonal_of(const host *h) { return h->factored + (size_t)h->states * h->states; }
static double *scales_of(const host *h) { return diagonal_of(h) + h->states; }
static double *eigenvalue_bound(const host *h) { return scales_of(h) + h->states; }

static int differentiate(host *h) {
  const int n = h->states;
  const double time = h->progress->time;
  double *x = work_vector(h, TRIAL), *rates = work_vector(h, SPARE);
  h->progress->factored_step = 0;
  memcpy(x, h->x, n * sizeof(double));
  int status = host_rates(h, time, x, rates);
  for (int j = 0; j < n && !status; j++) {
    double *column = h->jacobian + (size_t)j * n;
    x[j] += NUDGE * host_scale(h, j, x[j]);
    status = host_rates(h, time, x, column);
    for (int i = 0; i < n; i++) column[i] = (column[i] - rates[i]) / (x[j] - h->x[j]);
    x[j] = h->x[j];
  }
  /* That is about what a new one costs. */
  h->progress->credit = status ? 0 : STAGES + 2 * n;
  return status;
}

/* Factor I - step DIAGONAL J, with each state over its scale. */
static void factor(host *h, double step) {
  const int n = h->states;
  double *scales = scales_of(h), bound = 0;
  for (int i = 0; i < n; i++) scales[i] = host_scale(h, i, h->x[i]);
  for (int j = 0; j < n; j++) {
    double sum = 0;
    for (int i = 0; i < n; i++) {
      const double entry = h->jacobian[(size_t)j * n + i] * scales[j] / scales[i];
      h->factored[(size_t)j * n + i] = (i == j) - step * DIAGONAL * entry;
      sum += fabs(entry);
    }
    bound = fmax(bound, sum);
  }
  cosim_factor(h->factored, n, n, diagonal_of(h));
  *eigenvalue_bound(h) = bound;
  h->progress->factored_step = step;
}

static void solve(const host *h, double *vector) {
  const int n = h->states;
  for (int i = 0; i < n; i++) vector[i] /= scales_of(h)[i];
  cosim_solve(h->factored, n, n, diagonal_of(h), vector);
  for (int i = 0; i < n; i++) vector[i] *= scales_of(h)[i];
}

/* Solve x = known + length f(time, x), from the guess in TRIAL. */
static int solve_stage(host *h, double time, double length, const double *known) {
  const int n = h->states;
  double *x = work_vector(h, TRIAL), *correction = work_vector(h, CORRECTION), last_size = 0;
  for (int iteration = 0; iteration < NEWTON_ITERATIONS; iteration++) {
    const int status = host_rates(h, time, x, correction);
    if (status) return status;
    for (int i = 0; i < n; i++) correction[i] = known[i] + length * correction[i] - x[i];
    solve(h, correction);
    for (int i = 0; i < n; i++) x[i] += correction[i];
    /* A stale Jacobian can make the first correction small however far the solution is, so it takes two. */
    const double size = host_norm(h, correction, x);
    if (size == 0) return COSIM_OK;
    if (iteration) {
      h->progress->credit -= iteration > 1;
      const double rate = fmax(size / last_size, FASTEST_CONVERGENCE);
      const int is_rounding = size * h->tolerance < ROUNDING;
      if (is_rounding || (rate < 1 && size * rate / (1 - rate) < NEWTON_TOLERANCE)) return COSIM_OK;
      if (!(rate < SLOWEST_CONVERGENCE)) return REFUSED;
    }
    last_size = size;
  }
  return REFUSED;
}

static int solve_stages(host *h, double to) {
  const int n = h->states;
  const double from = h->progress->time, step = to - from;
  double *x = work_vector(h, TRIAL), *known = work_vector(h, SPARE);
  if (fabs(step - h->progress->factored_step) > STEP_DRIFT * step) factor(h, step);
  for (int stage = 0; stage < STAGES; stage++) {
    for (int i = 0; i < n; i++) {
      known[i] = h->x[i];
      for (int j = 0; j < stage; j++) known[i] += step * weight[stage][j] * work_vector(h, j)[i];
      x[i] = stage ? h->x[i] + (x[i] - h->x[i]) * node[stage] / node[stage - 1] : h->x[i];
    }
    const int status = solve_stage(h, node[stage] == 1 ? to : from + node[stage] * step, step * DIAGONAL, known);
    if (status) return status;
    /* The FMU's own rates would magnify what Newton's method has left. */
    for (int i = 0; i < n; i++) work_vector(h, stage)[i] = (x[i] - known[i]) / (step * DIAGONAL);
  }
  return COSIM_OK;
}

int host_implicit_step(host *h, double to, outcome *found) {
  int status = h->progress->credit > 0 ? solve_stages(h, to) : REFUSED;
  if (status == REFUSED && !(status = differentiate(h))) status = solve_stages(h, to);
  if (status) return status;
  const double step = to - h->progress->time;
  double *x = work_vector(h, TRIAL), *error = work_vector(h, CORRECTION);
  for (int i = 0; i < h->states; i++) {
    error[i] = 0;
    for (int j = 0; j < STAGES; j++) error[i] += step * error_weight[j] * work_vector(h, j)[i];
  }
  /* The estimate does not damp the fast modes as the method does, until it has been through the same matrix. */
  solve(h, error);
  *found = (outcome){host_norm(h, error, x), step * *eigenvalue_bound(h)};
  return host_rates(h, to, x, NULL);
}
