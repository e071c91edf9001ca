/* Model Exchange: steps with error control that stop at time, state and step events. They are explicit until
   stability is what limits them, and implicit for as long as it would. */
#include <float.h>
#include <stdbool.h>
#include <string.h>

#include "methods.h"

/* The absolute tolerance over the relative one times the nominal value, as the standards suggest. */
#define ABSOLUTE_SHARE 0.01
/* The first step, as a share of the communication step. A long one could take a stiff FMU far out of its range. */
#define FIRST_STEP 1e-6
#define SHORTEST_STEP 1e-30
#define SAFETY 0.9
#define SHRINK 0.2
#define GROW 5.0
/* A step that ends this near to the end of the communication step is stretched to it. */
#define STRETCH 1.01
/* The explicit method is stable up to the first stiffness, and accurate only well below it. */
#define STABLE 3.3
#define STIFF 2.0
#define NOT_STIFF 1.0
/* How many steps it takes to change the method. */
#define ENOUGH_EVIDENCE 10
/* How closely a state event is located, in seconds or relative to a later time. */
#define EVENT_RESOLUTION 1e-13

static double *trial_indicators(const host *h) { return work_vector(h, WORK_VECTORS); }

static int get_indicators(host *h, double *to) {
  return h->indicator_count ? CALL(h, GET_INDICATORS, VECTOR, h->instance, to, h->indicator_count) : COSIM_OK;
}

int host_resume(host *h) {
  h->progress->credit = 0;
  if (h->states && CALL(h, GET_STATES, VECTOR, h->instance, h->x, h->states)) return COSIM_FAILED;
  if (h->states && h->functions[GET_NOMINALS] && CALL(h, GET_NOMINALS, VECTOR, h->instance, h->nominals, h->states))
    return COSIM_FAILED;
  return get_indicators(h, h->indicators);
}

static int refused_or_failed(const host *h) {
  return h->failed < BAD_INPUT && h->status == FMI_DISCARD ? REFUSED : COSIM_FAILED;
}

int host_rates(host *h, double time, const double *x, double *rates) {
  const int n = h->states;
  for (int i = 0; i < n; i++)
    if (!isfinite(x[i])) return REFUSED;
  h->times[0] = time;
  if (CALL(h, SET_TIME, (void *, double), h->instance, time)) return refused_or_failed(h);
  if (h->unit.order && host_send_batches(h, ANY_TIME, time - h->origin)) return refused_or_failed(h);
  if (n && CALL(h, SET_STATES, (void *, const double *, size_t), h->instance, x, n)) return refused_or_failed(h);
  if (rates && CALL(h, GET_RATES, VECTOR, h->instance, rates, n)) return refused_or_failed(h);
  return COSIM_OK;
}

double host_scale(const host *h, int state, double x) {
  return ABSOLUTE_SHARE * (h->nominals[state] > 0 ? h->nominals[state] : 1) + fabs(x);
}

double host_norm(const host *h, const double *change, const double *x) {
  double sum = 0;
  for (int i = 0; i < h->states; i++) {
    const double share = change[i] / (h->tolerance * host_scale(h, i, x[i]));
    sum += share * share;
  }
  return isnan(sum) ? INFINITY : sqrt(sum / h->states);
}

static int crossed(const host *h) {
  for (int i = 0; i < h->indicator_count; i++)
    if ((h->indicators[i] > 0) != (trial_indicators(h)[i] > 0)) return 1;
  return 0;
}

/* Take the FMU from the present states to the time `to`, and get the indicators there. */
static int attempt(host *h, double to, outcome *found) {
  *found = (outcome){0};
  int status = !h->states           ? host_rates(h, to, NULL, NULL)
               : h->progress->stiff ? host_implicit_step(h, to, found)
                                    : host_explicit_step(h, to, found);
  if (!status && get_indicators(h, trial_indicators(h))) status = refused_or_failed(h);
  if (status == REFUSED) found->error = INFINITY;
  return status == REFUSED ? COSIM_OK : status;
}

/* Bisect for the first change of an indicator's sign, and leave the FMU just past it. */
static int locate(host *h, double *after, outcome *found) {
  const double resolution = EVENT_RESOLUTION * fmax(1, fabs(*after));
  double before = h->progress->time;
  while (*after - before > resolution) {
    const double middle = (before + *after) / 2;
    if (attempt(h, middle, found)) return COSIM_FAILED;
    if (isinf(found->error)) return COSIM_OK;
    *(crossed(h) ? after : &before) = middle;
  }
  return attempt(h, *after, found);
}

