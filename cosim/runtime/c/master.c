#include "master.h"

/* A time this near to the end of a step, relative to the step, is that end. */
#define SLACK 1e-9

static int record(cosim_master *m, int status) {
  if (status == COSIM_FAILED || m->row_count == m->capacity) return status;
  double *row = m->rows + (int64_t)m->row_count++ * (1 + m->channel_count);
  row[0] = m->time;
  for (int i = 0; i < m->channel_count; i++) row[1 + i] = *m->channels[i];
  return status;
}

static int observe(cosim_master *m) { return record(m, cosim_execute(m, m->observe, m->time)); }

COSIM_API int cosim_master_exchange(cosim_master *m) {
  const int status = cosim_execute(m, m->exchange, m->time);
  if (m->keeps_history) {
    cosim_accept_jumps(m);
    cosim_audit_jumps(m);
  }
  return status;
}

COSIM_API int cosim_master_record(cosim_master *m) { return record(m, cosim_master_exchange(m)); }

/* Move the origin of the inputs' polynomials. */
static void shift_inputs(cosim_unit *unit, double by) {
  double *value = unit->u, *slope = value + unit->inputs, *bend = slope + unit->inputs;
  for (int i = 0; unit->order && i < unit->inputs; i++) {
    value[i] += by * (slope[i] + by / 2 * bend[i]);
    slope[i] += by * bend[i];
  }
}

/* Handle an event inside a step at once. It gets its two rows only when no other unit lags behind. */
static int handle_inner_event(cosim_master *m, cosim_unit *unit) {
  if (m->member_count > 1 || m->coupled) return unit->event(unit);
  m->time = unit->reached;
  int status = cosim_master_record(m);
  if (status == COSIM_OK) status = unit->event(unit);
  if (status == COSIM_OK) status = cosim_master_record(m);
  return status;
}

static int step_unit(cosim_master *m, cosim_member *member, double time, double end) {
  cosim_unit *unit = member->unit;
  for (;; time = unit->reached) {
    int status = unit->step(unit, time, end - time);
    if (status != COSIM_EVENT) return status;
    if (unit->reached >= end - SLACK * (end - time)) {
      member->pending = 1;
      return COSIM_EVENT;
    }
    shift_inputs(unit, unit->reached - time);
    status = handle_inner_event(m, unit);
    if (status != COSIM_OK) return status;
  }
}

/* A member with a period waits for the last step in it, and then takes the whole of it at once. */
static int step_member(cosim_master *m, cosim_member *member, double end) {
  if (!m->extrapolates) return step_unit(m, member, m->time, end);
  if (!member->due) return COSIM_OK;
  cosim_feed(m, member, end);
  const int status = step_unit(m, member, member->times.time[0], end);
  cosim_unfeed(m, member);
  return status;
}

static int evaluate(cosim_unit *unit, double time, int stages) {
  return unit->evaluate_stages ? unit->evaluate_stages(unit, time, stages) : unit->evaluate(unit, time);
}

int cosim_execute(cosim_master *m, const cosim_operation *operation, double end) {
  int worst = COSIM_OK;
  for (; operation->code != COSIM_END; operation++) {
    if (operation->code == COSIM_COPY) {
      for (const cosim_link *l = m->links + operation->first; l < m->links + operation->last; l++)
        *l->target = *l->source * l->factor + l->offset;
    } else if (operation->code == COSIM_SOLVE) {
      if (cosim_solve_loop(m, operation, end) == COSIM_FAILED) return COSIM_FAILED;
      while (operation->code != COSIM_END) operation++;
    } else {
      cosim_member *member = m->members + operation->first;
      int status = COSIM_OK;
      if (operation->code == COSIM_STEP)
        status = step_member(m, member, end);
      else if (cosim_evaluates(m, operation, end))
        status = evaluate(member->unit, operation->last ? end : m->time, operation->stages);
      if (status > worst) {
        worst = status;
        cosim_blame_member(m, operation->first);
      }
      if (status == COSIM_FAILED) break;
    }
  }
  return worst;
}

static int handle_events(cosim_master *m) {
  int status = observe(m);
  for (int i = 0; i < m->member_count && status == COSIM_OK; i++) {
    cosim_member *member = m->members + i;
    if (member->pending) {
      member->pending = 0;
      m->culprit = i;
      status = member->unit->event(member->unit);
    }
  }
  if (status == COSIM_FAILED) return status;
  return cosim_master_record(m) == COSIM_FAILED ? COSIM_FAILED : status;
}

/* The next part of the step that ends at `*end`, which becomes the end of that part. */
static int couple(cosim_master *m, double *end) {
  const double left = *end - m->time, parts = ceil(left / m->length - SLACK);
  const int closing = parts <= 1 || m->time + left / parts == m->time;
  if (!closing) *end = m->time + left / parts;
  for (cosim_member *member = m->members; member < m->members + m->member_count; member++)
    member->due = !member->period || (closing && ((m->step + 1) % member->period == 0 || m->step + 1 == m->steps));

  const int status = m->implicit ? cosim_iterate(m, *end) : cosim_execute(m, m->advance, *end);
  if (status == COSIM_FAILED) return status;
  cosim_commit(m, *end);
  double created = 0;
  if (status != COSIM_TERMINATED && cosim_audit(m, *end, &created)) return COSIM_FAILED;
  if (m->adaptive)
    cosim_adapt(m, *end - m->time, created);
  else
    m->length *= 2;
  m->parts++;
  return status;
}

/* Run up to the step `goal`. It returns early when half of the rows are used: the rest is room for the events
   of one step. */
COSIM_API int cosim_master_run(cosim_master *m, int64_t goal) {
  int64_t until_row = m->stride - m->step % m->stride;
  while (m->step < goal && m->row_count < m->capacity / 2) {
    const int last = m->step + 1 == m->steps;
    const double whole = last ? m->stop : m->start + (double)(m->step + 1) * m->numerator / m->denominator;
    double end = whole;
    int status = m->keeps_history ? couple(m, &end) : cosim_execute(m, m->advance, end);
    m->time = status == COSIM_TERMINATED && m->member_count == 1 ? m->members->unit->reached : end;
    if (status == COSIM_FAILED) return status;
    int due = m->record_parts;
    if (end == whole) {
      m->step++;
      due = last;
      if (--until_row == 0) {
        due = 1;
        until_row = m->stride;
      }
    }
    if (status == COSIM_TERMINATED) return observe(m) == COSIM_FAILED ? COSIM_FAILED : status;
    if (status == COSIM_EVENT)
      status = handle_events(m);
    else if (due)
      status = observe(m);
    if (status) return status;
  }
  return COSIM_OK;
}
