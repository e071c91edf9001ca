/* The energy that coupling creates. Each side of a bond sees its inputs as they were extrapolated, and the outputs
   that it made of those. So the power that enters one side is not the power that leaves the other. */
#include <string.h>

#include "master.h"

/* The outputs at communication points follow the true inputs. Find in dy how far they lay from that in the step. */
static int probe(const cosim_member *member, double end) {
  cosim_unit *unit = member->unit;
  memcpy(member->dy, unit->y, unit->outputs * sizeof(double));
  for (cosim_input *input = member->inputs; input < member->inputs + unit->inputs; input++) {
    input->kept = *input->value;
    if (input->smooth) *input->value += input->missed;
  }
  const int status = unit->evaluate(unit, end);
  cosim_unfeed(member);
  for (int i = 0; i < unit->outputs; i++) {
    const double y = member->dy[i];
    member->dy[i] = unit->y[i] - y;
    unit->y[i] = y;
  }
  return status;
}

static void integrate(const cosim_bond *bond, cosim_signal *signal, double end) {
  const cosim_member *taker = bond->sides[signal->side], *giver = bond->sides[!signal->side];
  if (taker->due) signal->area[signal->side] += signal->input->given * (end - taker->times.time[1]);
  if (!giver->due) return;
  cosim_remember(signal->past, &giver->times, *signal->input->value);
  const double change = giver->probed ? signal->gain * *signal->change : 0;
  const double mean = cosim_hindsight(signal->past, &giver->times) + change;
  signal->area[!signal->side] += mean * (end - giver->times.time[1]);
}

static double power_seen(const cosim_bond *bond, int side, double span) {
  cosim_unit *meter = bond->meter;
  for (int i = 0; i < meter->inputs; i++) {
    cosim_signal *signal = bond->signals + i;
    meter->u[i] = signal->area[side] / span * signal->factor + signal->offset;
    signal->area[side] = 0;
  }
  meter->evaluate(meter, 0);
  return meter->y[0];
}

/* A bond is booked whenever both of its sides communicate. */
static double book(cosim_master *m, cosim_bond *bond, double end) {
  for (cosim_signal *signal = bond->signals; signal < bond->signals + bond->meter->inputs; signal++)
    if (signal->input) integrate(bond, signal, end);
  if (!bond->sides[0]->due || !bond->sides[1]->due) return 0;
  const double span = end - bond->time, entering = power_seen(bond, 0, span), leaving = power_seen(bond, 1, span);
  const double power = fabs(entering + leaving) / 2, created = (entering - leaving) * span;
  bond->time = end;
  bond->created += created;
  bond->passed += power * span;
  m->peak_power = fmax(m->peak_power, power);
  return created;
}

int cosim_audit(cosim_master *m, double end, double *created) {
  for (int i = 0; i < m->member_count; i++) {
    if (m->members[i].probed && m->members[i].due && probe(m->members + i, end) == COSIM_FAILED) {
      cosim_blame_member(m, i);
      return COSIM_FAILED;
    }
  }
  double sum = 0;
  for (cosim_bond *bond = m->bonds; bond < m->bonds + m->bond_count; bond++) {
    const double energy = book(m, bond, end);
    /* No choice of the next step changes what a member with a period of its own does. */
    if (!bond->sides[0]->period && !bond->sides[1]->period) sum += energy * energy / m->bond_count;
  }
  *created = sqrt(sum);
  return COSIM_OK;
}

void cosim_audit_jumps(cosim_master *m) {
  for (cosim_bond *bond = m->bonds; bond < m->bonds + m->bond_count; bond++) {
    for (cosim_signal *signal = bond->signals; signal < bond->signals + bond->meter->inputs; signal++)
      if (signal->input) signal->past[0] = *signal->input->value;
  }
}
