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
static inline T NAMED(exp)(T a) { BY_LANE(exp(a[i])) }
static inline T NAMED(log)(T a) { BY_LANE(log(a[i])) }
static inline T NAMED(tan)(T a) { BY_LANE(tan(a[i])) }
static inline T NAMED(asin)(T a) { BY_LANE(asin(a[i])) }
static inline T NAMED(acos)(T a) { BY_LANE(acos(a[i])) }
static inline T NAMED(tanh)(T a) { BY_LANE(tanh(a[i])) }
static inline T NAMED(pow)(T a, T b) { BY_LANE(pow(a[i], b[i])) }

static SHARED T NAMED(atan2)(T y, T x) {
  /* (atan(t) / t - 1) / t^2 as a polynomial in t^2, interpolated at Chebyshev points for |t| < tan(pi / 8). */
  static const double series[] = {
      -0.019175404711104935, 0.03923044778479309, -0.050854078345894844, 0.05858140904866328,
      -0.06664510525508936, 0.07692183125376892, -0.0909090457530649, 0.11111111015187018,
      -0.14285714284665682, 0.19999999999995516, -0.3333333333333333};
  const T rise = NAMED(fabs)(y), run = NAMED(fabs)(x);
  const T low = rise > run ? run : rise, high = rise > run ? rise : run;
  const NAMED(index) wide = low > 0.41421356237309503 * high;
  const T t = low + high == 0.0 ? (T)0.0 : (wide ? low - high : low) / (wide ? low + high : high);
  T sum = series[0];
  for (int i = 1; i < 11; i++) sum = sum * (t * t) + series[i];
  T angle = t + t * (t * t) * sum + (wide ? (T)(HALF_PI / 2) : (T)0.0);
  angle = rise > run ? HALF_PI - angle : angle;
  angle = (NAMED(index))x < 0 ? 2 * HALF_PI - angle : angle;
  return __builtin_elementwise_copysign(angle, y);
}

static inline T NAMED(atan)(T a) { return NAMED(atan2)(a, 1.0); }

/* sin(a + quarters * pi / 2), by Taylor's series about the nearest multiple of pi / 2. */
static SHARED T NAMED(sine)(T a, int quarters) {
  if (!__builtin_reduce_and(NAMED(fabs)(a) < 1e5)) { BY_LANE(quarters ? cos(a[i]) : sin(a[i])) }
  const T turns = NAMED(floor)(a * (1 / HALF_PI) + 0.5);
  /* pi / 2 in three parts, of which the first two multiply with no rounding. */
  const T r = a - turns * 1.5707963267341256 - turns * 6.077100506303966e-11 - turns * 2.0222662487959506e-21;
  const NAMED(index) quadrant = __builtin_convertvector(turns, NAMED(index)) + quarters;
  T odd = 1.0, even = 1.0;
#pragma clang loop unroll(full)
  for (int n = 16; n > 0; n -= 2) {
    odd = 1.0 - odd * (r * r * (1.0 / (n * (n + 1))));
    even = 1.0 - even * (r * r * (1.0 / (n * (n - 1))));
  }
  const T value = (quadrant & 1) != 0 ? even : r * odd;
  return (quadrant & 2) != 0 ? -value : value;
}

static inline T NAMED(sin)(T a) { return NAMED(sine)(a, 0); }
static inline T NAMED(cos)(T a) { return NAMED(sine)(a, 1); }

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
