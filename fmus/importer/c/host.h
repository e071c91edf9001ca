/* An imported FMU as a unit. instance.py owns the memory, and does all that happens only once in a run. */
#ifndef FMU_HOST_H
#define FMU_HOST_H

#include <math.h>
#include <stddef.h>

#include "unit.h"

/* A time this near to the end of a step, relative to the step, is that end. */
#define SLACK 1e-9
#define MAX_ITERATIONS 1000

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
  CHATTER,
  IN_PYTHON
};
enum { INITIALIZING, RUNNING, FINISHED };
/* When the variables of a batch may be set or read. As Timing in host.py. */
enum { ANY_TIME, BETWEEN_STEPS, AT_EVENTS, ONCE_INITIALIZED };
/* Whether outputs may be read after inputs are set, with no step between. As Feedthrough in host.py. */
enum { LAGGING, UNTRIED, TOLERATED, EXACT };
/* The first two of TYPES in description.py, and what follows the last. */
enum { DOUBLE, FLOAT, TEXT = 10 };

typedef void (*function)(void);

/* The ports that one call gets or sets. `places` says where each value lies in u or y. */
typedef struct {
  function call;
  const unsigned *references;
  const int *places;
  int type, count, size, timing;
  int plain; /* They are doubles that lie side by side and need no conversion. */
} batch;

/* All that changes. It is followed by u, y and the arrays of `host` up to `factored`. */
typedef struct {
  double time, next_event;
  double step;          /* The integrator's next step, or the one step that a Co-Simulation FMU takes. */
  double summed;        /* The time of an FMU that adds up its steps. */
  double factored_step; /* The step that `factored` was made for, or 0. */
  int mode, events;
  int unread;   /* The outputs have changed since they were last read. */
  int stiff;    /* The implicit method is in use. */
  int evidence; /* How many recent steps would have suited the other method better. */
  int credit;   /* How many extra iterations the Jacobian may yet cause before it is renewed. 0 if there is none. */
} progress;

typedef struct {
  cosim_unit unit;
  void *instance, *state;
  function functions[FUNCTIONS];
  const batch *inputs, *outputs;
  progress *progress, *saved;
  double *sent, *x, *indicators, *nominals;
  double *jacobian, *factored;     /* Null if there are too many states for the implicit method. */
  const double *factors, *offsets; /* From the FMU's units to the ports': of u, then of y. */
  double *work;
  void *buffer;
  /* Python's part. `trace` is null unless the calls are shown. The other two return COSIM_OK or COSIM_FAILED. */
  void (*trace)(int what, int status, const batch *);
  int (*try_feedthrough)(void);
  int (*move_text)(int what, const batch *);
  double tolerance, stop;
  double origin;   /* The time that u belongs to. */
  double saved_at; /* The time that `state` belongs to, once a step has told it. */
  double times[2]; /* The times among the arguments of the last call, for `trace`. */
  int bytes, stiff_bytes; /* How much changes without the two matrices, and with them. */
  int input_batches, output_batches, version, states, indicator_count;
  int exchange; /* Model Exchange, not Co-Simulation. */
  int feedthrough;
  int uses_events; /* It is taken through Event Mode. */
  int fixed;       /* Its step must not vary. */
  int snapshots;   /* How many states Python holds. */
  int failed, status, place, warned;
} host;

#define CALL(h, name, types, ...) check(h, name, ((int(*) types)(h)->functions[name])(__VA_ARGS__), NULL)
#define VECTOR (void *, double *, size_t)

static inline int fail(host *h, int cause) {
  h->failed = cause;
  return COSIM_FAILED;
}

/* Takes the status that the FMU has returned, and returns COSIM_OK or COSIM_FAILED. */
static inline int check(host *h, int what, int status, const batch *moved) {
  if (h->trace) h->trace(what, status, moved);
  if (status == FMI_OK) return COSIM_OK;
  if (status == FMI_WARNING) {
    h->warned = 1;
    return COSIM_OK;
  }
  h->status = status;
  return fail(h, what);
}

static inline int finish(host *h, double time) {
  h->progress->mode = FINISHED;
  h->unit.reached = h->progress->time = time;
  return COSIM_TERMINATED;
}

/* values.c: read the outputs. */
int host_receive(host *);
/* Whether an input with this timing has another value than the FMU was last given. */
int host_changed(const host *, int timing);
/* Hand over the inputs with this timing that have changed, as they are extrapolated by `ahead`. */
int host_send_batches(host *, int timing, double ahead);

/* host.c: hand over the inputs for the time from `ahead` to `ahead + length`, through Event Mode if need be. */
int host_send(host *, double ahead, double length);
/* Go through Event Mode. */
int host_event(cosim_unit *);

/* stepping.c: Co-Simulation. */
int host_step(cosim_unit *, double time, double step);

/* exchange.c: Model Exchange. Take the states and indicators after an event, and integrate up to the next. */
int host_resume(host *);
int host_integrate(cosim_unit *, double time, double step);

#endif
