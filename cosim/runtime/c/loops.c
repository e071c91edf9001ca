/* Algebraic loops that run through several units. The unknowns are the targets of the torn links. */
#include <string.h>

#include "linear.h"
#include "master.h"

#define NUDGE 1e-6

typedef struct {
  cosim_master *master;
  const cosim_link *torn;
  const cosim_operation *body;
  double end, *scratch;
  int size, failed;
} loop;

COSIM_API int64_t cosim_master_loop_work(int64_t unknowns, int64_t changes) {
  return unknowns + cosim_newton_work((int)unknowns) + changes;
}

static void residuals(void *context, const double *z, double *out) {
  loop *l = context;
  for (int i = 0; i < l->size; i++) *l->torn[i].target = z[i];
  l->failed = l->failed || cosim_execute(l->master, l->body, l->end) == COSIM_FAILED;
  for (int i = 0; i < l->size; i++)
    out[i] = l->failed ? NAN : z[i] - (*l->torn[i].source * l->torn[i].factor + l->torn[i].offset);
}

/* The change of a member's outputs along that of its inputs: exact if the unit can say, else by a difference. */
static int differentiate(const cosim_member *member, double time, double *scratch) {
  cosim_unit *unit = member->unit;
  if (unit->tangent) return unit->tangent(unit, member->du, member->dy);
  double *u = scratch, *y = u + unit->inputs, largest = 0;
  for (int i = 0; i < unit->inputs; i++) largest = fmax(largest, fabs(member->du[i]) / (1 + fabs(unit->u[i])));
  if (largest == 0) return COSIM_OK;
  const double h = NUDGE / largest;
  memcpy(y, unit->y, unit->outputs * sizeof(double));
  for (int i = 0; i < unit->inputs; i++) {
    u[i] = unit->u[i];
    unit->u[i] += h * member->du[i];
  }
  const int status = unit->evaluate(unit, time);
  for (int i = 0; i < unit->outputs; i++) {
    member->dy[i] = (unit->y[i] - y[i]) / h;
    unit->y[i] = y[i];
  }
  memcpy(unit->u, u, unit->inputs * sizeof(double));
  return status;
}

/* The chain rule: the loop's own operations, run on the changes. */
static void jacobian(void *context, double *matrix) {
  loop *l = context;
  cosim_master *m = l->master;
  double *changes = m->changes;
  for (int j = 0; j < l->size; j++, matrix += l->size) {
    memset(changes, 0, m->change_count * sizeof(double));
    changes[l->torn[j].to] = 1;
    for (const cosim_operation *operation = l->body; operation->code != COSIM_END && !l->failed; operation++) {
      if (operation->code == COSIM_COPY) {
        for (const cosim_link *link = m->links + operation->first; link < m->links + operation->last; link++)
          changes[link->to] = changes[link->from] * link->factor;
      } else if (cosim_evaluates(m, operation, l->end)) {
        const double time = operation->last ? l->end : m->time;
        if (differentiate(m->members + operation->first, time, l->scratch) == COSIM_FAILED) {
          l->failed = 1;
          cosim_blame_member(m, operation->first);
        }
      }
    }
    for (int i = 0; i < l->size; i++) matrix[i] = (i == j) - changes[l->torn[i].from] * l->torn[i].factor;
  }
}

int cosim_solve_loop(cosim_master *m, const cosim_operation *operation, double end) {
  const int n = operation->last - operation->first;
  double *z = m->loop_work, *work = z + n;
  loop l = {m, m->links + operation->first, operation + 1, end, work + cosim_newton_work(n), n, 0};
  for (int i = 0; i < n; i++) z[i] = *l.torn[i].target;
  const int worst = cosim_newton(&(cosim_equations){residuals, jacobian, &l, n}, z, work);
  if (l.failed) return COSIM_FAILED;
  if (worst < 0) return COSIM_OK;
  m->failure = COSIM_IN_LOOP;
  m->culprit = operation->first + worst;
  m->residual = work[worst];
  return COSIM_FAILED;
}
