/* What both interface types share: the outputs at a communication point, events and saved states. */
#include "host.h"

#include <stdbool.h>
#include <string.h>

#define MAX_EVENTS 100000

static int send_all(host *h) {
  for (int timing = ANY_TIME; timing <= AT_EVENTS; timing++)
    if (host_send_batches(h, timing, 0)) return COSIM_FAILED;
  return COSIM_OK;
}

int host_send(host *h, double ahead, double length) {
  const int initializing = h->progress->mode == INITIALIZING;
  if (h->uses_events && !initializing && host_changed(h, AT_EVENTS)) {
    const int status = host_event(&h->unit);
    if (status) return status;
  }
  if (host_send_batches(h, ANY_TIME, ahead)) return COSIM_FAILED;
  if (!h->input_batches || h->inputs[h->input_batches - 1].timing == ANY_TIME) return COSIM_OK;
  if (host_send_batches(h, BETWEEN_STEPS, ahead + length / 2)) return COSIM_FAILED;
  return host_send_batches(h, AT_EVENTS, 0);
}

/* The layout of fmi2EventInfo. */
typedef struct {
  int again, terminate, nominals, states, timed;
  double next;
} event_info;

static int update(host *h, event_info *info) {
  if (h->version == 2) return CALL(h, UPDATE, (void *, event_info *), h->instance, info);
  bool again = 0, terminate = 0, nominals = 0, states = 0, timed = 0;
  const int status = CALL(h, UPDATE, (void *, bool *, bool *, bool *, bool *, bool *, double *), h->instance, &again,
                          &terminate, &nominals, &states, &timed, &info->next);
  *info = (event_info){again, terminate, nominals, states, timed, info->next};
  return status;
}

/* Update the discrete states until they rest, and leave Event Mode. */
static int settle(host *h) {
  progress *p = h->progress;
  event_info info = {.again = 1};
  p->unread = 1;
  for (int iteration = 0; info.again; iteration++) {
    if (iteration == MAX_ITERATIONS) return fail(h, CHATTER);
    if (update(h, &info)) return COSIM_FAILED;
    if (info.terminate) return finish(h, p->time);
  }
  p->next_event = info.timed && info.next > p->time ? info.next : INFINITY;
  /* Inputs may have been set since the last step, and then only Event Mode lets the outputs be read. */
  if (!h->exchange && host_receive(h)) return COSIM_FAILED;
  if (CALL(h, LEAVE_EVENT_MODE, (void *), h->instance)) return COSIM_FAILED;
  return h->exchange ? host_resume(h) : COSIM_OK;
}

int host_event(cosim_unit *unit) {
  host *h = (host *)unit;
  if (h->progress->mode == FINISHED) return COSIM_TERMINATED;
  if (++h->progress->events > MAX_EVENTS) return fail(h, CHATTER);
  if (CALL(h, ENTER_EVENT_MODE, (void *), h->instance) || send_all(h)) return COSIM_FAILED;
  return settle(h);
}

/* A foreign Co-Simulation FMU is read straight after its step, as the standards ask. Only one that is known to
   tolerate it is then given its new inputs and read again. */
static int evaluate_between_steps(host *h) {
  if (h->progress->unread && host_receive(h)) return COSIM_FAILED;
  if (h->progress->mode == FINISHED) return COSIM_OK;
  if (h->uses_events && host_changed(h, AT_EVENTS))
    return host_event(&h->unit) == COSIM_FAILED ? COSIM_FAILED : evaluate_between_steps(h);
  if (h->feedthrough == LAGGING) return COSIM_OK;
  if (!host_changed(h, ANY_TIME) && !host_changed(h, BETWEEN_STEPS) && !host_changed(h, AT_EVENTS)) return COSIM_OK;
  if (h->feedthrough == UNTRIED && h->try_feedthrough()) return COSIM_FAILED;
  if (h->feedthrough == LAGGING) return COSIM_OK;
  return send_all(h) ? COSIM_FAILED : host_receive(h);
}

