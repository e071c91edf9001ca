/* The energy that coupling creates. Each side of a bond sees its own outputs as they are, and its inputs as they
   were extrapolated, so the power that enters one side is not the power that leaves the other. */
#include "master.h"

static double value_of(const cosim_signal *signal) {
  return (signal->input ? *signal->input->value * signal->factor : 0) + signal->offset;
}

static double power_seen(const cosim_master *m, const cosim_bond *bond, int side, double span) {
  cosim_unit *meter = bond->meter;
  for (int i = 0; i < meter->inputs; i++) {
    const cosim_signal *signal = bond->signals + i;
    meter->u[i] = signal->input && signal->side == side ? signal->area / span * signal->factor + signal->offset
                                                        : cosim_hindsight(signal->past, &bond->times, m->order);
  }
  meter->evaluate(meter, 0);
  return meter->y[0];
}

/* A bond is booked whenever both of its sides communicate. */
static double book(cosim_master *m, cosim_bond *bond, double end) {
  cosim_signal *const signals = bond->signals, *const last = signals + bond->meter->inputs;
  for (cosim_signal *signal = signals; signal < last; signal++) {
    const cosim_member *taker = bond->sides[signal->side];
    if (signal->input && taker->due) signal->area += signal->input->given * (end - taker->times.time[1]);
  }
  if (!bond->sides[0]->due || !bond->sides[1]->due) return 0;

  const double span = end - bond->times.time[0];
  bond->times = cosim_later(&bond->times, end);
  for (cosim_signal *signal = signals; signal < last; signal++)
    cosim_remember(signal->past, &bond->times, value_of(signal));
  const double entering = power_seen(m, bond, 0, span), leaving = power_seen(m, bond, 1, span);
  for (cosim_signal *signal = signals; signal < last; signal++) signal->area = 0;
  const double power = fabs(entering + leaving) / 2, created = (entering - leaving) * span;
  bond->created += created;
  bond->passed += power * span;
  m->peak_power = fmax(m->peak_power, power);
  return created;
}

double cosim_audit(cosim_master *m, double end) {
  double sum = 0;
  for (cosim_bond *bond = m->bonds; bond < m->bonds + m->bond_count; bond++) {
    const double created = book(m, bond, end);
    /* No choice of the next step changes what a member with a period of its own does. */
    if (!bond->sides[0]->period && !bond->sides[1]->period) sum += created * created / m->bond_count;
  }
  return sqrt(sum);
}

void cosim_audit_jumps(cosim_master *m) {
  for (cosim_bond *bond = m->bonds; bond < m->bonds + m->bond_count; bond++)
    for (int i = 0; bond->times.time[0] == m->time && i < bond->meter->inputs; i++)
      bond->signals[i].past[0] = value_of(bond->signals + i);
}
