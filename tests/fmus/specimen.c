/* An FMU for tests, in all three versions and with no function that they do not need.

   It echoes its inputs, drops a ball that bounces with half its speed, and gets into trouble on request. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define API __declspec(dllexport)
#else
#define API __attribute__((visibility("default")))
#endif
#define G 10.0

/* Value references. From ECHO on, an odd one gives the value of the one before it. */
enum { H, V, DER_H, DER_V, TROUBLE, WHEN, ALL_STEPS, LAST_STEP, TICKS, PASSED, TEXT, SIZE, TIME, ECHO = 20, ARRAY = 60 };
enum { NONE, ABORT, HANG, WARN, FAIL, TERMINATE, REPEAT };

typedef void logger2(void *, const char *, int, const char *, const char *, ...);
typedef void logger3(void *, int, const char *, const char *);
typedef struct {
  double r[80];
  void *environment;
  logger2 *log2;
  logger3 *log3;
  bool events;
} model;

static double all_steps;

static model *create(void *environment, logger2 *log2, logger3 *log3) {
  model *m = calloc(1, sizeof *m);
  *m = (model){{[H] = 5, [DER_V] = -G, [SIZE] = 2}, environment, log2, log3};
  return m;
}

static int say(model *m, int status, const char *message) {
  if (m->log3) m->log3(m->environment, status, "", message);
  else m->log2(m->environment ? m->environment : m, "", status, "", "%s", message);
  return status;
}

static double value(model *m, unsigned r) {
  return r == DER_H ? m->r[V] : r == ALL_STEPS ? all_steps : m->r[r >= ECHO && r < ARRAY ? r & ~1u : r];
}

#define ACCESS(prefix, Type, type, ...)                                                        \
  API int prefix##Get##Type(model *m, const unsigned *r, size_t n, type *out, ##__VA_ARGS__) { \
    for (size_t i = 0; i < n; i++) {                                                           \
      if (r[i] < ARRAY) *out++ = (type)value(m, r[i]);                                         \
      else for (int j = 0; j < m->r[SIZE]; j++) *out++ = (type)(2 * m->r[ARRAY + j]);          \
    }                                                                                          \
    return 0;                                                                                  \
  }                                                                                            \
  API int prefix##Set##Type(model *m, const unsigned *r, size_t n, type *in, ##__VA_ARGS__) {  \
    for (size_t i = 0; i < n; i++)                                                             \
      for (int j = 0; j < (r[i] < ARRAY ? 1 : m->r[SIZE]); j++) m->r[r[i] + j] = *in++;        \
    return 0;                                                                                  \
  }
#define BEFORE_3(prefix, boolean) ACCESS(prefix, Real, double) ACCESS(prefix, Integer, int) ACCESS(prefix, Boolean, boolean)
#define IN_3(Type, type) ACCESS(fmi3, Type, type, size_t size)
BEFORE_3(specimen_fmi, char)
BEFORE_3(fmi2, int)
IN_3(Float64, double) IN_3(Float32, float) IN_3(Int8, int8_t) IN_3(UInt8, uint8_t) IN_3(Int16, int16_t)
IN_3(UInt16, uint16_t) IN_3(Int32, int32_t) IN_3(UInt32, uint32_t) IN_3(Int64, int64_t) IN_3(UInt64, uint64_t)
IN_3(Boolean, bool)

API int fmi3SetString(model *m, const unsigned *r, size_t n, const char **texts, size_t size) {
  return m->r[TEXT] += strlen(*texts), 0;
}

API int fmi3SetBinary(model *m, const unsigned *r, size_t n, const size_t *sizes, const uint8_t **bytes, size_t size) {
  return m->r[TEXT] += 1000 * bytes[0][*sizes - 1], 0;
}

/* Returns a status, or -1 to end the run. */
static int advance(model *m, double time, double step, int final) {
  if (m->r[TROUBLE] == REPEAT && !final) return 0;
  m->r[H] += step * (m->r[V] - G / 2 * step), m->r[V] -= G * step;
  all_steps++, m->r[LAST_STEP] = step, m->r[TIME] = time + step;
  if (time + step < m->r[WHEN] + 1e-9) return 0;
  switch ((int)m->r[TROUBLE]) {
    case ABORT: abort();
    case HANG: for (volatile int spin = 0;; spin = !spin) {}
    case WARN: return say(m, 1, "100% warm");
    case FAIL: return say(m, 3, "the gasket blew");
    case TERMINATE: return m->r[TIME] = m->r[WHEN], -1;
  }
  return 0;
}

