/* What a master steps: a fused group, an FMU or a Python black box. All port values are doubles. */
#ifndef COSIM_UNIT_H
#define COSIM_UNIT_H

/* An FMU defines COSIM_API as empty, so that it exports the FMI functions alone. */
#ifndef COSIM_API
#ifdef _WIN32
#define COSIM_API __declspec(dllexport)
#else
#define COSIM_API __attribute__((visibility("default")))
#endif
#endif

/* Stands before a loop over some ports whose passes do not depend on each other. It is too short to gain from
   more than one vector at a time. */
#ifdef __clang__
#define COSIM_SHORT_LOOP _Pragma("clang loop vectorize(assume_safety) interleave_count(1) unroll(disable)")
#else
#define COSIM_SHORT_LOOP
#endif

#define COSIM_ALL_STAGES (-1)

enum { COSIM_OK, COSIM_EVENT, COSIM_TERMINATED, COSIM_FAILED };

typedef struct cosim_unit cosim_unit;
struct cosim_unit {
  /* Compute y from the state and u. It changes no state and may be called any number of times. */
  int (*evaluate)(cosim_unit *, double time);
  /* Advance by `step` on the inputs u. It need not update y. It returns COSIM_EVENT or COSIM_TERMINATED
     if it stopped at `reached`, which may lie before the end of the step. */
  int (*step)(cosim_unit *, double time, double step);
  /* Handle the event that `step` stopped at. */
  int (*event)(cosim_unit *);
  /* Keep one copy of the state, and go back to it. Null if the unit cannot. */
  int (*save)(cosim_unit *);
  int (*restore)(cosim_unit *);
  double *u; /* The inputs at the start of the step, then their first and their second derivatives. */
  double *y;
  int inputs, outputs;
  int order; /* How many derivatives of u the master provides. */
  double reached;
  /* The change of y along a change of u, at the point of the last `evaluate`. If null, differences stand in. */
  int (*tangent)(cosim_unit *, const double *du, double *dy);
  /* These two are null unless the unit computes y in stages, each of which has a bit in `wanted`. The first is an
     `evaluate` that may leave the outputs of other stages as they were. The second gives the change of those
     outputs for a finite change of u, and leaves y as the first does. */
  int (*evaluate_stages)(cosim_unit *, double time, int wanted);
  int (*probe)(cosim_unit *, double time, int wanted, const double *du, double *dy);
};

#endif
