/* The one schedule loop. A master is a pair of programs for it, which schedule.py writes. */
#include <stdint.h>

#include "unit.h"

enum { COPY, EVALUATE, STEP, END };

typedef struct {
  const double *source;
  double *target;
  double factor, offset;
} cosim_link;

/* COPY runs the links from `first` up to `last`. The others act on the unit `first`, and EVALUATE does so at
   the end of the step if `last` is set. */
typedef struct {
  int32_t code, first, last;
} cosim_operation;

typedef struct {
  cosim_unit **units;
  const cosim_link *links;
  const cosim_operation *advance;  /* One step, after which every input is up to date. */
  const cosim_operation *observe;  /* Then brings the recorded outputs up to date. */
  const cosim_operation *exchange; /* Brings everything up to date, whatever has changed. */
  const double *const *channels;
  double *rows;
  /* Step k starts at start + k * numerator / denominator, and the last one ends at stop. */
  double start, stop, numerator, denominator, time;
  int64_t step, steps, stride;
  int32_t unit_count, channel_count, row_count, capacity;
  int32_t culprit; /* The unit that failed or asked to stop. */
  char *pending;   /* The units with an event at the end of this step. */
} cosim_master;

static int execute(cosim_master *m, const cosim_operation *operation, double end);

static int record(cosim_master *m, const cosim_operation *program) {
  const int status = execute(m, program, m->time);
  if (status == COSIM_FAILED || m->row_count == m->capacity) return status;
  double *row = m->rows + (int64_t)m->row_count++ * (1 + m->channel_count);
  row[0] = m->time;
  for (int i = 0; i < m->channel_count; i++) row[1 + i] = *m->channels[i];
  return status;
}

/* An event inside a step is handled at once. It gets its two rows only when no other unit lags behind. */
static int step_unit(cosim_master *m, int index, double end) {
  cosim_unit *unit = m->units[index];
  const int alone = m->unit_count == 1;
  for (double time = m->time;; time = unit->reached) {
    int status = unit->step(unit, time, end - time);
    if (status != COSIM_EVENT) return status;
    if (unit->reached >= end - 1e-9 * (end - time)) return m->pending[index] = 1, COSIM_EVENT;
    if (alone && (m->time = unit->reached, status = record(m, m->exchange))) return status;
    if ((status = unit->event(unit))) return status;
    if (alone && (status = record(m, m->exchange))) return status;
  }
}

static int execute(cosim_master *m, const cosim_operation *operation, double end) {
  int worst = COSIM_OK;
  for (; operation->code != END; operation++) {
    if (operation->code == COPY) {
      for (const cosim_link *l = m->links + operation->first; l < m->links + operation->last; l++)
        *l->target = *l->source * l->factor + l->offset;
      continue;
    }
    cosim_unit *unit = m->units[operation->first];
    const int status = operation->code == STEP ? step_unit(m, operation->first, end)
                                               : unit->evaluate(unit, operation->last ? end : m->time);
    if (status > worst) worst = status, m->culprit = operation->first;
    if (status == COSIM_FAILED) break;
  }
  return worst;
}

static int handle_events(cosim_master *m) {
  int status = record(m, m->observe);
  for (int i = 0; i < m->unit_count && status == COSIM_OK; i++)
    if (m->pending[i]) m->pending[i] = 0, m->culprit = i, status = m->units[i]->event(m->units[i]);
  if (status == COSIM_FAILED) return status;
  return record(m, m->exchange) == COSIM_FAILED ? COSIM_FAILED : status;
}

COSIM_API int cosim_master_exchange(cosim_master *m) { return execute(m, m->exchange, m->time); }

COSIM_API int cosim_master_record(cosim_master *m) { return record(m, m->exchange); }

/* Take up to `count` steps. It returns early at the stop time, and when half of the rows are used: the rest
   is room for the events of one step. */
COSIM_API int cosim_master_run(cosim_master *m, int64_t count) {
  int64_t until_row = m->stride - m->step % m->stride;
  for (; count > 0 && m->step < m->steps && m->row_count < m->capacity / 2; count--) {
    const int last = m->step + 1 == m->steps;
    const double end = last ? m->stop : m->start + (double)(m->step + 1) * m->numerator / m->denominator;
    int status = execute(m, m->advance, end);
    m->time = status == COSIM_TERMINATED && m->unit_count == 1 ? m->units[0]->reached : end;
    if (status == COSIM_FAILED) return status;
    m->step++;
    const int due = --until_row == 0;
    if (due) until_row = m->stride;
    if (status == COSIM_TERMINATED) return record(m, m->observe) == COSIM_FAILED ? COSIM_FAILED : status;
    if (status == COSIM_EVENT) status = handle_events(m);
    else if (due || last) status = record(m, m->observe);
    if (status) return status;
  }
  return COSIM_OK;
}
