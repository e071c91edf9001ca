/* A model with algebraic loops, made to look like one without. Only solver.c includes this.

   The generated functions of such a model read the unknowns of the loops from behind the inputs in v. Each
   function here solves for those first, from their last values. It finds its solver in the place of `data`. */
#include <string.h>

#include "linear.h"
#include "solver.h"

static int knowns(const cosim_model *m) { return 1 + m->states + m->sampled + m->inputs; }

static size_t algebraic_work(const cosim_model *m) {
  const size_t n = m->algebraic;
  return n ? n + n * n + cosim_newton_work(m->algebraic) + knowns(m) + 2 * n + m->states + m->outputs : 0;
}

static void loop_residuals(void *context, const double *z, double *out) {
  const cosim_solver *s = context;
  (void)z; /* It is the end of `point`. */
  s->generated->get_loop(s->point, s->k, s->tables, s->loop_work);
  memcpy(out, s->loop_work, s->model->algebraic * sizeof(double));
}

static void loop_jacobian(void *context, double *matrix) {
  const cosim_solver *s = context;
  const size_t n = s->model->algebraic;
  memcpy(matrix, s->loop_work + n, n * n * sizeof(double));
}

/* Make `point` the solution at v, and return whether there is one. The first failure is kept for the message. */
static int solve_loops(cosim_solver *s, const double *v) {
  const int n = s->model->algebraic, known = knowns(s->model);
  double *work = s->loop_work + n + (size_t)n * n;
  memcpy(s->point, v, known * sizeof(double));
  for (int i = 0; i < known; i++)
    if (!isfinite(v[i])) return 0;
  const int worst = cosim_newton(&(cosim_equations){loop_residuals, loop_jacobian, s, n}, s->point + known, work);
  if (worst >= 0 && s->unsolved < 0) {
    s->unsolved = worst;
    s->residual = work[worst];
  }
  return worst < 0;
}

static void call_solved(cosim_solver *s, cosim_function *function, const double *v, double *out, int size) {
  if (solve_loops(s, v))
    function(s->point, s->k, s->tables, out);
  else
    for (int i = 0; i < size; i++) out[i] = NAN;
}

#define SOLVED(name, size)                                                                       \
  static void solved_##name(const double *v, const double *k, const double *data, double *out) { \
    cosim_solver *s = (cosim_solver *)data;                                                      \
    const cosim_model *m = s->generated;                                                         \
    (void)k;                                                                                     \
    call_solved(s, m->get_##name, v, out, size);                                                 \
  }
SOLVED(rates, m->states + m->watches)
SOLVED(outputs, m->outputs)
SOLVED(trim, cosim_trim_size(m))
SOLVED(drift, m->states + m->expected)

/* The generated tangent ends in the change of the residuals. The unknowns move such that it is zero. */
static void solved_tangent(const double *v, const double *k, const double *data, const double *seed, double *out) {
  cosim_solver *s = (cosim_solver *)data;
  const cosim_model *m = s->generated;
  const int n = m->algebraic, known = knowns(m), size = m->states + m->outputs;
  double *matrix = s->loop_work + n, *diagonal = matrix + (size_t)n * n;
  double *whole = diagonal + cosim_newton_work(n), *change = whole + known + n;
  const int solved = solve_loops(s, v);
  memcpy(whole, seed, known * sizeof(double));
  memset(whole + known, 0, n * sizeof(double));
  m->get_tangent(s->point, k, s->tables, whole, change);
  cosim_factor(matrix, n, n, diagonal);
  cosim_solve(matrix, n, n, diagonal, change + size);
  for (int i = 0; i < n; i++) whole[known + i] = -change[size + i];
  m->get_tangent(s->point, k, s->tables, whole, change);
  for (int i = 0; i < size; i++) out[i] = solved ? change[i] : NAN;
}

static void solved_prepare(double *k, const double *data) {
  const cosim_solver *s = (const cosim_solver *)data;
  s->generated->prepare(k, s->tables);
}

static void hide_loops(cosim_solver *s) {
  s->solved = *s->generated;
  s->solved.prepare = solved_prepare;
  s->solved.get_rates = solved_rates;
  s->solved.get_outputs = solved_outputs;
  s->solved.get_trim = solved_trim;
  s->solved.get_drift = solved_drift;
  if (s->solved.get_tangent) s->solved.get_tangent = solved_tangent;
  s->model = &s->solved;
  s->data = (const double *)s;
}