static int complete(host *h, int *event, int *terminate) {
  if (!h->functions[COMPLETE_STEP]) return COSIM_OK;
  const int final = !h->snapshots && !h->state;
  if (h->version == 2) return CALL(h, COMPLETE_STEP, (void *, int, int *, int *), h->instance, final, event, terminate);
  bool wants_event = 0, wants_end = 0;
  const int status = CALL(h, COMPLETE_STEP, (void *, bool, bool *, bool *), h->instance, final, &wants_event, &wants_end);
  *event = wants_event;
  *terminate = wants_end;
  return status;
}

static void change_method(progress *p) {
  p->stiff = !p->stiff;
  p->evidence = 0;
  p->credit = 0;
}

/* Weigh a step that has been taken. One that the communication step has cut short says little for the implicit method. */
static void choose_method(host *h, const outcome *found, int cut_short) {
  progress *p = h->progress;
  if (!h->jacobian || (cut_short && !p->stiff)) return;
  if (p->stiff ? found->stiffness < NOT_STIFF : found->stiffness > STIFF)
    p->evidence++;
  else if (p->evidence)
    p->evidence--;
  if (p->evidence >= ENOUGH_EVIDENCE) change_method(p);
}

/* Take one step toward `stop` that meets the tolerance, up to the first state event in it. It ends at `*to`. */
static int advance(host *h, double stop, double *to) {
  progress *p = h->progress;
  for (;;) {
    const int last = p->time + STRETCH * p->step >= stop;
    outcome found;
    *to = last ? stop : p->time + p->step;
    const double length = *to - p->time;
    if (attempt(h, *to, &found)) return COSIM_FAILED;
    const double exponent = p->stiff ? -1. / 4 : -1. / 5;
    /* An unstable step can throw a small state far off, and still meet a loose tolerance. */
    const double growth = p->stiff ? GROW : fmin(GROW, fmax(1, STABLE / found.stiffness));
    const double proposal = length * fmin(growth, fmax(SHRINK, SAFETY * pow(found.error, exponent)));
    if (found.error <= 1) {
      outcome located = {0};
      if (crossed(h) && locate(h, to, &located)) return COSIM_FAILED;
      if (!isinf(located.error)) {
        p->step = last ? fmax(p->step, proposal) : proposal;
        choose_method(h, &found, last);
        return COSIM_OK;
      }
    }
    p->step = found.error <= 1 ? SHRINK * length : proposal;
    if (p->step > fmax(SHORTEST_STEP, 4 * DBL_EPSILON * fabs(p->time))) continue;
    if (p->stiff || !h->jacobian) return fail(h, STEP_SIZE);
    /* A mode that is too fast for the time to resolve can still be damped away. */
    change_method(p);
    p->step = stop - p->time;
  }
}

int host_integrate(cosim_unit *unit, double time, double length) {
  host *h = (host *)unit;
  progress *p = h->progress;
  const double slack = SLACK * length, end = time + length;
  unit->reached = h->origin = time;
  int status = p->mode == FINISHED ? COSIM_TERMINATED : host_send(h, 0, 0);
  /* A jump in an input can move an indicator across zero. */
  if (status || (status = get_indicators(h, trial_indicators(h))) || (crossed(h) && (status = host_event(unit))))
    return status;
  /* A time event that rounding puts just beside the end of the step belongs to it. */
  const double stop = fmin(p->next_event < end + slack ? p->next_event : end, h->stop);
  if (!p->step) p->step = fmax(FIRST_STEP * length, 16 * DBL_EPSILON * fabs(time));
  while (p->time < stop) {
    double to;
    int event = 0, terminate = 0;
    if (advance(h, stop, &to) || complete(h, &event, &terminate)) return COSIM_FAILED;
    const int crossing = crossed(h);
    memcpy(h->x, work_vector(h, TRIAL), h->states * sizeof(double));
    memcpy(h->indicators, trial_indicators(h), h->indicator_count * sizeof(double));
    p->time = to;
    unit->reached = fmin(to, end);
    if (to >= end - slack) p->events = 0;
    if (terminate) return finish(h, unit->reached);
    if (crossing || event || to >= p->next_event) return COSIM_EVENT;
  }
  return COSIM_OK;
}
