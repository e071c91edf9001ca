/* Values, events and the Co-Simulation step. */
#include "host.h"

#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_ITERATIONS 1000
#define MAX_EVENTS 100000

/* In the order of TYPES in description.py, each with the open interval that it holds. */
#define TYPES(X)                     \
  X(1, float, -INFINITY, INFINITY)   \
  X(2, int8_t, -129, 128)            \
  X(3, uint8_t, -1, 256)             \
  X(4, int16_t, -32769, 32768)       \
  X(5, uint16_t, -1, 65536)          \
  X(6, int32_t, -0x1p31 - 1, 0x1p31) \
  X(7, uint32_t, -1, 0x1p32)         \
  X(8, int64_t, -0x1p63, 0x1p63)     \
  X(9, uint64_t, -1, 0x1p64)
#define DOUBLE 0
#define FLOAT 1

typedef int access2(void *, const unsigned *, size_t, void *);
typedef int access3(void *, const unsigned *, size_t, void *, size_t);

static inline int transfer(host *h, const batch *b, void *values, int what) {
  return check(h, what,
               h->version == 3 ? ((access3 *)b->call)(h->instance, b->references, b->count, values, b->size)
                               : ((access2 *)b->call)(h->instance, b->references, b->count, values));
}

static int receive(host *h) {
  const double *factors = h->factors + h->unit.inputs, *offsets = h->offsets + h->unit.inputs;
  for (const batch *b = h->outputs; b < h->outputs + h->output_batches; b++) {
    if (transfer(h, b, b->plain ? h->unit.y + b->places[0] : h->buffer, GET_OUTPUTS)) return COSIM_FAILED;
    if (b->plain) continue;
    switch (b->type) {
#define READ(code, type, low, high)                                                      \
  case code:                                                                             \
    for (int i = 0, p; i < b->size; i++)                                                 \
      p = b->places[i], h->unit.y[p] = ((type *)h->buffer)[i] * factors[p] + offsets[p]; \
    break;
      READ(DOUBLE, double, , )
      TYPES(READ)
    }
  }
  return COSIM_OK;
}

static inline double input_at(const host *h, int place, double ahead) {
  const double *u = h->unit.u + place;
  const int n = h->unit.inputs;
  return ahead ? u[0] + ahead * (u[n] + ahead / 2 * u[2 * n]) : u[0];
}

static inline int differs(const host *h, const batch *b, double ahead) {
  for (int i = 0; i < b->size; i++)
    if (input_at(h, b->places[i], ahead) != h->sent[b->places[i]]) return 1;
  return 0;
}

static int store(void *buffer, int type, int index, double value) {
  switch (type) {
#define WRITE(code, type, low, high) \
  case code:                         \
    return value > low && value < high ? (((type *)buffer)[index] = (type)value, 1) : (((type *)buffer)[index] = 0, 0);
    TYPES(WRITE)
  }
  return 0;
}

static int send_batch(host *h, const batch *b, double ahead) {
  for (int i = 0; i < b->size; i++) {
    const int p = b->places[i];
    double value = h->sent[p] = input_at(h, p, ahead);
    if (h->factors[p] != 1 || h->offsets[p]) value = (value - h->offsets[p]) / h->factors[p];
    const int fits = b->type == DOUBLE ? isfinite(((double *)h->buffer)[i] = value)
                                       : store(h->buffer, b->type, i, b->type == FLOAT ? value : round(value));
    /* Before the start is trimmed, other parts may give anything. */
    if (!fits && h->progress->mode != INITIALIZING) return h->failed = BAD_INPUT, h->place = p, COSIM_FAILED;
  }
  return transfer(h, b, h->buffer, SET_INPUTS);
}

/* The usual case, in one pass. */
static inline int send_plain(host *h, const batch *b) {
  const double *restrict u = h->unit.u + b->places[0];
  double *restrict sent = h->sent + b->places[0];
  int changed = 0, finite = 1;
  for (int i = 0; i < b->size; i++) changed |= u[i] != sent[i], finite &= fabs(u[i]) < INFINITY, sent[i] = u[i];
  return !changed ? COSIM_OK : finite ? transfer(h, b, sent, SET_INPUTS) : send_batch(h, b, 0);
}

static inline int send_kind(host *h, int discrete, double ahead) {
  for (const batch *b = h->inputs; b < h->inputs + h->input_batches; b++)
    if (b->discrete == discrete &&
        (b->plain && !ahead ? send_plain(h, b) : differs(h, b, ahead) && send_batch(h, b, ahead)))
      return COSIM_FAILED;
  return COSIM_OK;
}

