/* What a unit gets for its inputs during a step: the polynomial through their last communication points. */
#include <string.h>

#include "master.h"

cosim_times cosim_later(const cosim_times *times, double time) {
  cosim_times later = {{time}, times->count + (times->count < COSIM_PAST)};
  memcpy(later.time + 1, times->time, (COSIM_PAST - 1) * sizeof(double));
  return later;
}

void cosim_remember(double *past, const cosim_times *times, double value) {
  for (int j = 0; j < times->count; j++) {
    const double old = past[j];
    past[j] = value;
    if (j + 1 < times->count) value = (value - old) / (times->time[0] - times->time[j + 1]);
  }
}

double cosim_predict(const double *past, const cosim_times *times, double time) {
  return past[0] + (time - times->time[0]) * (past[1] + (time - times->time[1]) * past[2]);
}

double cosim_hindsight(const double *past, const cosim_times *times) {
  const double *t = times->time, h = t[0] - t[1];
  /* The means of Newton's basis polynomials. The differences that are not known yet are zero. */
  return past[0] - h / 2 * past[1] - h * h / 6 * (past[2] + (t[0] - h / 2 - t[2]) * past[3]);
}

/* A unit that takes fewer derivatives than the order gets a polynomial with the same mean. */
void cosim_feed(const cosim_master *m, cosim_member *member, double end) {
  cosim_unit *unit = member->unit;
  const int n = unit->inputs;
  const double h = end - member->times.time[0], middle = end - h / 2;
  const cosim_times later = cosim_later(&member->times, end);
  for (int i = 0; i < n; i++) {
    cosim_input *input = member->inputs + i;
    const double *t = input->ahead ? later.time : member->times.time;
    const int order = input->smooth ? m->order : 0;
    double past[COSIM_PAST];
    memcpy(past, input->past, sizeof past);
    input->kept = unit->u[i];
    if (input->ahead) cosim_remember(past, &later, input->kept);

    const double first = order > 0 ? past[1] : 0, second = order > 1 ? past[2] : 0;
    const double slope = first + second * (2 * middle - t[0] - t[1]);
    const double mean = past[0] + (middle - t[0]) * (first + (middle - t[1]) * second) + second * h * h / 12;
    const double bend = unit->order > 1 ? 2 * second : 0, rate = unit->order ? slope - bend * h / 2 : 0;
    input->given = mean;
    unit->u[i] = mean - h * (rate / 2 + bend * h / 6);
    unit->u[n + i] = rate;
    unit->u[2 * n + i] = bend;
  }
}

void cosim_unfeed(const cosim_member *member) {
  for (int i = 0; i < member->unit->inputs; i++) member->unit->u[i] = member->inputs[i].kept;
}

void cosim_commit(cosim_master *m, double end) {
  for (cosim_member *member = m->members; member < m->members + m->member_count; member++) {
    if (!member->due) continue;
    member->times = cosim_later(&member->times, end);
    for (cosim_input *input = member->inputs; input < member->inputs + member->unit->inputs; input++) {
      cosim_remember(input->past, &member->times, *input->value);
      input->missed = input->given - cosim_hindsight(input->past, &member->times);
      input->peak = fmax(input->peak, fabs(*input->value));
    }
  }
}

void cosim_accept_jumps(cosim_master *m) {
  for (cosim_member *member = m->members; member < m->members + m->member_count; member++)
    for (int i = 0; member->times.time[0] == m->time && i < member->unit->inputs; i++)
      member->inputs[i].past[0] = member->unit->u[i];
}
