/* Run only those stages of a model that are wanted and out of date. A model in stages ends by including this, so that
   these short loops are compiled for its own sizes. Before that it defines:

   run(v, k, data, earlier, kept, out, wanted)  Runs the wanted stages. Each writes its outputs to `out`, and to `kept`
                                                its rates and what later stages read. What the others have kept is
                                                read from `earlier`.
   spoils, needs                                For each entry of v the stages that depend on it, and for each output
                                                those that give it.
   FOR_RATES, KEPT_SIZE                         The stages that give the rates, and the doubles in `kept`.

   Whoever changes the inputs in v or the parameters says so in `progress->fresh`. Anyone may write the time and the
   states, so a copy of those that the stages have seen follows the kept values. */
#include <string.h>

#include "solver.h"

#define MODEL cosim_generated
#define FIRST_INPUT (1 + MODEL.states + MODEL.sampled)
/* Stands before a loop of constant length whose passes do not depend on each other. It may be unrolled. */
#define FIXED_LOOP _Pragma("clang loop vectorize(assume_safety) interleave_count(1)")
/* A bit that no stage has. */
#define JUMPED (1 << 30)

/* All bits if two numbers differ in any, and else none. */
static inline int64_t differ(double a, double b) {
  int64_t a_bits, b_bits;
  memcpy(&a_bits, &a, sizeof a);
  memcpy(&b_bits, &b, sizeof b);
  return -(int64_t)(a_bits != b_bits);
}

static inline void accept_inputs(cosim_unit *unit, double time) {
  cosim_solver *s = (cosim_solver *)unit;
  double *restrict inputs = s->v + FIRST_INPUT;
  const double *restrict u = unit->u;
  int64_t spoiled = 0;
  FIXED_LOOP
  for (int i = 0; i < MODEL.inputs; i++) {
    spoiled |= (spoils[FIRST_INPUT + i] & differ(inputs[i], u[i])) | (inputs[i] != u[i] ? JUMPED : 0);
    inputs[i] = u[i];
  }
  s->progress->fresh &= ~(int)spoiled;
  if (spoiled & JUMPED) s->progress->last_step = 0;
  s->origin = time;
  s->v[0] = time;
}

static inline void refresh_stages(cosim_unit *unit, int wanted) {
  cosim_solver *s = (cosim_solver *)unit;
  double *restrict seen = s->kept + KEPT_SIZE;
  const double *restrict v = s->v;
  /* The time has just been written, and a vector that held it would have to wait for that. */
  int64_t spoiled = spoils[0] & differ(seen[0], v[0]);
  seen[0] = v[0];
  FIXED_LOOP
  for (int i = 1; i < FIRST_INPUT; i++) {
    spoiled |= spoils[i] & differ(seen[i], v[i]);
    seen[i] = v[i];
  }
  const int fresh = s->progress->fresh & ~(int)spoiled, stale = wanted & ~fresh;
  s->progress->fresh = fresh | stale;
  if (stale) run(s->v, s->k, s->data, s->kept, s->kept, unit->y, stale);
}

static int evaluate_stages(cosim_unit *unit, double time, int wanted) {
  accept_inputs(unit, time);
  refresh_stages(unit, wanted);
  return COSIM_OK;
}

/* It leaves alone what the stages have kept, which the next step will need. */
static int probe(cosim_unit *unit, double time, int wanted, const double *restrict du, double *restrict dy) {
  cosim_solver *s = (cosim_solver *)unit;
  evaluate_stages(unit, time, wanted);
  const double *restrict u = unit->u, *restrict y = unit->y;
  _Alignas(32) double kept[1 + KEPT_SIZE], v[sizeof spoils / sizeof *spoils];
  int64_t spoiled = 0;
  memcpy(v, s->v, FIRST_INPUT * sizeof(double));
  FIXED_LOOP
  for (int i = 0; i < MODEL.inputs; i++) {
    const double moved = u[i] + du[i];
    v[FIRST_INPUT + i] = moved;
    spoiled |= (spoils[FIRST_INPUT + i] | JUMPED) & -(int64_t)(moved != u[i]);
  }
  /* As if the inputs had been given to `evaluate`, so that a unit steps alike however it is probed. */
  if (spoiled) s->progress->last_step = 0;
  memcpy(dy, y, MODEL.outputs * sizeof(double));
  run(v, s->k, s->data, s->kept, kept, dy, wanted & (int)spoiled);
  FIXED_LOOP
  for (int i = 0; i < MODEL.outputs; i++) dy[i] -= y[i];
  return COSIM_OK;
}

static void staged_slope(cosim_unit *unit, double *slope) {
  refresh_stages(unit, FOR_RATES);
  memcpy(slope, ((cosim_solver *)unit)->kept, (MODEL.states + MODEL.watches) * sizeof(double));
}

static const cosim_stages stages = {accept_inputs, staged_slope, evaluate_stages, probe, needs, KEPT_SIZE};
