/* The one schedule loop, and the policies over it. master.py mirrors these types, and schedule.py writes the
   programs. */
#ifndef COSIM_MASTER_H
#define COSIM_MASTER_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#include "unit.h"

/* Signals are measured against the largest size that they have had, plus this. */
#define COSIM_SMALL 1e-3
/* The points that a history keeps: those that the highest order of extrapolation needs. */
#define COSIM_PAST 3

enum { COSIM_COPY, COSIM_EVALUATE, COSIM_STEP, COSIM_SOLVE, COSIM_END };
/* Why a run failed: a unit, the algebraic loop at a link, or the iteration of a step at an input. */
enum { COSIM_IN_UNIT, COSIM_IN_LOOP, COSIM_IN_ITERATION };

typedef struct {
  const double *source;
  double *target;
  double factor, offset;
  int32_t from, to; /* The places of both in `changes`. */
} cosim_link;

/* COPY runs the links from `first` up to `last`. SOLVE makes them hold, as the torn links of a loop whose
   other operations follow it, up to an END. The rest act on the member `first`, and EVALUATE does so at the
   end of the step if `last` is set. It needs only these `stages` of the unit. */
typedef struct {
  int32_t code, first, last, stages;
} cosim_operation;

/* The last communication points, the newest first. Values at them are kept as Newton's divided differences. */
typedef struct {
  double time[COSIM_PAST + 1]; /* One more, for the point that has just left the history. */
  int32_t count;
} cosim_times;

/* The rows of `inputs`, which has a column for each scalar input of each unit. The first hold its history. */
enum {
  COSIM_VALUE = COSIM_PAST, /* A copy of its value, also while the unit steps on another. */
  COSIM_GIVEN,              /* The mean of what the unit got during its last step, */
  COSIM_MEAN,               /* that of the signal, */
  COSIM_MISSED,             /* and the first less the second, or 0 if the input is held. */
  COSIM_PEAK,               /* The largest size so far, if the master is implicit or adaptive. */
  COSIM_SMOOTH,             /* 1 if it is extrapolated, and 0 if it is held. */
  COSIM_AHEAD               /* 1 if the value is already that of the step's end when the unit steps. */
};

/* A unit in a run. */
typedef struct {
  cosim_unit *unit;
  double *inputs;  /* The column of its first input. */
  double *du, *dy; /* Its part of `changes`. */
  int64_t period;  /* It communicates at every so many steps or, if 0, whenever the master does. */
  cosim_times times;
  int32_t due;     /* It communicates at the end of this step. */
  int32_t pending; /* It has an event there. */
  int32_t tracked; /* The master or the audit needs the past of its inputs. */
  int32_t probed;  /* The stages that give a bond a signal that follows its inputs at once. */
} cosim_member;

/* One scalar signal of a bond that an input carries, as that input times `factor` plus `offset`. It is the first
   of a `run` of signals that differ only in that all their places lie side by side. */
typedef struct {
  const double *input;  /* Its column. */
  const double *change; /* That of the output that feeds the input, or 0 if its member is not probed, */
  double gain;          /* and the factor between the two. */
  double factor, offset;
  double *taken, *given; /* Its place in the bond's `seen`, on the side of its taker and on that of its giver. */
  int32_t run;
} cosim_signal;

/* What is remembered of a signal if a side of its bond has a period. */
typedef struct {
  double past[COSIM_PAST]; /* At the giver's communication points. */
  double taken, given;     /* The integral of the input since the bond was last booked, as each side saw it. */
  int32_t side;            /* That of its taker. */
} cosim_track;

/* Power between two members. The meter's output is the power into side 0, and its inputs are the signals. */
typedef struct {
  cosim_unit *meter;
  const cosim_signal *signals;
  cosim_track *tracks;
  const cosim_member *sides[2];
  const double *seen[2]; /* The meter's v, as each side saw the signals. */
  double time, created, passed;
  int32_t signal_count;
} cosim_bond;

typedef struct {
  cosim_member *members;
  const cosim_link *links;
  const cosim_operation *advance;  /* One step, after which every input is up to date. */
  const cosim_operation *observe;  /* Then brings the recorded outputs up to date. */
  const cosim_operation *exchange; /* Brings everything up to date, whatever has changed. */
  const double *const *channels;
  double *rows;
  double *inputs;
  cosim_bond *bonds;
  double *changes;                 /* Room for a small change of every input and output. */
  double *loop_work, *iteration_work;
  /* Step k starts at start + k * numerator / denominator, and the last one ends at stop. */
  double start, stop, numerator, denominator, time;
  double length, shortest; /* A step is cut into equal parts that are no longer than `length`. */
  double tolerance, last_error, peak_power;
  double residual; /* What a loop or an iteration that failed left over. */
  int64_t step, steps, stride, parts, iterations;
  int32_t member_count, channel_count, row_count, capacity, input_count, bond_count, change_count;
  int32_t coupled; /* There are links or periods. If not, the units only step. */
  int32_t keeps_history; /* The master or the audit needs the past of the inputs. */
  int32_t extrapolates;  /* If not, the units step on their inputs as they are. */
  int32_t order, implicit, adaptive;
  int32_t record_parts;
  int32_t failure, culprit; /* Where the run failed, or the member that asked to stop. */
} cosim_master;

/* A row of `inputs`, from a column on. */
static inline double *cosim_row(const cosim_master *m, const double *column, int row) {
  return (double *)column + (size_t)row * m->input_count;
}

/* master.c */
int cosim_execute(cosim_master *, const cosim_operation *, double end);

/* Note that a member has failed or has asked to stop. */
static inline void cosim_blame_member(cosim_master *m, int member) {
  m->failure = COSIM_IN_UNIT;
  m->culprit = member;
}

/* A member with a period shows only the outputs of its own communication points. */
static inline int cosim_evaluates(const cosim_master *m, const cosim_operation *operation, double end) {
  const cosim_member *member = m->members + operation->first;
  return !member->period || (operation->last ? member->due : end == m->time && member->times.time[0] == end);
}

/* loops.c: carry out a SOLVE. */
int cosim_solve_loop(cosim_master *, const cosim_operation *, double end);

/* extrapolation.c */
/* Add the value at the newest of `times` to a history, and return the mean between the two newest. */
double cosim_remember(double *past, const cosim_times *times, double value);
/* The value of the input in a column at a later time. */
double cosim_predict(const cosim_master *, const double *column, const cosim_times *times, double time);
/* Give a unit its inputs and their derivatives for a step, and afterwards put the values back. */
void cosim_feed(const cosim_master *, cosim_member *, double end);
void cosim_unfeed(const cosim_master *, const cosim_member *);
/* Add the inputs at the end of a step to their histories. */
void cosim_commit(cosim_master *, double end);
/* Take in what has changed at the present time. It counts as a jump, and not as a slope. */
void cosim_accept_jumps(cosim_master *);

/* audit.c: book the energy of a step. `created` receives the root mean square over the bonds. */
int cosim_audit(cosim_master *, double end, double *created);
void cosim_audit_jumps(cosim_master *);

/* adaptive.c: choose `length`, after a step of `taken`. */
void cosim_adapt(cosim_master *, double taken, double created);

/* implicit.c: one step, repeated until the inputs at its end are those that it was taken with. */
int cosim_iterate(cosim_master *, double end);

#endif
