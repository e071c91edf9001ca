/* Fixed-step integrators. Each finds the time and the inputs of the step's start in v, and its rates in `slope`. */
#include <string.h>

#include "linear.h"
#include "solver.h"

static void update_slope(cosim_solver *s) { s->model->get_rates(s->v, s->k, s->data, s->slope); }

/* Second order with one evaluation. After a jump it has no history, and takes a step of Heun's method. */
static void adams_bashforth(cosim_solver *s, double time, double h) {
  const int n = s->model->states;
  double *x = s->v + 1, *now = s->slope, *restrict before = s->history;
  const double last = s->progress->last_step;
  s->progress->last_step = h;
  if (last > 0 && h < 2 * last) {
    const double weight = h * h / (2 * last);
    for (int i = 0; i < n; i++) {
      x[i] += h * now[i] + weight * (now[i] - before[i]);
      before[i] = now[i];
    }
    return;
  }
  memcpy(before, now, n * sizeof(double));
  for (int i = 0; i < n; i++) x[i] += h * before[i];
  cosim_solver_move(s, time + h);
  update_slope(s);
  for (int i = 0; i < n; i++) x[i] += h / 2 * (now[i] - before[i]);
}

static void rk4(cosim_solver *s, double time, double h) {
  static const double node[] = {0.5, 0.5, 1}, weight[] = {1, 2, 2};
  const int n = s->model->states;
  double *x = s->v + 1, *start = s->work, *sum = start + n, *slope = s->slope;
  memcpy(start, x, n * sizeof(double));
  memset(sum, 0, n * sizeof(double));
  for (int stage = 0; stage < 3; stage++) {
    for (int i = 0; i < n; i++) {
      sum[i] += weight[stage] * slope[i];
      x[i] = start[i] + node[stage] * h * slope[i];
    }
    cosim_solver_move(s, time + node[stage] * h);
    update_slope(s);
  }
  for (int i = 0; i < n; i++) x[i] = start[i] + h / 6 * (sum[i] + slope[i]);
}

/* The L-stable two-stage Rosenbrock method of order 2 with gamma = 1 - 1/sqrt(2), on the exact Jacobian. */
static void rosenbrock(cosim_solver *s, double time, double h) {
  const cosim_model *m = s->model;
  const int n = m->states, variables = 1 + n + m->sampled + m->inputs;
  const double g = (1 - sqrt(0.5)) * h;
  double *x = s->v + 1, *k1 = s->work, *k2 = k1 + n, *drift = k2 + n, *diagonal = drift + n;
  double *seed = diagonal + n, *change = seed + variables, *matrix = change + n + m->outputs;

  memset(seed, 0, variables * sizeof(double));
  for (int j = 0; j < n; j++) {
    seed[1 + j] = 1;
    m->get_tangent(s->v, s->k, s->data, seed, change);
    seed[1 + j] = 0;
    for (int i = 0; i < n; i++) matrix[(size_t)j * n + i] = (i == j) - g * change[i];
  }
  cosim_factor(matrix, n, n, diagonal);

  /* How the rates drift with time, directly and through the extrapolated inputs. */
  const double *slope = s->unit.u + m->inputs, *bend = slope + m->inputs;
  seed[0] = 1;
  for (int i = 0; s->unit.order && i < m->inputs; i++)
    seed[variables - m->inputs + i] = slope[i] + (time - s->origin) * bend[i];
  m->get_tangent(s->v, s->k, s->data, seed, change);
  for (int i = 0; i < n; i++) drift[i] = g * change[i];

  for (int i = 0; i < n; i++) k1[i] = s->slope[i] + drift[i];
  cosim_solve(matrix, n, n, diagonal, k1);
  for (int i = 0; i < n; i++) x[i] += h * k1[i];
  cosim_solver_move(s, time + h);
  update_slope(s);
  for (int i = 0; i < n; i++) k2[i] = s->slope[i] - (2 * k1[i] + drift[i]);
  cosim_solve(matrix, n, n, diagonal, k2);
  for (int i = 0; i < n; i++) x[i] += h / 2 * (k1[i] + k2[i]);
}

size_t cosim_integrator_work(const cosim_model *m, int integrator) {
  const size_t n = m->states;
  return integrator == COSIM_ROSENBROCK ? n * n + 6 * n + 1 + m->sampled + m->inputs + m->outputs : 2 * n;
}

void cosim_integrate(cosim_solver *s, double time, double step) {
  if (s->integrator == COSIM_ADAMS_BASHFORTH)
    adams_bashforth(s, time, step);
  else if (s->integrator == COSIM_RK4)
    rk4(s, time, step);
  else
    rosenbrock(s, time, step);
}
