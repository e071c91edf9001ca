/* The two methods that integrate a Model Exchange FMU. */
#ifndef FMU_METHODS_H
#define FMU_METHODS_H

#include "host.h"

/* The vectors in `work`: the slopes of the stages, two for a method's own use, and the states at the end of a
   trial step. The indicators there follow them. WORK_VECTORS in host.py counts them. */
enum { SLOPES, SPARE = 7, CORRECTION, TRIAL, WORK_VECTORS };

static inline double *work_vector(const host *h, int index) { return h->work + index * h->states; }

/* What an attempt at a step has found. */
typedef struct {
  double error;     /* 1 at the tolerance, and infinite if the step could not be made. */
  double stiffness; /* The step times an estimate of the largest eigenvalue. */
} outcome;

/* Besides COSIM_OK and COSIM_FAILED: the FMU cannot be evaluated there, but a shorter step may work. */
enum { REFUSED = -1 };

/* exchange.c: put the FMU at a time and at states, and get the rates unless `rates` is null. */
int host_rates(host *, double time, const double *x, double *rates);
/* The size that errors of a state are measured against, when it has the value x. */
double host_scale(const host *, int state, double x);
/* The root mean square of a change of the states, which is 1 at the tolerance. */
double host_norm(const host *, const double *change, const double *x);

/* Each takes the FMU from the present states to the time `to`, and leaves it there with the states in TRIAL. */
int host_explicit_step(host *, double to, outcome *);
int host_implicit_step(host *, double to, outcome *);

#endif
