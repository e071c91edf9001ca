/* Run only those stages of a model that are wanted and out of date. Only solver.c includes this.

   Whoever changes the inputs in v or the parameters says so in `progress->fresh`. Anyone may write the time and the
   states, so a copy of those that the stages have seen follows the kept values. */
#include <string.h>

#include "solver.h"

/* A bit that no stage has. */
#define JUMPED (1 << 30)

/* All bits if two numbers differ in any, and else none. */
static inline int64_t differ(double a, double b) {
  int64_t a_bits, b_bits;
  memcpy(&a_bits, &a, sizeof a);
  memcpy(&b_bits, &b, sizeof b);
  return -(int64_t)(a_bits != b_bits);
}

/* Put the inputs u in the place of `inputs`. Returns the stages that this spoils, with JUMPED if a value changes. */
static inline int replace_inputs(const cosim_solver *s, double *restrict inputs, const double *restrict u) {
  const int64_t *spoils = s->model->stages->spoils + 1 + s->model->states + s->model->sampled;
  int64_t spoiled = 0;
  COSIM_SHORT_LOOP
  for (int i = 0, n = s->unit.inputs; i < n; i++) {
    spoiled |= (spoils[i] & differ(inputs[i], u[i])) | (inputs[i] != u[i] ? JUMPED : 0);
    inputs[i] = u[i];
  }
  return (int)spoiled;
}

static inline void refresh_stages(cosim_solver *s, int wanted) {
  const cosim_stages *stages = s->model->stages;
  double *restrict seen = s->kept + stages->kept;
  const double *restrict v = s->v;
  int64_t spoiled = 0;
  COSIM_SHORT_LOOP
  for (int i = 0, n = 1 + s->model->states + s->model->sampled; i < n; i++) {
    spoiled |= stages->spoils[i] & differ(seen[i], v[i]);
    seen[i] = v[i];
  }
  s->progress->fresh &= ~(int)spoiled;
  const int stale = wanted & ~s->progress->fresh;
  if (stale) stages->run(s->v, s->k, s->data, s->kept, s->unit.y, stale);
  s->progress->fresh |= stale;
}
