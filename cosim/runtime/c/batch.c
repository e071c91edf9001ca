/* Step a model whose values are vectors, with one lane for each run, and keep failed runs from the others. */
#include <stdint.h>
#include <string.h>

#include "solver.h"

typedef struct {
  double time, value;
  int64_t state; /* The state that diverged, or -1. */
} cosim_failure;

/* Step k starts at start + k * numerator / denominator, and the last of `steps` ends at stop. */
typedef struct {
  double start, stop, numerator, denominator;
  int64_t steps, lanes;
} cosim_batch;

static double time_at(const cosim_batch *b, int64_t step) {
  return step == b->steps ? b->stop : b->start + (double)step * b->numerator / b->denominator;
}

/* Note why each lane that has diverged did so. Its states go to zero, or it would stop every further step. */
static void retire(cosim_solver *s, int lanes, double time, cosim_failure *failures) {
  const int count = s->model->states + s->model->sampled;
  double *x = s->v + 1;
  for (int lane = 0; lane < lanes; lane++) {
    int worst = lane;
    for (int i = lane; i < count && !isnan(x[worst]); i += lanes)
      if (!(fabs(x[i]) <= fabs(x[worst]))) worst = i;
    if (fabs(x[worst]) < DIVERGED) continue;
    if (failures[lane].state < 0) failures[lane] = (cosim_failure){time, x[worst], worst / lanes};
    for (int i = lane; i < count; i += lanes) x[i] = 0;
  }
}

/* Take the steps from `first` up to `last`. After every `stride` of them and after the last, write a row of
   the outputs to `rows`, if that is given. */
COSIM_API void cosim_batch_run(const cosim_batch *b, cosim_solver *s, int64_t first, int64_t last, int64_t stride,
                               double *rows, cosim_failure *failures) {
  cosim_unit *unit = &s->unit;
  double time = time_at(b, first);
  for (int64_t step = first + 1, due = first + stride; step <= last; step++) {
    const double end = time_at(b, step);
    if (unit->step(unit, time, end - time) == COSIM_FAILED) retire(s, (int)b->lanes, end, failures);
    time = end;
    if (rows && (step == due || step == last)) {
      unit->evaluate(unit, time);
      memcpy(rows, unit->y, unit->outputs * sizeof(double));
      rows += unit->outputs;
      due += stride;
    }
  }
}

COSIM_API void cosim_batch_forget(cosim_solver *s) { s->progress->last_step = 0; }
