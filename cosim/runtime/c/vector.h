/* The functions of generated code on a vector of doubles. Define the type's name T and its length N first.

   The C library has no portable vector functions. Those that tires and drivers call most are written out
   here, to within a few units in the last place. The others go lane by lane. */
typedef double T __attribute__((ext_vector_type(N), aligned(8), may_alias));
typedef __typeof__((T)0.0 > (T)0.0) NAMED(index);

static inline int NAMED(any)(T a) { return __builtin_reduce_or(a != 0.0) != 0; }
static inline T NAMED(sqrt)(T a) { return __builtin_elementwise_sqrt(a); }
static inline T NAMED(fabs)(T a) { return __builtin_elementwise_abs(a); }
static inline T NAMED(floor)(T a) { return __builtin_elementwise_floor(a); }

#define BY_LANE(call)                       \
  T result = 0.0;                           \
  for (int i = 0; i < N; i++) result[i] = call; \
  return result;
static inline T NAMED(log)(T a) { BY_LANE(log(a[i])) }
static inline T NAMED(asin)(T a) { BY_LANE(asin(a[i])) }
static inline T NAMED(acos)(T a) { BY_LANE(acos(a[i])) }
static inline T NAMED(tanh)(T a) { BY_LANE(tanh(a[i])) }
static inline T NAMED(pow)(T a, T b) { BY_LANE(pow(a[i], b[i])) }

/* The polynomial with the coefficients c, the lowest first. Their count is a multiple of four. In Estrin's scheme
   fewer of the operations wait for each other than in Horner's. */
static inline __attribute__((always_inline)) T NAMED(polynomial)(const double *c, int count, T x) {
  const T square = x * x, fourth = square * square;
  T sum = 0.0;
#pragma clang loop unroll(full)
  for (int i = count - 4; i >= 0; i -= 4) {
    const T four = (c[i] + c[i + 1] * x) + (c[i + 2] + c[i + 3] * x) * square;
    sum = i == count - 4 ? four : four + sum * fourth;
  }
  return sum;
}

/* atan(t) for |t| <= tan(pi / 8). */
static inline T NAMED(small_atan)(T t) {
  /* atan(t) / t as a polynomial in t^2, interpolated at Chebyshev points. Its first term is added last. */
  static const double series[] = {
      -0.3333333333333333, 0.19999999999995516, -0.14285714284665682, 0.11111111015187018,
      -0.0909090457530649, 0.07692183125376892, -0.06664510525508936, 0.05858140904866328,
      -0.050854078345894844, 0.03923044778479309, -0.019175404711104935, 0.0};
  return t + t * (t * t) * NAMED(polynomial)(series, 12, t * t);
}

static SHARED T NAMED(atan2)(T y, T x) {
  const T rise = NAMED(fabs)(y), run = NAMED(fabs)(x);
  const T low = rise > run ? run : rise, high = rise > run ? rise : run;
  const NAMED(index) wide = low > TAN_EIGHTH_PI * high;
  const T t = low + high == 0.0 ? (T)0.0 : (wide ? low - high : low) / (wide ? low + high : high);
  T angle = NAMED(small_atan)(t) + (wide ? (T)(HALF_PI / 2) : (T)0.0);
  angle = rise > run ? HALF_PI - angle : angle;
  angle = (NAMED(index))x < 0 ? 2 * HALF_PI - angle : angle;
  return __builtin_elementwise_copysign(angle, y);
}

/* Small arguments are the usual ones, and need no division. */
static SHARED T NAMED(atan)(T a) {
  if (!__builtin_reduce_and(NAMED(fabs)(a) <= TAN_EIGHTH_PI)) return NAMED(atan2)(a, 1.0);
  return __builtin_elementwise_copysign(NAMED(small_atan)(a), a);
}

/* Put the C library's value in the lanes of `result` whose argument is NaN or not below `limit` in size. */
static SHARED T NAMED(mend)(T result, T a, double limit, double (*function)(double)) {
  for (int i = 0; i < N; i++)
    if (!(fabs(a[i]) < limit)) result[i] = function(a[i]);
  return result;
}

static inline T NAMED(within)(T result, T a, double limit, double (*function)(double)) {
  return __builtin_reduce_and(NAMED(fabs)(a) < limit) ? result : NAMED(mend)(result, a, limit, function);
}

