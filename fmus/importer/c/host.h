/* An imported FMU as a unit. instance.py owns the memory, and does all that happens only once in a run. */
#ifndef FMU_HOST_H
#define FMU_HOST_H

#include <math.h>
#include <stddef.h>

#include "unit.h"

/* The statuses of all versions of FMI. */
enum { FMI_OK, FMI_WARNING, FMI_DISCARD, FMI_ERROR, FMI_FATAL };
/* As FUNCTIONS in host.py. */
enum {
  DO_STEP,
  SET_INPUT_DERIVATIVES,
  GET_BOOLEAN_STATUS,
  GET_REAL_STATUS,
  GET_STATE,
  SET_STATE,
  ENTER_EVENT_MODE,
  UPDATE,
  LEAVE_EVENT_MODE,
  SET_TIME,
  SET_STATES,
  GET_STATES,
  GET_RATES,
  GET_INDICATORS,
  GET_NOMINALS,
  COMPLETE_STEP,
  DIFFERENTIATE,
  FUNCTIONS,
  /* What else a failure can be put down to. */
  SET_INPUTS = FUNCTIONS,
  GET_OUTPUTS,
  BAD_INPUT,
  STEP_SIZE,
  CHATTER
};
enum { INITIALIZING, RUNNING, FINISHED };

typedef void (*function)(void);

/* The ports that one call gets or sets. `places` says where each value lies in u or y. */
typedef struct {
  function call;
  const unsigned *references;
  const int *places;
  int type, count, size, discrete;
  int plain; /* They are doubles that lie side by side and need no conversion. */
} batch;

/* All that changes. It is followed by u, y and the arrays of `host` up to `nominals`. */
typedef struct {
  double time, next_event;
  double step; /* The integrator's next step, or the one step that a Co-Simulation FMU takes. */
  int mode, events;
} progress;

typedef struct {
  cosim_unit unit;
  void *instance, *state;
  function functions[FUNCTIONS];
  const batch *inputs, *outputs;
  progress *progress, *saved;
  double *sent, *x, *indicators, *nominals;
  const double *factors, *offsets; /* From the FMU's units to the ports': of u, then of y. */
  double *work;
  void *buffer;
  double tolerance, origin; /* `origin` is the time that u belongs to. */
  double saved_at;          /* The time that `state` belongs to, once a step has told it. */
  int bytes, input_batches, output_batches, version, states, indicator_count;
  int exchange;    /* Model Exchange, not Co-Simulation. */
  int direct;      /* It takes new inputs between steps. */
  int uses_events; /* It is taken through Event Mode. */
  int fixed;       /* Its step must not vary. */
  int snapshots;   /* How many states Python holds. */
  int failed, status, place, warned;
} host;

#define CALL(h, name, types, ...) check(h, name, ((int(*) types)(h)->functions[name])(__VA_ARGS__))

/* Returns COSIM_OK or COSIM_FAILED. */
static inline int check(host *h, int what, int status) {
  if (status == FMI_OK) return COSIM_OK;
  if (status == FMI_WARNING) return h->warned = 1, COSIM_OK;
  h->failed = what, h->status = status;
  return COSIM_FAILED;
}

/* Whether no state from before this time will be restored. Some FMUs repeat their last step unless told so. */
static inline int is_final(host *h, double time) {
  if (isnan(h->saved_at)) h->saved_at = time;
  return !h->snapshots && (!h->state || time <= h->saved_at);
}

/* Hand over the inputs that have changed, as they are extrapolated by `ahead`. */
int host_send(host *, double ahead);
/* Go through Event Mode. */
int host_event(cosim_unit *);
/* Model Exchange: take the states and indicators after an event, and integrate up to the next. */
int host_resume(host *);
int host_integrate(cosim_unit *, double time, double step);

#endif
