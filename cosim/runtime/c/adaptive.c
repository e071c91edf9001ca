/* The next step from the error of the last, with no rollback. The error is the energy that the bonds created, as
   in ECCO (Sadjina and others, arXiv 1602.06434), whose PI controller this is. */
#include "master.h"

#define SAFETY 0.8
#define SHRINK 0.2
#define GROW 1.5
/* A smaller error would only make the controller's memory of it overreact. */
#define NEGLIGIBLE 1e-4

/* With no bonds, the error is the worst miss of an extrapolated input, as a share of that input's peak. */
static double worst_miss(const cosim_master *m) {
  double worst = 0;
  for (const cosim_member *member = m->members; member < m->members + m->member_count; member++) {
    const double *missed = cosim_row(m, member->inputs, COSIM_MISSED), *peak = cosim_row(m, member->inputs, COSIM_PEAK);
    for (int i = 0; !member->period && i < member->unit->inputs; i++)
      worst = fmax(worst, fabs(missed[i]) / (peak[i] + COSIM_SMALL));
  }
  return worst;
}

void cosim_adapt(cosim_master *m, double taken, double created) {
  const double longest = m->numerator / m->denominator, order = m->order + 2;
  const double share = (m->bond_count ? created / (m->peak_power + COSIM_SMALL) : worst_miss(m) * taken) / longest;
  const double error = fmax(share / m->tolerance, NEGLIGIBLE), last = m->last_error ? m->last_error : error;
  const double factor = SAFETY * pow(error, -0.7 / order) * pow(last, 0.4 / order);
  /* Steps are cut short to divide the longest one, so it is the length asked for that grows. */
  m->length = fmin(fmax(m->length * fmin(fmax(factor, SHRINK), GROW), m->shortest), longest);
  m->last_error = error;
}
