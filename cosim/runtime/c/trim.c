/* The start of a run as two least-squares problems: first the guesses, then the rates.

   Least squares, because the conditions may repeat each other or leave states open. The Jacobian comes from
   differences, so that a model needs no derivative code to start. */
#include <stdlib.h>
#include <string.h>

#include "linear.h"
#include "solver.h"

#define ITERATIONS 200
#define SOLVED 1e-20
#define GOOD 1e-4
#define ATTEMPTS 6
/* So many times, so that initial values may depend on each other. */
#define INITIAL_PASSES 5

typedef struct {
  cosim_solver *solver;
  int guessing, rows, unknowns;
  int *index; /* The place of each unknown in v. */
  double *conditions, *residual, *trial, *jacobian, *matrix, *step, *diagonal, *from, *guessed, *best;
} problem;

/* The guesses or the steady states' rates, then the required and the preferred conditions. Returns their
   sum of squares. */
static double residuals(const problem *p, double *out) {
  const cosim_solver *s = p->solver;
  const cosim_model *m = s->model;
  const int shared = m->required + m->preferred;
  const double *guesses = p->conditions + m->states + m->sampled;
  m->get_trim(s->v, s->k, s->data, p->conditions);
  if (p->guessing) {
    memcpy(out, guesses, m->guesses * sizeof(double));
  } else {
    m->get_rates(s->v, s->k, s->data, out);
    for (int i = 0; i < m->states; i++)
      if (m->roles[i] != COSIM_STEADY) out[i] = 0;
  }
  memcpy(out + p->rows - shared, guesses + m->guesses, shared * sizeof(double));
  double sum = 0;
  for (int i = 0; i < p->rows; i++) sum += out[i] * out[i];
  return sum;
}

static void differentiate(const problem *p) {
  double *v = p->solver->v;
  for (int j = 0; j < p->unknowns; j++) {
    double *column = p->jacobian + (size_t)j * p->rows, *x = v + p->index[j];
    const double center = *x, h = 1e-7 + 1e-10 * fabs(center);
    p->from[j] = center;
    *x = center + h;
    residuals(p, column);
    *x = center - h;
    residuals(p, p->trial);
    *x = center;
    for (int i = 0; i < p->rows; i++) column[i] = (column[i] - p->trial[i]) / (2 * h);
  }
}

/* Move the unknowns from `from` by a share of the step that minimizes |J step + right|^2 + damping^2 |step|^2. */
static void advance(const problem *p, const double *right, double damping, double share) {
  const int n = p->unknowns, tall = p->rows + n;
  memset(p->matrix, 0, (size_t)tall * n * sizeof(double));
  memset(p->step, 0, tall * sizeof(double));
  for (int j = 0; j < n; j++) {
    memcpy(p->matrix + (size_t)j * tall, p->jacobian + (size_t)j * p->rows, p->rows * sizeof(double));
    p->matrix[(size_t)j * tall + p->rows + j] = damping / MAX(fabs(p->from[j]), 1);
  }
  memcpy(p->step, right, p->rows * sizeof(double));
  cosim_factor(p->matrix, tall, n, p->diagonal);
  cosim_solve(p->matrix, tall, n, p->diagonal, p->step);
  for (int j = 0; j < n; j++) p->solver->v[p->index[j]] = p->from[j] - share * p->step[j];
}

/* Levenberg and Marquardt's method. Its first steps are cut to `share`. */
static void minimize(problem *p, int guessing, double share) {
  const cosim_model *m = p->solver->model;
  p->guessing = guessing;
  p->rows = (guessing ? m->guesses : m->states) + m->required + m->preferred;
  double cost = residuals(p, p->residual), damping = 1e-2;
  for (int iteration = 0; iteration < ITERATIONS && cost > SOLVED; iteration++) {
    double next = INFINITY;
    differentiate(p);
    for (; damping < 1e8; damping *= 4) {
      advance(p, p->residual, damping, iteration * share < 8 ? share : 1);
      next = residuals(p, p->trial);
      if (next < cost) break;
    }
    if (!(next < cost)) {
      for (int j = 0; j < p->unknowns; j++) p->solver->v[p->index[j]] = p->from[j];
      return;
    }
    memcpy(p->residual, p->trial, p->rows * sizeof(double));
    if (next > (1 - 1e-6) * cost) return;
    cost = next;
    damping = MAX(damping / 8, 1e-6);
  }
}

static int find_largest(const double *values, int count) {
  int largest = 0;
  for (int i = 0; i < count && !isnan(values[largest]); i++)
    if (!(fabs(values[i]) <= fabs(values[largest]))) largest = i;
  return largest;
}

double cosim_solver_trim(cosim_solver *s) {
  const cosim_model *m = s->model;
  const size_t n = m->states + m->sampled, rows = m->states + m->guesses + m->required + m->preferred;
  problem p = {.solver = s, .index = malloc((n + 1) * sizeof(int))};
  double *memory = malloc((4 * rows + 7 * n + (2 * rows + n) * n + 1) * sizeof(double));
  double worst = INFINITY;
  s->culprit = 0;
  if (p.index && memory) {
    p.conditions = memory;
    p.residual = p.conditions + n + rows;
    p.trial = p.residual + rows;
    p.step = p.trial + rows;
    p.diagonal = p.step + rows + n;
    p.from = p.diagonal + n;
    p.guessed = p.from + n;
    p.best = p.guessed + n;
    p.jacobian = p.best + n;
    p.matrix = p.jacobian + rows * n;
    for (size_t i = 0; i < n; i++)
      if (m->roles[i] != COSIM_FIXED) p.index[p.unknowns++] = 1 + (int)i;

    s->origin = s->v[0];
    cosim_solver_at(s, s->origin);
    s->k[0] = 1;
    cosim_solver_prepare(s);
    minimize(&p, 1, 1);
    memcpy(p.guessed, s->v + 1, n * sizeof(double));
    /* A full step can land where a clutch or a pedal has no effect. Shorter ones come up to such an edge. */
    static const double shares[ATTEMPTS] = {1, 1, 0.3, 0.3, 0.1, 0.1};
    for (int attempt = 0; attempt < ATTEMPTS && !(worst < GOOD); attempt++) {
      s->k[0] = 1 + attempt;
      cosim_solver_prepare(s);
      memcpy(s->v + 1, p.guessed, n * sizeof(double));
      for (int pass = 0; pass < INITIAL_PASSES; pass++) {
        m->get_trim(s->v, s->k, s->data, p.conditions);
        memcpy(s->v + 1, p.conditions, n * sizeof(double));
      }
      minimize(&p, 0, shares[attempt]);
      const int largest = find_largest(p.residual, m->states + m->required);
      const double left = m->states + m->required ? fabs(p.residual[largest]) : 0;
      if (!attempt || left < worst) {
        worst = left;
        s->culprit = largest;
        memcpy(p.best, s->v + 1, n * sizeof(double));
      }
    }
    memcpy(s->v + 1, p.best, n * sizeof(double));
    s->k[0] = 0;
    cosim_solver_prepare(s);
  }
  free(memory);
  free(p.index);
  return worst;
}
