/* What the generated code defines. */
#ifndef COSIM_MODEL_H
#define COSIM_MODEL_H

#include <stdint.h>

#include "operations.h"
#include "unit.h"

/* v: time, continuous states, sampled states, inputs.
   k: the number of the attempt while trimming and else 0, the parameters, then what `prepare` computes from them.
   data: the tables, each as its length and its values. */
typedef void cosim_function(const double *v, const double *k, const double *data, double *out);

/* The next values of one component's sampled states. Clocks own the sampled states in order. */
typedef struct {
  cosim_function *update;
  int size;
} cosim_clock;

/* The rates and outputs of a model that other units feed, in stages with one bit each. The unit is its solver, and
   stages.h defines the functions. */
typedef struct {
  void (*accept_inputs)(cosim_unit *, double time);
  void (*get_slope)(cosim_unit *, double *slope); /* What `get_rates` gives. */
  int (*evaluate)(cosim_unit *, double time, int wanted);
  int (*probe)(cosim_unit *, double time, int wanted, const double *du, double *dy);
  const int *needs; /* For each output, the stages that give it. */
  int kept;         /* The doubles that they keep. */
} cosim_stages;

enum { COSIM_FIXED, COSIM_FREE, COSIM_STEADY };

typedef struct {
  int states, sampled, inputs, outputs, parameters, constants, clocks, guesses, required, preferred, expected, watches;
  const char *roles;   /* What trim does with each state. */
  const double *grace; /* How long each watched range must be breached to make an event. */
  const cosim_clock *clock;
  void (*prepare)(double *k, const double *data);
  /* The rates, then for each watched range 1 if it is breached and else 0. The two share nearly all their work. */
  cosim_function *get_rates;
  cosim_function *get_outputs, *get_periods;
  /* The initial value of each state, and then the guessed, the required and the preferred conditions. */
  cosim_function *get_trim;
  /* The drift of each continuous state, and then the expected conditions. */
  cosim_function *get_drift;
  /* The change of the rates and the outputs along a seed for v. Null unless it was asked for. */
  void (*get_tangent)(const double *v, const double *k, const double *data, const double *seed, double *out);
  /* The unknowns of algebraic loops: their number, their residuals and then their Jacobian, and their start
     values. A solver's `model` hides them: see algebraic.h. */
  int algebraic;
  cosim_function *get_loop, *get_loop_start;
  const cosim_stages *stages; /* It may be null. */
} cosim_model;

/* How many values `get_trim` gives. */
static inline int cosim_trim_size(const cosim_model *m) {
  return m->states + m->sampled + m->guesses + m->required + m->preferred;
}

#endif