/* An angle as a number of quarter turns, of which only the lowest bits count, and the sine and cosine of the rest. */
typedef struct {
  NAMED(index) quarters;
  T sine, cosine;
} NAMED(angle);

static inline __attribute__((always_inline)) NAMED(angle) NAMED(split)(T a) {
  /* Taylor's series in r^2, less their first terms. */
  static const double odd[] = {-1 / 6.0,        1 / 120.0,        -1 / 5040.0,          1 / 362880.0,
                               -1 / 39916800.0, 1 / 6227020800.0, -1 / 1307674368000.0, 1 / 355687428096000.0};
  static const double even[] = {-1 / 2.0,       1 / 24.0,        -1 / 720.0,         1 / 40320.0,
                                -1 / 3628800.0, 1 / 479001600.0, -1 / 87178291200.0, 1 / 20922789888000.0};
  const T shifted = a * (1 / HALF_PI) + ROUNDER, turns = shifted - ROUNDER;
  /* pi / 2 in three parts, of which the first two multiply with no rounding. */
  const T r = a - turns * 1.5707963267341256 - turns * 6.077100506303966e-11 - turns * 2.0222662487959506e-21;
  const T sine = r * (1.0 + r * r * NAMED(polynomial)(odd, 8, r * r));
  const T cosine = 1.0 + r * r * NAMED(polynomial)(even, 8, r * r);
  return (NAMED(angle)){(NAMED(index))shifted, sine, cosine};
}

/* The sine of an angle plus some quarter turns. */
static inline T NAMED(sine)(NAMED(angle) angle, int more) {
  const NAMED(index) quadrant = angle.quarters + more;
  const T value = (quadrant & 1) != 0 ? angle.cosine : angle.sine;
  return (quadrant & 2) != 0 ? -value : value;
}

static SHARED T NAMED(sin)(T a) { return NAMED(within)(NAMED(sine)(NAMED(split)(a), 0), a, LARGE_ANGLE, sin); }
static SHARED T NAMED(cos)(T a) { return NAMED(within)(NAMED(sine)(NAMED(split)(a), 1), a, LARGE_ANGLE, cos); }

static SHARED T NAMED(tan)(T a) {
  const NAMED(angle) angle = NAMED(split)(a);
  return NAMED(within)(NAMED(sine)(angle, 0) / NAMED(sine)(angle, 1), a, LARGE_ANGLE, tan);
}

/* 2^n exp(r), with Taylor's series for (exp(r) - 1 - r) / r^2. */
static SHARED T NAMED(exp)(T a) {
  static const double series[] = {1 / 2.0,       1 / 6.0,        1 / 24.0,        1 / 120.0,
                                  1 / 720.0,     1 / 5040.0,     1 / 40320.0,     1 / 362880.0,
                                  1 / 3628800.0, 1 / 39916800.0, 1 / 479001600.0, 1 / 6227020800.0};
  const T shifted = a * 1.4426950408889634 + ROUNDER, n = shifted - ROUNDER;
  /* log(2) in two parts, of which the first multiplies with no rounding. */
  const T r = a - n * 0.6931471803691238 - n * 1.9082149292705877e-10;
  const T power = (T)((((NAMED(index))shifted + EXPONENT_BIAS) & EXPONENT_MASK) << MANTISSA_BITS);
  return NAMED(within)(power * (1.0 + (r + r * r * NAMED(polynomial)(series, 12, r))), a, LARGE_EXPONENT, exp);
}

static SHARED T NAMED(load)(const double *data, T offset, T index) {
  if (NAMED(any)(offset - offset[0])) { BY_LANE(cosim_load(data, offset[i], index[i])) }
  const double *table = data + (ptrdiff_t)offset[0];
  const T low = MAX(index, (T)-1.0), last = table[0] - 1;
  const NAMED(index) place = __builtin_convertvector(MIN(low, last), NAMED(index));
  BY_LANE(table[1 + place[i]])
}

static SHARED T NAMED(search)(const double *data, T offset, T value) {
  const double *table = data + (ptrdiff_t)offset[0];
  if (NAMED(any)(offset - offset[0]) || table[0] > 64) { BY_LANE(cosim_search(data, offset[i], value[i])) }
  T count = 0.0;
  for (int i = 1; i < (int)table[0]; i++) count += TRUTH(T, table[1 + i] <= value);
  return count;
}

#undef BY_LANE
#undef T
#undef N