int host_send(host *h, double ahead) {
  if (send_kind(h, 0, h->unit.order ? ahead : 0)) return COSIM_FAILED;
  if (!h->uses_events || h->progress->mode == INITIALIZING) return send_kind(h, 1, 0);
  for (const batch *b = h->inputs; b < h->inputs + h->input_batches; b++)
    if (b->discrete && differs(h, b, 0)) return host_event(&h->unit);
  return COSIM_OK;
}

static int finish(host *h, double time) {
  h->progress->mode = FINISHED;
  h->unit.reached = h->progress->time = time;
  return COSIM_TERMINATED;
}

/* Update the discrete states until they rest, and leave Event Mode. */
static int settle(host *h) {
  struct {
    int again, terminate, nominals, states, timed;
    double next;
  } info = {.again = 1};
  for (int iteration = 0; info.again; iteration++) {
    if (iteration == MAX_ITERATIONS) return h->failed = CHATTER, COSIM_FAILED;
    if (h->version == 3) {
      bool f[5] = {0};
      if (CALL(h, UPDATE, (void *, bool *, bool *, bool *, bool *, bool *, double *), h->instance, f, f + 1, f + 2,
               f + 3, f + 4, &info.next))
        return COSIM_FAILED;
      info.again = f[0], info.terminate = f[1], info.timed = f[4];
    } else if (CALL(h, UPDATE, (void *, void *), h->instance, &info)) {
      return COSIM_FAILED;
    }
    if (info.terminate) return finish(h, h->progress->time);
  }
  h->progress->next_event = info.timed && info.next > h->progress->time ? info.next : INFINITY;
  if (CALL(h, LEAVE_EVENT_MODE, (void *), h->instance)) return COSIM_FAILED;
  return h->exchange ? host_resume(h) : COSIM_OK;
}

int host_event(cosim_unit *unit) {
  host *h = (host *)unit;
  if (h->progress->mode == FINISHED) return COSIM_TERMINATED;
  if (++h->progress->events > MAX_EVENTS) return h->failed = CHATTER, COSIM_FAILED;
  return CALL(h, ENTER_EVENT_MODE, (void *), h->instance) || send_kind(h, 1, 0) ? COSIM_FAILED : settle(h);
}

static int evaluate(cosim_unit *unit, double time) {
  host *h = (host *)unit;
  const int mode = h->progress->mode;
  /* FMI 2 allows no output to be read after an input is set, so that is done only for feedthrough. */
  if ((mode == INITIALIZING || (mode == RUNNING && h->direct)) && host_send(h, 0) == COSIM_FAILED) return COSIM_FAILED;
  return h->version == 1 && mode == INITIALIZING ? COSIM_OK : receive(h);
}

/* FMI 1 and 2. The continuous inputs are the first batch. */
static int send_derivatives(host *h, double ahead) {
  const batch *b = h->inputs;
  const int n = h->unit.inputs;
  if (!h->input_batches || b->discrete) return COSIM_OK;
  double *values = h->buffer;
  int *orders = (int *)(values + b->size);
  for (int order = 1; order <= h->unit.order; order++) {
    for (int i = 0; i < b->size; i++) {
      const int p = b->places[i];
      orders[i] = order, h->sent[p] = NAN;
      values[i] = (h->unit.u[order * n + p] + (order == 1 ? ahead * h->unit.u[2 * n + p] : 0)) / h->factors[p];
    }
    if (CALL(h, SET_INPUT_DERIVATIVES, (void *, const unsigned *, size_t, const int *, const double *), h->instance,
             b->references, b->count, orders, values))
      return COSIM_FAILED;
  }
  return COSIM_OK;
}

static int step_before_3(host *h, double time, double step) {
  const int interpolates = h->unit.order && h->functions[SET_INPUT_DERIVATIVES];
  if (interpolates && send_derivatives(h, time - h->origin)) return COSIM_FAILED;
  if (!CALL(h, DO_STEP, (void *, double, double, int), h->instance, time, step, is_final(h, time))) return COSIM_OK;
  if (h->version == 1 || h->status != FMI_DISCARD || !h->functions[GET_BOOLEAN_STATUS]) return COSIM_FAILED;
  enum { LAST_SUCCESSFUL_TIME = 2, TERMINATED };
  int terminated = 0;
  double reached = time + step;
  if (((int (*)(void *, int, int *))h->functions[GET_BOOLEAN_STATUS])(h->instance, TERMINATED, &terminated) >
          FMI_WARNING ||
      !terminated)
    return COSIM_FAILED;
  if (h->functions[GET_REAL_STATUS] && ((int (*)(void *, int, double *))h->functions[GET_REAL_STATUS])(
                                           h->instance, LAST_SUCCESSFUL_TIME, &reached) > FMI_WARNING)
    reached = time + step;
  return finish(h, reached);
}