static void update(model *m, bool *terminate, double *next) {
  if (m->r[H] <= 1e-12 && m->r[V] < 0) m->r[H] = 1e-15, m->r[V] *= -0.5;
  if (m->r[TIME] >= 0.35 * (m->r[TICKS] + 1)) m->r[TICKS]++;
  m->r[PASSED] = m->r[H] < 4 || m->r[PASSED];
  *next = 0.35 * (m->r[TICKS] + 1);
  *terminate = m->r[TROUBLE] == TERMINATE && m->r[TIME] >= m->r[WHEN];
}

#define NOTHING(name) API int name(model *m) { return 0; }
#define SHARED(prefix, rates)                                                                              \
  NOTHING(prefix##EnterInitializationMode) NOTHING(prefix##ExitInitializationMode) NOTHING(prefix##Terminate) \
  NOTHING(prefix##EnterEventMode) NOTHING(prefix##EnterContinuousTimeMode)                                 \
  API void prefix##FreeInstance(model *m) { free(m); }                                                     \
  API int prefix##SetTime(model *m, double time) { return m->r[TIME] = time, 0; }                          \
  API int prefix##SetContinuousStates(model *m, double *x) { return m->r[H] = x[0], m->r[V] = x[1], 0; }   \
  API int prefix##GetContinuousStates(model *m, double *x) { return x[0] = m->r[H], x[1] = m->r[V], 0; }   \
  API int prefix##rates(model *m, double *out) { return out[0] = m->r[V], out[1] = -G, 0; }                \
  API int prefix##GetEventIndicators(model *m, double *z) { return *z = m->r[H], 0; }
SHARED(fmi2, GetDerivatives)
SHARED(fmi3, GetContinuousStateDerivatives)

typedef struct { logger2 *log; void *others[3]; } callbacks;

API model *specimen_fmiInstantiateSlave(void *name, void *guid, void *location, void *mime, double timeout, char visible,
                                        char interactive, callbacks functions, char logging) {
  return create(NULL, functions.log, NULL);
}
NOTHING(specimen_fmiInitializeSlave) NOTHING(specimen_fmiTerminateSlave)
API void specimen_fmiFreeSlaveInstance(model *m) { free(m); }
API int specimen_fmiDoStep(model *m, double time, double step, char is_new) { return advance(m, time, step, is_new); }

API model *fmi2Instantiate(void *name, int type, void *guid, void *resources, void **functions) {
  return create(functions[4], (logger2 *)functions[0], NULL);
}
NOTHING(fmi2SetupExperiment)
API int fmi2GetBooleanStatus(model *m, int kind, int *out) { return *out = kind == 3, 0; }
API int fmi2GetRealStatus(model *m, int kind, double *out) { return *out = m->r[TIME], 0; }

API int fmi2DoStep(model *m, double time, double step, int final) {
  const int status = advance(m, time, step, final);
  return status < 0 ? 2 : status;
}

API int fmi2NewDiscreteStates(model *m, struct { int again, terminate, nominals, states, timed; double next; } *info) {
  bool terminate;
  update(m, &terminate, &info->next);
  return info->again = 0, info->terminate = terminate, info->timed = info->states = 1, 0;
}

API int fmi2CompletedIntegratorStep(model *m, int final, int *event, int *terminate) {
  return *event = m->r[H] < 4 && !m->r[PASSED], *terminate = 0, 0;
}

API model *fmi3InstantiateModelExchange(void *name, void *token, void *resources, bool visible, bool logging,
                                        void *environment, logger3 *log) {
  return create(environment, NULL, log);
}

API model *fmi3InstantiateCoSimulation(void *name, void *token, void *resources, bool visible, bool logging, bool events,
                                       bool early, void *required, size_t count, void *environment, logger3 *log) {
  model *m = create(environment, NULL, log);
  return m->events = events && early, m;
}
NOTHING(fmi3EnterStepMode) NOTHING(fmi3EnterConfigurationMode) NOTHING(fmi3ExitConfigurationMode)

API int fmi3DoStep(model *m, double time, double step, bool final, bool *event, bool *terminate, bool *early, double *reached) {
  const double fall = (m->r[V] + sqrt(m->r[V] * m->r[V] + 2 * G * m->r[H])) / G;
  *event = m->events && fall <= step, *early = m->events && fall < step;
  const int status = advance(m, time, *early ? fall : step, final);
  *reached = m->r[TIME];
  if ((*terminate = status < 0)) *early = true;
  return status < 0 ? 0 : status;
}

API int fmi3UpdateDiscreteStates(model *m, bool *again, bool *terminate, bool *nominals, bool *states, bool *timed, double *next) {
  update(m, terminate, next);
  return *again = false, *timed = *states = true, 0;
}

API int fmi3CompletedIntegratorStep(model *m, bool final, bool *event, bool *terminate) {
  return *event = m->r[H] < 4 && !m->r[PASSED], *terminate = false, 0;
}
