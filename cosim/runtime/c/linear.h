/* Small dense linear algebra, and Newton's method on it. Matrices are stored column by column. */
#ifndef COSIM_LINEAR_H
#define COSIM_LINEAR_H

#include <stddef.h>

double cosim_dot(const double *a, const double *b, int from, int to);
/* Factor a (rows >= columns) in place as Q R, by Householder reflections. `diagonal` receives that of R. */
void cosim_factor(double *a, int rows, int columns, double *diagonal);
/* Overwrite the first `columns` entries of b with the x that minimizes |a x - b|. */
void cosim_solve(const double *a, int rows, int columns, const double *diagonal, double *b);

/* The equations z - f(z) = 0 of an algebraic loop. The Jacobian is that at the point of the last residuals. */
typedef struct {
  void (*residuals)(void *context, const double *z, double *out);
  void (*jacobian)(void *context, double *matrix);
  void *context;
  int size;
} cosim_equations;

/* Move z to a solution and return -1, or else as near as it gets and return the worst equation. The last
   residuals that it asks for are those at z, and they stay at the start of `work`. */
int cosim_newton(const cosim_equations *, double *z, double *work);
size_t cosim_newton_work(int size);

#endif
