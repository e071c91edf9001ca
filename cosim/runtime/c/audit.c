/* The energy that coupling creates. Each side of a bond sees its inputs as they were extrapolated, and the outputs
   that it made of those. So the power that enters one side is not the power that leaves the other. */
#include <string.h>

#include "master.h"
#include "solver.h"

/* The outputs at communication points follow the true inputs. Find in dy how far they lay from that in the step. */
static int probe(const cosim_master *m, const cosim_member *member, double end) {
  cosim_unit *unit = member->unit;
  const double *missed = cosim_row(m, member->inputs, COSIM_MISSED);
  if (unit->probe) return unit->probe(unit, end, member->probed, missed, member->dy);
  double *restrict u = unit->u, *restrict dy = member->dy;
  memcpy(dy, unit->y, unit->outputs * sizeof(double));
  COSIM_SHORT_LOOP
  for (int i = 0, n = unit->inputs; i < n; i++) u[i] += missed[i];
  const int status = unit->evaluate(unit, end);
  cosim_unfeed(m, member);
  COSIM_SHORT_LOOP
  for (int i = 0, n = unit->outputs; i < n; i++) {
    const double y = dy[i];
    dy[i] = unit->y[i] - y;
    unit->y[i] = y;
  }
  return status;
}

/* Set the signal at a place in a run as its taker and as its giver saw it. */
static inline void show(const cosim_signal *run, int place, double taken, double given) {
  run->taken[place] = taken * run->factor + run->offset;
  run->given[place] = given * run->factor + run->offset;
}

/* Both sides have just taken the same step, so the inputs' own histories tell all. */
static void see_step(const cosim_master *m, const cosim_bond *bond) {
  for (int first = 0; first < bond->signal_count; first += bond->signals[first].run) {
    const cosim_signal s = bond->signals[first];
    const double *given = cosim_row(m, s.input, COSIM_GIVEN), *mean = cosim_row(m, s.input, COSIM_MEAN);
    COSIM_SHORT_LOOP
    for (int i = 0; i < s.run; i++) show(&s, i, given[i], mean[i] + s.gain * s.change[i]);
  }
}

static void integrate(const cosim_master *m, const cosim_bond *bond, int index, double end) {
  const cosim_signal *signal = bond->signals + index;
  cosim_track *track = bond->tracks + index;
  const cosim_member *taker = bond->sides[track->side], *giver = bond->sides[!track->side];
  if (taker->due) track->taken += *cosim_row(m, signal->input, COSIM_GIVEN) * (end - taker->times.time[1]);
  if (!giver->due) return;
  const double mean = cosim_remember(track->past, &giver->times, *cosim_row(m, signal->input, COSIM_VALUE));
  track->given += (mean + signal->gain * *signal->change) * (end - giver->times.time[1]);
}

/* With a period on a side, the signals are integrated until both sides communicate. Returns whether they do. */
static int see_periods(const cosim_master *m, const cosim_bond *bond, double end) {
  const int due = bond->sides[0]->due && bond->sides[1]->due;
  for (int i = 0; i < bond->signal_count; i++) {
    cosim_track *track = bond->tracks + i;
    integrate(m, bond, i, end);
    if (!due) continue;
    show(bond->signals + i, 0, track->taken / (end - bond->time), track->given / (end - bond->time));
    track->taken = track->given = 0;
  }
  return due;
}

static double power_seen(const cosim_bond *bond, int side) {
  const cosim_solver *meter = (const cosim_solver *)bond->meter;
  double power;
  meter->model->get_outputs(bond->seen[side], meter->k, meter->data, &power);
  return power;
}

static int has_period(const cosim_bond *bond) { return bond->sides[0]->period || bond->sides[1]->period; }

/* A bond is booked whenever both of its sides communicate. */
static double book(cosim_master *m, cosim_bond *bond, double end) {
  if (!has_period(bond))
    see_step(m, bond);
  else if (!see_periods(m, bond, end))
    return 0;
  const double span = end - bond->time, entering = power_seen(bond, 0), leaving = power_seen(bond, 1);
  const double power = fabs(entering + leaving) / 2, created = (entering - leaving) * span;
  bond->time = end;
  bond->created += created;
  bond->passed += power * span;
  m->peak_power = fmax(m->peak_power, power);
  return created;
}

int cosim_audit(cosim_master *m, double end, double *created) {
  for (int i = 0; i < m->member_count; i++) {
    if (m->members[i].probed && m->members[i].due && probe(m, m->members + i, end) == COSIM_FAILED) {
      cosim_blame_member(m, i);
      return COSIM_FAILED;
    }
  }
  double sum = 0;
  for (cosim_bond *bond = m->bonds; bond < m->bonds + m->bond_count; bond++) {
    const double energy = book(m, bond, end);
    /* No choice of the next step changes what a member with a period of its own does. */
    if (!has_period(bond)) sum += energy * energy;
  }
  *created = m->bond_count ? sqrt(sum / m->bond_count) : 0;
  return COSIM_OK;
}

void cosim_audit_jumps(cosim_master *m) {
  for (cosim_bond *bond = m->bonds; bond < m->bonds + m->bond_count; bond++) {
    for (int i = 0; i < bond->signal_count; i++)
      bond->tracks[i].past[0] = *cosim_row(m, bond->signals[i].input, COSIM_VALUE);
  }
}
