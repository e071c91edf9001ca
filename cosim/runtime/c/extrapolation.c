/* What a unit gets for its inputs during a step: the polynomial through their last communication points. */
#include <string.h>

#include "master.h"

/* What all the histories at the same times share. */
typedef struct {
  double per_span[COSIM_PAST];  /* One over the time back to each earlier point, or 0 if there is none yet. */
  double means[COSIM_PAST + 1]; /* Those of Newton's basis polynomials between the two newest points. */
} weights;

static cosim_times later_by_one(const cosim_times *times, double time) {
  cosim_times later = {{time}, times->count + (times->count <= COSIM_PAST)};
  memcpy(later.time + 1, times->time, COSIM_PAST * sizeof(double));
  return later;
}

static weights weights_at(const cosim_times *times) {
  const double *t = times->time, h = t[0] - t[1];
  weights w = {.means = {1, -h / 2, -h * h / 6, -h * h / 6 * (t[0] - h / 2 - t[2])}};
  for (int j = 1; j < times->count; j++) w.per_span[j - 1] = 1 / (t[0] - t[j]);
  return w;
}

/* `cosim_remember`, for a history whose entries lie `stride` apart. */
static inline double remember(double *past, size_t stride, const weights *w, double value) {
  double mean = 0;
  for (int j = 0; j < COSIM_PAST; j++) {
    const double old = past[j * stride];
    past[j * stride] = value;
    mean += w->means[j] * value;
    value = (value - old) * w->per_span[j];
  }
  return mean + w->means[COSIM_PAST] * value;
}

double cosim_remember(double *past, const cosim_times *times, double value) {
  const weights w = weights_at(times);
  return remember(past, 1, &w, value);
}

double cosim_predict(const cosim_master *m, const double *column, const cosim_times *times, double time) {
  const double first = *cosim_row(m, column, 1), second = *cosim_row(m, column, 2);
  return *column + (time - times->time[0]) * (first + (time - times->time[1]) * second);
}

/* A unit that takes fewer derivatives than the order gets a polynomial with the same mean. */
void cosim_feed(const cosim_master *m, cosim_member *member, double end) {
  const int n = member->unit->inputs, order = m->order, taken = member->unit->order;
  const size_t row = m->input_count;
  const cosim_times times = member->times, later = later_by_one(&times, end);
  const weights w = weights_at(&later);
  const double h = end - times.time[0], middle = end - h / 2;
  double *u = member->unit->u, *columns = member->inputs;
  COSIM_SHORT_LOOP
  for (int i = 0; i < n; i++) {
    double *column = columns + i;
    const int smooth = column[COSIM_SMOOTH * row] != 0, ahead = column[COSIM_AHEAD * row] != 0;
    /* An input that is ahead has one more point, which is its value. */
    const double value = u[i], new_first = (value - column[0]) * w.per_span[0];
    const double new_second = (new_first - column[row]) * w.per_span[1];
    const double newest = ahead ? value : column[0];
    const double first = !smooth || order < 1 ? 0 : ahead ? new_first : column[row];
    const double second = !smooth || order < 2 ? 0 : ahead ? new_second : column[2 * row];
    const double t0 = ahead ? end : times.time[0], t1 = ahead ? times.time[0] : times.time[1];

    const double slope = first + second * (2 * middle - t0 - t1);
    const double mean = newest + (middle - t0) * (first + (middle - t1) * second) + second * (h * h / 12);
    const double bend = taken > 1 ? 2 * second : 0, rate = taken ? slope - bend * h / 2 : 0;
    column[COSIM_VALUE * row] = value;
    column[COSIM_GIVEN * row] = mean;
    u[i] = mean - h * (rate / 2 + bend * (h / 6));
    u[n + i] = rate;
    u[2 * n + i] = bend;
  }
}

void cosim_unfeed(const cosim_master *m, const cosim_member *member) {
  memcpy(member->unit->u, cosim_row(m, member->inputs, COSIM_VALUE), member->unit->inputs * sizeof(double));
}

/* Add the values to the histories of `count` columns, which have the same times. */
static void commit_columns(const cosim_master *m, double *columns, ptrdiff_t count, const cosim_times *times) {
  const size_t row = m->input_count;
  const weights w = weights_at(times);
  const size_t given_row = m->extrapolates ? COSIM_GIVEN * row : 0; /* Else the units got the newest points. */
  COSIM_SHORT_LOOP
  for (ptrdiff_t i = 0; i < count; i++) {
    double *column = columns + i;
    const double value = column[COSIM_VALUE * row], given = column[given_row];
    const double mean = remember(column, row, &w, value), missed = given - mean;
    column[COSIM_GIVEN * row] = given;
    column[COSIM_MEAN * row] = mean;
    column[COSIM_MISSED * row] = column[COSIM_SMOOTH * row] != 0 ? missed : 0;
  }
  if (!m->implicit && !m->adaptive) return;
  double *peak = cosim_row(m, columns, COSIM_PEAK);
  COSIM_SHORT_LOOP
  for (ptrdiff_t i = 0; i < count; i++) peak[i] = fabs(columns[i]) > peak[i] ? fabs(columns[i]) : peak[i];
}

/* Neighbors with the same period have the same times, and go together. The row of values is renewed even if
   they are not due. */
void cosim_commit(cosim_master *m, double end) {
  cosim_member *member = m->members, *const last = m->members + m->member_count;
  while (member < last) {
    if (!member->tracked) {
      member++;
      continue;
    }
    const cosim_member *first = member;
    const cosim_times times = later_by_one(&first->times, end);
    ptrdiff_t count = 0;
    for (; member < last && member->tracked && member->period == first->period; member++) {
      if (member->due) member->times = times;
      memcpy(cosim_row(m, member->inputs, COSIM_VALUE), member->unit->u, member->unit->inputs * sizeof(double));
      count += member->unit->inputs;
    }
    if (first->due) commit_columns(m, first->inputs, count, &times);
  }
}

void cosim_accept_jumps(cosim_master *m) {
  for (cosim_member *member = m->members; member < m->members + m->member_count; member++) {
    const size_t bytes = member->unit->inputs * sizeof(double);
    memcpy(cosim_row(m, member->inputs, COSIM_VALUE), member->unit->u, bytes);
    if (member->times.time[0] == m->time) memcpy(member->inputs, member->unit->u, bytes);
  }
}
