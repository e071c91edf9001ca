#include "linear.h"

#include <math.h>
#include <stddef.h>

static double dot(const double *a, const double *b, int from, int to) {
  double sum = 0;
#ifdef __clang__
#pragma clang loop vectorize(enable)
#endif
  for (int i = from; i < to; i++) sum += a[i] * b[i];
  return sum;
}

static void reflect(const double *mirror, double diagonal, int from, int to, double *b) {
  if (diagonal == 0) return;
  const double factor = dot(mirror, b, from, to) / (diagonal * mirror[from]);
  for (int i = from; i < to; i++) b[i] += factor * mirror[i];
}

void cosim_factor(double *a, int rows, int columns, double *diagonal) {
  for (int k = 0; k < columns; k++) {
    double *mirror = a + (size_t)k * rows;
    diagonal[k] = -copysign(sqrt(dot(mirror, mirror, k, rows)), mirror[k]);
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
