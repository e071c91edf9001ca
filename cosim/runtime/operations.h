/* The operations that generated code is written in. */
#ifndef COSIM_OPERATIONS_H
#define COSIM_OPERATIONS_H

#include <math.h>
#include <stddef.h>

typedef double real;

/* Code that runs only at the start is not worth the time to optimize. */
#ifdef __clang__
#define COLD __attribute__((optnone, noinline))
#else
#define COLD
#endif

#define NUMBER(x) ((real)(x))
#define TRUTH(x) ((real)(x))
#define SELECT(condition, a, b) ((condition) != 0 ? (a) : (b))
/* Each gives b when a is NaN, which keeps a clamped index inside its table. */
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define CALL1(f, a) f(a)
#define CALL2(f, a, b) f(a, b)
#define LOAD(table, index) cosim_load(data + (ptrdiff_t)(table), index)
#define SEARCH(table, value) cosim_search(data + (ptrdiff_t)(table), value)

/* The index is clamped. The length stands at index -1. */
static inline double cosim_load(const double *table, double index) {
  const double last = table[0] - 1;
  return table[1 + (ptrdiff_t)MIN(MAX(index, -1), last)];
}

static inline double cosim_search(const double *table, double value) {
  ptrdiff_t low = 0;
  for (ptrdiff_t size = (ptrdiff_t)table[0]; size > 1; size -= size / 2)
    low += table[1 + low + size / 2] <= value ? size / 2 : 0;
  return (double)low;
}

#endif
