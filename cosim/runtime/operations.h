/* The operations that generated code is written in.

   A `real` is a double or, in a batch, a vector with one lane for each run. A `pack` holds four alike values
   of one run. Both vectors need Clang; other compilers get plain C. */
#ifndef COSIM_OPERATIONS_H
#define COSIM_OPERATIONS_H

#include <math.h>
#include <stddef.h>

#define TRUTH(type, condition) ((condition) ? (type)1.0 : (type)0.0)
#define SELECT(condition, a, b) ((condition) != 0.0 ? (a) : (b))
/* Each gives b when a is NaN, which keeps a clamped index inside its table. */
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

#ifdef LANES

#ifdef __clang__
#define PACKS
#define COLD __attribute__((optnone, noinline))
#define SHARED __attribute__((noinline))
#pragma clang diagnostic ignored "-Wpsabi"
#else
#define COLD
#define SHARED
#endif

/* A table is its length and then its values. The index is clamped, and -1 gives the length. */
static inline double cosim_load(const double *data, double offset, double index) {
  const double *table = data + (ptrdiff_t)offset, low = MAX(index, -1.0), last = table[0] - 1;
  return table[1 + (ptrdiff_t)MIN(low, last)];
}

static inline double cosim_search(const double *data, double offset, double value) {
  const double *table = data + (ptrdiff_t)offset;
  ptrdiff_t low = 0;
  for (ptrdiff_t size = (ptrdiff_t)table[0]; size > 1; size -= size / 2)
    low += table[1 + low + size / 2] <= value ? size / 2 : 0;
  return (double)low;
}

#define BY_LANE(type, name, parameters, call)                          \
  static inline type type##_##name parameters {                        \
    type result = 0.0;                                                 \
    for (size_t i = 0; i < sizeof(type) / sizeof(double); i++) result[i] = call; \
    return result;                                                     \
  }
#define UNARY(type, f) BY_LANE(type, f, (type a), f(a[i]))
#define BINARY(type, f) BY_LANE(type, f, (type a, type b), f(a[i], b[i]))
#define TABLE(type, f) BY_LANE(type, f, (const double *data, type a, type b), cosim_##f(data, a[i], b[i]))
#define WHOLE(type, f, builtin) static inline type type##_##f(type a) { return __builtin_elementwise_##builtin(a); }
#define VECTOR(type, lanes)                                                                        \
  typedef double type __attribute__((ext_vector_type(lanes), aligned(8), may_alias));              \
  static inline int type##_any(type a) { return __builtin_reduce_or(a != 0.0) != 0; }              \
  WHOLE(type, sqrt, sqrt) WHOLE(type, fabs, abs) WHOLE(type, floor, floor)                         \
  UNARY(type, exp) UNARY(type, log) UNARY(type, sin) UNARY(type, cos) UNARY(type, tan)             \
  UNARY(type, asin) UNARY(type, acos) UNARY(type, atan) UNARY(type, tanh)                          \
  BINARY(type, pow) BINARY(type, atan2) TABLE(type, load) TABLE(type, search)

#if LANES > 1
VECTOR(real, LANES)
#define FIRST_LANE(a) (a)[0]
#else
typedef double real;
#define FIRST_LANE(a) (a)
#define real_any(a) ((a) != 0)
#define real_sqrt sqrt
#define real_fabs fabs
#define real_floor floor
#define real_exp exp
#define real_log log
#define real_sin sin
#define real_cos cos
#define real_tan tan
#define real_asin asin
#define real_acos acos
#define real_atan atan
#define real_tanh tanh
#define real_pow pow
#define real_atan2 atan2
#define real_load cosim_load
#define real_search cosim_search
#endif

#ifdef PACKS
VECTOR(pack, 4)
#endif

/* The runs of a batch share v[0], the time. */
#define V(i) ((const real *)(v + 1))[(i) - 1]
#define K(i) ((real *)k)[i]
#define PACK(i) (*(const pack *)(k + (i)))
#define OUT(i) ((real *)out)[i]

#endif
#endif