static int evaluate(cosim_unit *unit, double time) {
  host *h = (host *)unit;
  const int mode = h->progress->mode;
  if (mode != INITIALIZING && h->feedthrough != EXACT) return evaluate_between_steps(h);
  if (mode != FINISHED && host_send(h, 0, 0) == COSIM_FAILED) return COSIM_FAILED;
  /* FMI 1 has no Initialization Mode, and no outputs before it is initialized. */
  return h->version == 1 && mode == INITIALIZING ? COSIM_OK : host_receive(h);
}

/* The continuous inputs and the real outputs are the first batch of each. */
static int tangent(cosim_unit *unit, const double *du, double *dy) {
  host *h = (host *)unit;
  const batch *in = h->inputs, *out = h->outputs;
  double *seed = h->buffer, *change = seed + in->size;
  for (int i = 0; i < in->size; i++) seed[i] = du[in->places[i]] / h->factors[in->places[i]];
#define SIDES void *, const unsigned *, size_t, const unsigned *, size_t
  if (h->version == 3 ? CALL(h, DIFFERENTIATE, (SIDES, double *, size_t, double *, size_t), h->instance,
                             out->references, out->count, in->references, in->count, seed, in->size, change, out->size)
                      : CALL(h, DIFFERENTIATE, (SIDES, double *, double *), h->instance, out->references, out->count,
                             in->references, in->count, seed, change))
    return COSIM_FAILED;
  memset(dy, 0, unit->outputs * sizeof(double));
  for (int i = 0; i < out->size; i++) dy[out->places[i]] = change[i] * h->factors[unit->inputs + out->places[i]];
  return COSIM_OK;
}

static void copy_progress(const host *h, progress *to, const progress *from) {
  memcpy(to, from, from->stiff ? h->stiff_bytes : h->bytes);
}

static int save(cosim_unit *unit) {
  host *h = (host *)unit;
  copy_progress(h, h->saved, h->progress);
  h->saved_at = NAN;
  return CALL(h, GET_STATE, (void *, void **), h->instance, &h->state);
}

static int restore(cosim_unit *unit) {
  host *h = (host *)unit;
  copy_progress(h, h->progress, h->saved);
  return CALL(h, SET_STATE, (void *, void *), h->instance, h->state);
}

static int begins_with_reals(const batch *batches, int count) {
  return count && batches->type == DOUBLE && batches->timing == ANY_TIME;
}

COSIM_API void host_connect(host *h) {
  h->unit.evaluate = evaluate;
  h->unit.step = h->exchange ? host_integrate : host_step;
  h->unit.event = host_event;
  if (h->functions[GET_STATE] && h->functions[SET_STATE]) {
    h->unit.save = save;
    h->unit.restore = restore;
  }
  if (h->functions[DIFFERENTIATE] && begins_with_reals(h->inputs, h->input_batches) &&
      begins_with_reals(h->outputs, h->output_batches))
    h->unit.tangent = tangent;
}

COSIM_API int host_send_inputs(host *h) { return host_send(h, 0, 0); }

/* Python may set a tunable parameter between these two calls. The outputs are read first, while they still may be. */
COSIM_API int host_begin_tuning(host *h) {
  if (h->progress->unread && host_receive(h)) return COSIM_FAILED;
  return h->uses_events ? CALL(h, ENTER_EVENT_MODE, (void *), h->instance) : COSIM_OK;
}

COSIM_API int host_end_tuning(host *h) {
  if (h->uses_events) return settle(h);
  if (h->feedthrough == UNTRIED && h->try_feedthrough()) return COSIM_FAILED;
  return h->feedthrough == TOLERATED ? host_receive(h) : COSIM_OK;
}

/* After initialization an FMU that uses events is in Event Mode. */
COSIM_API int host_ready(host *h) {
  h->progress->mode = RUNNING;
  h->progress->unread = 1;
  return h->uses_events ? settle(h) : COSIM_OK;
}
