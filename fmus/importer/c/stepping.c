/* The step of a Co-Simulation FMU. */
#include <stdbool.h>

#include "host.h"

/* How far the length of a step may lie from a whole number of fixed steps. */
#define FIXED_STEP_SLACK 1e-6
/* Of fmi2StatusKind. */
enum { LAST_SUCCESSFUL_TIME = 2, TERMINATED };

/* Whether no state from before this time will be restored. Some FMUs repeat their last step unless told so. */
static inline int is_final(host *h, double time) {
  if (isnan(h->saved_at)) h->saved_at = time;
  return !h->snapshots && (!h->state || time <= h->saved_at);
}

/* An FMU has to refuse a step that ends after the stop time, even if only rounding puts it there. */
static void keep_within_stop(const host *h, double *time, double *step) {
  const double ahead = h->fixed ? *time : fmax(*time, h->progress->summed);
  const double excess = ahead + *step - h->stop;
  if (excess <= 0 || excess > *step / 2) return;
  if (h->fixed) {
    *time -= excess;
    while (*time + *step > h->stop) *time = nextafter(*time, -INFINITY);
  } else {
    *step = h->stop - ahead;
    while (ahead + *step > h->stop) *step = nextafter(*step, 0);
  }
}

/* Put the arguments of the next DoStep in `times`. */
static inline void prepare_step(host *h, double time, double step) {
  if (time + 2 * step > h->stop) keep_within_stop(h, &time, &step);
  h->times[0] = time;
  h->times[1] = step;
  h->progress->unread = 1;
}

/* FMI 1 and 2. The continuous inputs are the first batch. */
static int send_derivatives(host *h, double ahead) {
  const batch *b = h->inputs;
  const int n = h->unit.inputs;
  if (!h->input_batches || b->timing != ANY_TIME) return COSIM_OK;
  double *values = h->buffer;
  int *orders = (int *)(values + b->size);
  for (int order = 1; order <= h->unit.order; order++) {
    for (int i = 0; i < b->size; i++) {
      const int p = b->places[i];
      orders[i] = order;
      values[i] = (h->unit.u[order * n + p] + (order == 1 ? ahead * h->unit.u[2 * n + p] : 0)) / h->factors[p];
      h->sent[p] = NAN; /* The FMU will move this input along. */
    }
    if (CALL(h, SET_INPUT_DERIVATIVES, (void *, const unsigned *, size_t, const int *, const double *), h->instance,
             b->references, b->count, orders, values))
      return COSIM_FAILED;
  }
  return COSIM_OK;
}

/* Ask an FMU of FMI 2 about its step. Returns whether it has answered. */
static int ask(host *h, int what, int kind, void *answer) {
  if (!h->functions[what]) return 0;
  const int status = ((int (*)(void *, int, void *))h->functions[what])(h->instance, kind, answer);
  if (h->trace) h->trace(what, status, NULL);
  return status <= FMI_WARNING;
}

static int step_before_3(host *h, double time, double step) {
  const int interpolates = h->unit.order && h->functions[SET_INPUT_DERIVATIVES];
  if (interpolates && send_derivatives(h, time - h->origin)) return COSIM_FAILED;
  prepare_step(h, time, step);
  h->progress->summed += h->times[1];
  if (!CALL(h, DO_STEP, (void *, double, double, int), h->instance, h->times[0], h->times[1], is_final(h, time)))
    return COSIM_OK;
  int terminated = 0;
  if (h->version == 1 || h->status != FMI_DISCARD || !ask(h, GET_BOOLEAN_STATUS, TERMINATED, &terminated) || !terminated)
    return COSIM_FAILED;
  double reached = time + step;
  return finish(h, ask(h, GET_REAL_STATUS, LAST_SUCCESSFUL_TIME, &reached) ? reached : time + step);
}

/* The step from `time` that ends at a time event: not before it, whatever the rounding. */
static double step_to(double event, double time) {
  double step = event - time;
  while (time + step < event) step = nextafter(step, INFINITY);
  return step;
}

static int step_3(host *h, double time, double step) {
  progress *p = h->progress;
  const double whole = time + step, slack = SLACK * step;
  /* An FMU with a fixed step meets its time event at the end of the first step that reaches it. */
  const int cut = h->uses_events && !h->fixed && p->next_event < whole + slack && p->next_event > time;
  const double end = cut ? p->next_event : whole;
  if (cut) step = step_to(end, time);
  for (int stalls = 0; stalls < MAX_ITERATIONS; step = step_to(end, time)) {
    bool event = 0, terminate = 0, early = 0;
    double reached = end;
    prepare_step(h, time, step);
    const int status = CALL(h, DO_STEP, (void *, double, double, bool, bool *, bool *, bool *, double *), h->instance,
                            h->times[0], h->times[1], is_final(h, time), &event, &terminate, &early, &reached);
    if (terminate && (!status || h->status == FMI_DISCARD))
      return finish(h, reached > time && reached < end ? reached : end);
    /* The FMU may have asked for inputs on its way. */
    if (status || h->failed == SET_INPUTS || h->failed == BAD_INPUT) return COSIM_FAILED;
    const int stopped = early && reached < end;
    h->unit.reached = p->time = stopped ? fmax(reached, time) : end;
    p->summed += stopped ? p->time - time : h->times[1];
    if (h->uses_events && (event || p->time >= p->next_event - slack)) return COSIM_EVENT;
    if (end - p->time <= slack) return COSIM_OK;
    stalls = p->time > time ? 0 : stalls + 1;
    time = p->time;
  }
  return fail(h, CHATTER);
}

/* FMI 3 has no input derivatives. The FMU asks for its inputs during the step instead. */
COSIM_API void host_intermediate_update(host *h, double time, bool wants_inputs, bool gives_outputs, bool finished,
                                        bool can_return, bool *return_early, double *return_time) {
  if (return_early) *return_early = false;
  if (wants_inputs && h->unit.order) host_send_batches(h, ANY_TIME, time - h->origin);
}

int host_step(cosim_unit *unit, double time, double length) {
  host *h = (host *)unit;
  progress *p = h->progress;
  if (p->mode == FINISHED) return finish(h, time);
  int count = 1, status = COSIM_OK;
  if (h->fixed) {
    if (!p->step) p->step = length;
    count = (int)round(length / p->step);
    if (fabs(length / p->step - count) > FIXED_STEP_SLACK || count < 1) return fail(h, STEP_SIZE);
    length = p->step;
  }
  h->origin = time;
  for (int i = 0; i < count && !status; i++) {
    if ((status = host_send(h, i * length, length))) break;
    status = (h->version == 3 ? step_3 : step_before_3)(h, time + i * length, length);
    if (status == COSIM_EVENT && i + 1 < count) status = host_event(unit);
  }
  if (status == COSIM_OK || unit->reached > time + length / 2) p->events = 0;
  return status;
}