static int step_3(host *h, double time, double step) {
  const double end = time + step;
  for (int stalls = 0; stalls < MAX_ITERATIONS; step = end - time) {
    bool event = 0, terminate = 0, early = 0;
    double reached = end;
    const int status = CALL(h, DO_STEP, (void *, double, double, bool, bool *, bool *, bool *, double *), h->instance,
                            time, step, is_final(h, time), &event, &terminate, &early, &reached);
    if (terminate && (!status || h->status == FMI_DISCARD))
      return finish(h, reached > time && reached < end ? reached : end);
    if (status || h->failed == SET_INPUTS || h->failed == BAD_INPUT) return COSIM_FAILED;
    h->unit.reached = h->progress->time = early && reached < end ? fmax(reached, time) : end;
    if (event && h->uses_events) return COSIM_EVENT;
    if (end - h->unit.reached <= 1e-9 * step) return COSIM_OK;
    stalls = h->unit.reached > time ? 0 : stalls + 1;
    time = h->unit.reached;
  }
  return h->failed = CHATTER, COSIM_FAILED;
}

/* FMI 3 has no input derivatives. The FMU asks for its inputs during the step instead. */
COSIM_API void host_intermediate_update(host *h, double time, bool wants_inputs, bool gives_outputs, bool finished,
                                        bool can_return, bool *return_early, double *return_time) {
  if (return_early) *return_early = false;
  if (wants_inputs && h->unit.order) send_kind(h, 0, time - h->origin);
}

static int step(cosim_unit *unit, double time, double length) {
  host *h = (host *)unit;
  progress *p = h->progress;
  if (p->mode == FINISHED) return finish(h, time);
  int count = 1, status = COSIM_OK;
  if (h->fixed) {
    if (!p->step) p->step = length;
    count = (int)round(length / p->step);
    if (fabs(length / p->step - count) > 1e-6 || count < 1) return h->failed = STEP_SIZE, COSIM_FAILED;
    length = p->step;
  }
  h->origin = time;
  for (int i = 0; i < count && !status; i++) {
    if ((status = host_send(h, i * length))) break;
    status = (h->version == 3 ? step_3 : step_before_3)(h, time + i * length, length);
    if (status == COSIM_EVENT && i + 1 < count) status = host_event(unit);
  }
  if (status == COSIM_OK || unit->reached > time + length / 2) p->events = 0;
  /* The FMU may have moved its inputs along. */
  for (int i = 0; unit->order && h->input_batches && !h->inputs->discrete && i < h->inputs->size; i++)
    h->sent[h->inputs->places[i]] = NAN;
  return status;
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

static int save(cosim_unit *unit) {
  host *h = (host *)unit;
  memcpy(h->saved, h->progress, h->bytes);
  h->saved_at = NAN;
  return CALL(h, GET_STATE, (void *, void **), h->instance, &h->state);
}

static int restore(cosim_unit *unit) {
  host *h = (host *)unit;
  memcpy(h->progress, h->saved, h->bytes);
  return CALL(h, SET_STATE, (void *, void *), h->instance, h->state);
}

COSIM_API void host_connect(host *h) {
  h->unit.evaluate = evaluate, h->unit.step = h->exchange ? host_integrate : step, h->unit.event = host_event;
  if (h->functions[GET_STATE] && h->functions[SET_STATE]) h->unit.save = save, h->unit.restore = restore;
  const int has_reals =
      h->input_batches && h->output_batches && h->inputs->type == DOUBLE && h->outputs->type == DOUBLE;
  if (h->functions[DIFFERENTIATE] && has_reals && !h->inputs->discrete) h->unit.tangent = tangent;
}

COSIM_API int host_send_inputs(host *h) { return host_send(h, 0); }

/* After initialization an FMU that uses events is in Event Mode. */
COSIM_API int host_ready(host *h) {
  h->progress->mode = RUNNING;
  return h->uses_events ? settle(h) : COSIM_OK;
}

/* Messages go to Python, with the pointer that tells whose they are. */
COSIM_API void (*host_report)(void *owner, int status, const char *message) = NULL;

COSIM_API void host_log_3(void *owner, int status, const char *category, const char *message) {
  host_report(owner, status, message ? message : "");
}

COSIM_API void host_log_before_3(void *owner, const char *name, int status, const char *category, const char *format,
                                 ...) {
  char message[4096];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format ? format : "", arguments);
  va_end(arguments);
  host_report(owner, status, message);
}

COSIM_API void *host_allocate(size_t count, size_t size) { return calloc(count, size); }
COSIM_API void host_release(void *memory) { free(memory); }
