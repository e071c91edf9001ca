/* The implicit master. The unknowns are the smooth inputs at the end of the step, and a step maps a guess of them
   to an answer. The next guess comes from the interface quasi-Newton method with a least-squares model (IQN-ILS,
   also known as Anderson acceleration), which needs no Jacobian of any unit. */
#include <string.h>

#include "linear.h"
#include "master.h"

#define ITERATIONS 50
/* A column that keeps less than this of its length beside the newer ones says nothing new. */
#define INDEPENDENT 1e-7

COSIM_API int64_t cosim_master_iteration_work(int64_t inputs) { return (2 + 4 * ITERATIONS) * inputs; }

static int save_or_restore(cosim_master *m, int restoring) {
  for (int i = 0; i < m->member_count; i++) {
    cosim_unit *unit = m->members[i].unit;
    m->members[i].pending = 0;
    if (m->members[i].due && (restoring ? unit->restore : unit->save)(unit) == COSIM_FAILED) {
      cosim_blame_member(m, i);
      return COSIM_FAILED;
    }
  }
  return COSIM_OK;
}

/* Combine the answers so far such that the same combination of their weighted residuals is least. */
static void improve(double *guess, int n, int newest, const double *weight, const double *answers,
                    const double *residuals, double *basis, double *images) {
  const double *answer = answers + (size_t)newest * n, *residual = residuals + (size_t)newest * n;
  memcpy(guess, answer, n * sizeof(double));
  for (int k = newest - 1, count = 0; k >= 0; k--) {
    double *column = basis + (size_t)count * n, *image = images + (size_t)count * n;
    for (int i = 0; i < n; i++) {
      column[i] = (residual[i] - residuals[(size_t)k * n + i]) * weight[i];
      image[i] = answer[i] - answers[(size_t)k * n + i];
    }
    const double before = cosim_dot(column, column, 0, n);
    for (int j = 0; j < count; j++) {
      const double *other = basis + (size_t)j * n, along = cosim_dot(other, column, 0, n);
      for (int i = 0; i < n; i++) {
        column[i] -= along * other[i];
        image[i] -= along * images[(size_t)j * n + i];
      }
    }
    const double after = cosim_dot(column, column, 0, n), scale = 1 / sqrt(after);
    if (!(after > INDEPENDENT * INDEPENDENT * before)) continue;
    double along = 0;
    for (int i = 0; i < n; i++) {
      column[i] *= scale;
      image[i] *= scale;
      along += column[i] * residual[i] * weight[i];
    }
    for (int i = 0; i < n; i++) guess[i] -= along * image[i];
    count++;
  }
}

/* Set the inputs that have a weight to their guesses. */
static void give(const cosim_master *m, const double *guess, const double *weight) {
  for (const cosim_member *member = m->members; member < m->members + m->member_count; member++) {
    const ptrdiff_t first = member->inputs - m->inputs;
    for (int i = 0; i < member->unit->inputs; i++)
      if (weight[first + i]) member->unit->u[i] = guess[first + i];
  }
}

int cosim_iterate(cosim_master *m, double end) {
  const int n = m->input_count;
  const size_t all = (size_t)ITERATIONS * n;
  double *guess = m->iteration_work, *weight = guess + n, *answers = weight + n, *residuals = answers + all;
  const double *peak = cosim_row(m, m->inputs, COSIM_PEAK);
  /* An input with no weight is no unknown. */
  for (const cosim_member *member = m->members; member < m->members + m->member_count; member++) {
    for (const double *column = member->inputs; column < member->inputs + member->unit->inputs; column++) {
      guess[column - m->inputs] = cosim_predict(m, column, &member->times, end);
      weight[column - m->inputs] = *cosim_row(m, column, COSIM_AHEAD) && member->due;
    }
  }

  for (int k = 0; k < ITERATIONS; k++) {
    if (save_or_restore(m, k > 0)) return COSIM_FAILED;
    give(m, guess, weight);
    const int status = cosim_execute(m, m->advance, end);
    m->iterations++;
    if (status == COSIM_FAILED) return status;

    double *answer = answers + (size_t)k * n, *residual = residuals + (size_t)k * n, error = 0;
    for (const cosim_member *member = m->members; member < m->members + m->member_count; member++)
      memcpy(answer + (member->inputs - m->inputs), member->unit->u, member->unit->inputs * sizeof(double));
    int worst = 0;
    for (int i = 0; i < n; i++) {
      residual[i] = weight[i] ? answer[i] - guess[i] : 0;
      if (weight[i]) weight[i] = 1 / (fmax(peak[i], fabs(guess[i])) + COSIM_SMALL);
      if (!isnan(error) && !(fabs(residual[i]) * weight[i] <= error)) {
        error = fabs(residual[i]) * weight[i];
        worst = i;
      }
    }
    if (error <= m->tolerance) return status;
    m->failure = COSIM_IN_ITERATION;
    m->culprit = worst;
    m->residual = residual[worst];
    if (isnan(error)) break;
    improve(guess, n, k, weight, answers, residuals, residuals + all, residuals + 2 * all);
  }
  return COSIM_FAILED;
}
