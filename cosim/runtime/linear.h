/* Small dense linear algebra. Matrices are stored column by column. */
#ifndef COSIM_LINEAR_H
#define COSIM_LINEAR_H

/* Factor a (rows >= columns) in place as Q R, by Householder reflections. `diagonal` receives that of R. */
void cosim_factor(double *a, int rows, int columns, double *diagonal);
/* Overwrite the first `columns` entries of b with the x that minimizes |a x - b|. */
void cosim_solve(const double *a, int rows, int columns, const double *diagonal, double *b);

#endif
