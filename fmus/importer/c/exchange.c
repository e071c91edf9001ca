/* Model Exchange: Dormand and Prince's method with error control, stopping at time, state and step events. */
#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "host.h"

#define STAGES 7
#define VECTOR (void *, double *, size_t)

static const double node[STAGES] = {0, 1. / 5, 3. / 10, 4. / 5, 8. / 9, 1, 1};
static const double weight[STAGES][STAGES - 1] = {{0},
                                                  {1. / 5},
                                                  {3. / 40, 9. / 40},
                                                  {44. / 45, -56. / 15, 32. / 9},
                                                  {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
                                                  {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
                                                  {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84}};
static const double error_weight[STAGES] = {71. / 57600,      0,         -71. / 16695, 71. / 1920,
                                            -17253. / 339200, 22. / 525, -1. / 40};

/* The work holds the slopes, then the states and the indicators at the end of a trial step. */
static double *trial_states(const host *h) { return h->work + STAGES * h->states; }
static double *trial_indicators(const host *h) { return trial_states(h) + h->states; }

static int get_indicators(host *h, double *to) {
  return h->indicator_count ? CALL(h, GET_INDICATORS, VECTOR, h->instance, to, h->indicator_count) : COSIM_OK;
}

int host_resume(host *h) {
  if (h->states && CALL(h, GET_STATES, VECTOR, h->instance, h->x, h->states)) return COSIM_FAILED;
  if (h->states && h->functions[GET_NOMINALS] && CALL(h, GET_NOMINALS, VECTOR, h->instance, h->nominals, h->states))
    return COSIM_FAILED;
  return get_indicators(h, h->indicators);
}

static int crossed(const host *h) {
  for (int i = 0; i < h->indicator_count; i++)
    if ((h->indicators[i] > 0) != (trial_indicators(h)[i] > 0)) return 1;
  return 0;
}

/* Take the FMU from the present states to the time `to`. The error is 1 at the tolerance. */
static int attempt(host *h, double to, double *error) {
  const int n = h->states;
  const double from = h->progress->time, step = to - from;
  double *x = trial_states(h);
  *error = INFINITY;
  for (int stage = n ? 0 : STAGES - 1; stage < STAGES; stage++) {
    const double time = node[stage] == 1 ? to : from + node[stage] * step;
    for (int i = 0; i < n; i++) {
      double slope = 0;
      for (int j = 0; j < stage; j++) slope += weight[stage][j] * h->work[j * n + i];
      if (!isfinite(x[i] = h->x[i] + step * slope)) return COSIM_OK;
    }
    if (CALL(h, SET_TIME, (void *, double), h->instance, time) || (h->unit.order && host_send(h, time - h->origin)) ||
        (n && (CALL(h, SET_STATES, VECTOR, h->instance, x, n) ||
               CALL(h, GET_RATES, VECTOR, h->instance, h->work + stage * n, n))))
      return h->failed != BAD_INPUT && h->status == FMI_DISCARD ? COSIM_OK : COSIM_FAILED;
  }
  double sum = 0;
  for (int i = 0; i < n; i++) {
    double slope = 0;
    for (int j = 0; j < STAGES; j++) slope += error_weight[j] * h->work[j * n + i];
    const double scaled = step * slope / (h->tolerance * ((h->nominals[i] > 0 ? h->nominals[i] : 1) + fabs(x[i])));
    sum += scaled * scaled / n;
  }
  if (!isnan(sum)) *error = sqrt(sum);
  return get_indicators(h, trial_indicators(h));
}

/* Bisect for the first change of an indicator's sign, and leave the FMU just past it. */
static int locate(host *h, double *after, double resolution) {
  double before = h->progress->time, error;
  while (*after - before > resolution) {
    const double middle = (before + *after) / 2;
    if (attempt(h, middle, &error)) return COSIM_FAILED;
    *(crossed(h) ? after : &before) = middle;
  }
  return attempt(h, *after, &error);
}

static int complete(host *h, int *event, int *terminate) {
  if (!h->functions[COMPLETE_STEP]) return COSIM_OK;
  const int final = !h->snapshots && !h->state;
  if (h->version == 2) return CALL(h, COMPLETE_STEP, (void *, int, int *, int *), h->instance, final, event, terminate);
  bool flags[2] = {0};
  const int status = CALL(h, COMPLETE_STEP, (void *, bool, bool *, bool *), h->instance, final, flags, flags + 1);
  *event = flags[0], *terminate = flags[1];
  return status;
}

int host_integrate(cosim_unit *unit, double time, double length) {
  host *h = (host *)unit;
  progress *p = h->progress;
  const double end = time + length, resolution = 1e-13 * fmax(1, fabs(end));
  unit->reached = h->origin = time;
  int status = p->mode == FINISHED ? COSIM_TERMINATED : host_send(h, 0);
  /* A jump in an input can move an indicator across zero. */
  if (status || (status = get_indicators(h, trial_indicators(h))) || (crossed(h) && (status = host_event(unit))))
    return status;
  /* A time event that rounding puts just beside the end of the step belongs to it. */
  const double stop = p->next_event < end + 1e-9 * length ? p->next_event : end;
  while (p->time < stop) {
    const int last = !p->step || p->time + 1.01 * p->step >= stop;
    double to = last ? stop : p->time + p->step, error;
    if (attempt(h, to, &error)) return COSIM_FAILED;
    const double proposal = (to - p->time) * fmin(5, fmax(0.2, 0.9 * pow(error, -0.2)));
    p->step = last && error <= 1 ? fmax(p->step, proposal) : proposal;
    if (error > 1) {
      if (p->step < resolution) return h->failed = STEP_SIZE, COSIM_FAILED;
      continue;
    }
    const int crossing = crossed(h);
    int event = 0, terminate = 0;
    if ((crossing && locate(h, &to, resolution)) || complete(h, &event, &terminate)) return COSIM_FAILED;
    memcpy(h->x, trial_states(h), h->states * sizeof(double));
    memcpy(h->indicators, trial_indicators(h), h->indicator_count * sizeof(double));
    p->time = to;
    unit->reached = fmin(to, end);
    if (to >= end - 1e-9 * length) p->events = 0;
    if (terminate) return p->mode = FINISHED, COSIM_TERMINATED;
    if (crossing || event || to >= p->next_event) return COSIM_EVENT;
  }
  return COSIM_OK;
}
