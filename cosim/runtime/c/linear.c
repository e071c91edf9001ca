#include "linear.h"

#include <math.h>
#include <string.h>

double cosim_dot(const double *a, const double *b, int from, int to) {
  double sum = 0;
#ifdef __clang__
#pragma clang loop vectorize(enable)
#endif
  for (int i = from; i < to; i++) sum += a[i] * b[i];
  return sum;
}

static void reflect(const double *mirror, double diagonal, int from, int to, double *b) {
  if (diagonal == 0) return;
  const double factor = cosim_dot(mirror, b, from, to) / (diagonal * mirror[from]);
  for (int i = from; i < to; i++) b[i] += factor * mirror[i];
}

void cosim_factor(double *a, int rows, int columns, double *diagonal) {
  for (int k = 0; k < columns; k++) {
    double *mirror = a + (size_t)k * rows;
    diagonal[k] = -copysign(sqrt(cosim_dot(mirror, mirror, k, rows)), mirror[k]);
    mirror[k] -= diagonal[k];
    for (int j = k + 1; j < columns; j++) reflect(mirror, diagonal[k], k, rows, a + (size_t)j * rows);
  }
}

void cosim_solve(const double *a, int rows, int columns, const double *diagonal, double *b) {
  for (int k = 0; k < columns; k++) reflect(a + (size_t)k * rows, diagonal[k], k, rows, b);
  for (int k = columns - 1; k >= 0; k--) {
    b[k] = diagonal[k] == 0 ? 0 : b[k] / diagonal[k];
    for (int i = 0; i < k; i++) b[i] -= a[(size_t)k * rows + i] * b[k];
  }
}

#define NEWTON_ITERATIONS 60
#define HALVINGS 20
#define RESTARTS 3
/* Residuals count against 1 + |z|. Newton's method goes on to the first bound if it can. */
#define EXACT 1e-13
#define ACCEPTED 1e-6
/* A longer step comes from a singular matrix, and leads to where rounding hides the residual. */
#define LONGEST 1e6

size_t cosim_newton_work(int size) { return (size_t)size * (size + 5); }

static double misfit(const double *residual, const double *z, int n) {
  double sum = 0;
  for (int i = 0; i < n; i++) {
    const double share = residual[i] / (1 + fabs(z[i]));
    sum += share * share;
  }
  return isnan(sum) ? INFINITY : sqrt(sum);
}

/* Go along Newton's direction as far as it lowers the residuals. Returns whether it does at all. */
static int descend(const cosim_equations *e, double *z, const double *from, double error, double *work) {
  const int n = e->size;
  double *residual = work, *step = residual + n, *diagonal = step + n, *matrix = diagonal + n, share = 1;
  e->jacobian(e->context, matrix);
  memcpy(step, residual, n * sizeof(double));
  cosim_factor(matrix, n, n, diagonal);
  cosim_solve(matrix, n, n, diagonal, step);
  double size = 1, length = 0;
  for (int i = 0; i < n; i++) {
    size += fabs(from[i]) + fabs(residual[i]);
    length += fabs(step[i]);
  }
  if (!isfinite(length)) return 0;
  if (length > LONGEST * size) share = LONGEST * size / length;
  for (int tries = error < ACCEPTED ? 1 : HALVINGS; tries > 0; tries--, share /= 2) {
    for (int i = 0; i < n; i++) z[i] = from[i] - share * step[i];
    e->residuals(e->context, z, residual);
    if (misfit(residual, from, n) < (1 - 1e-4) * error) return 1;
  }
  return 0;
}

int cosim_newton(const cosim_equations *e, double *z, double *work) {
  const int n = e->size;
  const size_t bytes = n * sizeof(double);
  double *residual = work, *from = work + cosim_newton_work(n) - 2 * n, *best = from + n, least = INFINITY;
  memcpy(best, z, bytes);
  e->residuals(e->context, z, residual);
  for (int iteration = 0, restarts = 0; iteration < NEWTON_ITERATIONS; iteration++) {
    const double error = misfit(residual, z, n);
    if (error < EXACT) return -1;
    if (error < least) {
      least = error;
      memcpy(best, z, bytes);
    }
    memcpy(from, z, bytes);
    if (descend(e, z, from, error, work)) continue;
    if (least < ACCEPTED || restarts++ == RESTARTS) break;
    /* Leave a flat or undefined spot by one pass round the loop. */
    memcpy(z, from, bytes);
    e->residuals(e->context, z, residual);
    for (int i = 0; i < n; i++) z[i] -= isfinite(residual[i]) ? residual[i] : -1;
    e->residuals(e->context, z, residual);
  }
  memcpy(z, best, bytes);
  e->residuals(e->context, z, residual);
  int worst = 0;
  for (int i = 1; i < n; i++)
    if (misfit(residual + i, z + i, 1) > misfit(residual + worst, z + worst, 1)) worst = i;
  return least < ACCEPTED ? -1 : worst;
}
