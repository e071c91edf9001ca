/* Step a model whose values are vectors, with one lane for each run, and keep failed runs from the others. */
#include <stdint.h>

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

/* Take the steps from `first` up to `last`. */
COSIM_API void cosim_batch_run(const cosim_batch *b, cosim_solver *s, int64_t first, int64_t last,
                               cosim_failure *failures) {
  double time = time_at(b, first);
  for (int64_t step = first + 1; step <= last; step++) {
    const double end = time_at(b, step);
    if (s->unit.step(&s->unit, time, end - time) == COSIM_FAILED) retire(s, (int)b->lanes, end, failures);
    time = end;
  }
}

/* Go from the step `first` to each of `height` steps in turn, and there write a row of each lane's table: the time,
   and then the `width` outputs that `columns` lists. The tables follow each other. */
COSIM_API void cosim_batch_record(const cosim_batch *b, cosim_solver *s, int64_t first, const int64_t *steps,
                                  int64_t height, const int64_t *columns, int64_t width, double *tables,
                                  cosim_failure *failures) {
  const int64_t lanes = b->lanes;
  for (int64_t row = 0; row < height; row++) {
    const double time = time_at(b, steps[row]);
    cosim_batch_run(b, s, row ? steps[row - 1] : first, steps[row], failures);
    s->unit.evaluate(&s->unit, time);
    for (int64_t lane = 0; lane < lanes; lane++) {
      const double *outputs = s->unit.y + lane;
      double *cells = tables + (lane * height + row) * (1 + width);
      cells[0] = time;
      for (int64_t i = 0; i < width; i++) cells[1 + i] = outputs[columns[i] * lanes];
    }
  }
}

COSIM_API void cosim_batch_forget(cosim_solver *s) { s->progress->last_step = 0; }
