/* An FMU that refuses every call which the standard forbids. The rules are the tables of FMI 2.0.5, sections 3.2.3
   and 4.2.4, and the lists of allowed calls of FMI 3.0.2, sections 2.3, 3.2 and 4.2. VERSION is 2 or 3.

   It also has the habits that the standard allows and that lenient FMUs lack: it needs the stop time, resets its
   parameters in fmi2SetupExperiment, logs only what is switched on, and only announces its time events.

   The model is a lag, x' = (gain u + bias - x) / tau, with the output `direct` = gain u + bias beside it. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define API __declspec(dllexport)
#else
#define API __attribute__((visibility("default")))
#endif
#define SUBSTEPS 20
#define MAX_TEXT 64

enum { OK, WARNING, DISCARD, ERROR };
/* Value references, as in strict.py. */
enum { X, RATE, U, BIAS, Y, DIRECT, GAIN, TAU, HABIT, PERIOD, TICKS, STOP, STEADY, GEAR, GEAR_OUT, TEXT, TEXT_OUT,
       BYTES, BYTES_OUT, VARIABLES };
/* What it makes of a Get after a Set with no step between, and then what else it may do. */
enum { REFUSES, TOLERATES, KEEPS_OUTPUTS, ABORTS, FORGETS_OUTPUTS, IS_DISTURBED, WARNS, FAILS };
enum { INSTANTIATED = 1, INITIALIZATION = 2, EVENT = 4, CONTINUOUS = 8, STEP = 16, INTERMEDIATE = 32, TERMINATED = 64,
       BROKEN = 128 };
#define INITIALIZED (EVENT | CONTINUOUS | STEP)
#define ALWAYS (INSTANTIATED | INITIALIZATION | INITIALIZED | TERMINATED | BROKEN)

typedef struct {
  double r[VARIABLES], time, earliest, completed, slope;
  char text[MAX_TEXT], bytes[MAX_TEXT];
  size_t byte_count;
  int mode;
  bool set_since_step, updated, has_experiment;
} state;

typedef void logger2(void *, const char *, int, const char *, const char *, ...);
typedef void logger3(void *, int, const char *, const char *);
typedef void updater(void *, double, bool, bool, bool, bool, bool *, double *);
typedef struct {
  state s;
  void *environment, *logger;
  updater *update;
  bool exchange, uses_events, logs[ERROR + 1], required[VARIABLES];
  double no_return_before;
  char shown[MAX_TEXT + 1];
} model;

static const char *categories[] = {"logAll", "logStatusWarning", "logStatusDiscard", "logStatusError"};

static int say(model *m, int status, const char *message) {
  if (m->logs[status] && VERSION == 3) ((logger3 *)m->logger)(m->environment, status, categories[status], message);
  if (m->logs[status] && VERSION == 2)
    ((logger2 *)m->logger)(m->environment, "strict", status, categories[status], "%s", message);
  if (status == ERROR) m->s.mode = BROKEN;
  return status;
}

#define REQUIRE(condition) \
  if (!(condition)) return say(m, ERROR, "forbidden: not " #condition)
#define IN(modes) REQUIRE(m->s.mode & (modes))

static model *create(bool exchange, bool logging, void *environment, void *logger) {
  model *m = calloc(1, sizeof *m);
  *m = (model){{.r = {[GAIN] = 1, [TAU] = 1}, .mode = INSTANTIATED}, environment, logger, .exchange = exchange};
  for (int status = OK; status <= ERROR; status++) m->logs[status] = logging;
  m->no_return_before = -INFINITY;
  return m;
}

static double drive(const state *s) { return s->r[GAIN] * s->r[U] + s->r[BIAS]; }
static double next_tick(const state *s) { return s->r[PERIOD] * (s->r[TICKS] + 1); }

static void compute(state *s) {
  if (s->mode == INITIALIZATION && s->r[STEADY]) s->r[X] = drive(s);
  s->r[Y] = s->r[X];
  s->r[DIRECT] = drive(s);
  s->r[RATE] = (drive(s) - s->r[X]) / s->r[TAU];
  s->r[GEAR_OUT] = s->r[GEAR];
}

static bool is_input(unsigned r) { return r == U || r == BIAS || r == GEAR || r == TEXT || r == BYTES; }
static bool is_parameter(unsigned r) { return r == GAIN || r == TAU || r == HABIT || r == PERIOD || r == STEADY; }
static bool is_output(unsigned r) {
  return r == Y || r == DIRECT || r == TICKS || r == STOP || r == GEAR_OUT || r == TEXT_OUT || r == BYTES_OUT;
}

static int may_set(model *m, unsigned r) {
  const bool is_continuous_input = r == U || r == BIAS;
  IN(INSTANTIATED | INITIALIZATION | INITIALIZED | INTERMEDIATE);
  if (m->s.mode == INSTANTIATED) REQUIRE(is_parameter(r) || r == X || (VERSION == 3 && is_input(r)));
  if (m->s.mode == INITIALIZATION) REQUIRE(is_parameter(r) || r == X || is_input(r));
  if (m->s.mode & (EVENT | STEP)) REQUIRE(is_input(r) || r == GAIN);
  if (m->s.mode == CONTINUOUS) REQUIRE(is_continuous_input || r == X);
  if (m->s.mode == INTERMEDIATE) REQUIRE(m->required[r]);
  if (m->s.mode == STEP && m->uses_events) REQUIRE(is_continuous_input || r == GAIN);
  if (m->s.mode & (EVENT | STEP)) m->s.set_since_step = !m->exchange;
  if (r == U) m->s.slope = 0;
  return OK;
}

static int may_get(model *m, unsigned r) {
  IN(INITIALIZATION | INITIALIZED | TERMINATED | BROKEN | (VERSION == 3 ? INSTANTIATED : 0));
  if (VERSION == 2 && m->s.mode == INITIALIZATION) REQUIRE(is_output(r) || r == RATE);
  if (m->s.mode == STEP && m->s.set_since_step) {
    const int habit = (int)m->s.r[HABIT];
    REQUIRE(habit != REFUSES);
    if (habit == ABORTS) abort();
    if (habit == FORGETS_OUTPUTS) m->s.r[DIRECT] = m->s.r[Y] = 0;
    if (habit == KEEPS_OUTPUTS || habit == FORGETS_OUTPUTS) return OK;
    if (habit == IS_DISTURBED) m->s.r[X]++;
  }
  compute(&m->s);
  return OK;
}

#if VERSION == 2
#define NAMED(name) fmi2##name
#define EITHER(old, new) fmi2##old
#define SIZE
typedef int boolean;
#else
#define NAMED(name) fmi3##name
#define EITHER(old, new) fmi3##new
#define SIZE , size_t size
typedef bool boolean;
#endif
#define EACH(check)                    \
  for (size_t i = 0; i < n; i++)       \
    if (check(m, r[i])) return ERROR; \
    else
#define ACCESS(old, new, type)                                                                   \
  API int EITHER(Get##old, Get##new)(model * m, const unsigned *r, size_t n, type *out SIZE) {   \
    EACH(may_get) out[i] = (type)m->s.r[r[i]];                                                   \
    return OK;                                                                                   \
  }                                                                                              \
  API int EITHER(Set##old, Set##new)(model * m, const unsigned *r, size_t n, type *given SIZE) { \
    EACH(may_set) m->s.r[r[i]] = given[i];                                                       \
    return OK;                                                                                   \
  }
ACCESS(Real, Float64, double)
ACCESS(Integer, Int32, int32_t)

API int NAMED(SetString)(model *m, const unsigned *r, size_t n, const char **given SIZE) {
  EACH(may_set) snprintf(m->s.text, MAX_TEXT, "%s", given[i]);
  return OK;
}

/* The text that it was given, and a mark for each gear. It lasts only until the next call. */
API int NAMED(GetString)(model *m, const unsigned *r, size_t n, const char **out SIZE) {
  EACH(may_get) {
    snprintf(m->shown, sizeof m->shown, "%s%.*s", m->s.text, r[i] == TEXT_OUT ? (int)m->s.r[GEAR] : 0, "+++++");
    out[i] = m->shown;
  }
  return OK;
}

API int NAMED(SetDebugLogging)(model *m, boolean on, size_t n, const char **names) {
  IN(ALWAYS);
  for (int status = OK; status <= ERROR; status++) {
    if (!n) m->logs[status] = on;
    for (size_t i = 0; i < n; i++)
      if (!strcmp(names[i], categories[status])) m->logs[status] = on;
  }
  return OK;
}

static int set_up(model *m, double start, bool has_stop, double stop) {
  IN(INSTANTIATED);
  REQUIRE(has_stop);
  m->s.time = m->s.earliest = m->s.completed = start;
  m->s.r[STOP] = stop;
  m->s.has_experiment = true;
  return OK;
}

API int NAMED(ExitInitializationMode)(model *m) {
  IN(INITIALIZATION);
  compute(&m->s);
  m->s.mode = m->exchange || m->uses_events ? EVENT : STEP;
  return say(m, OK, "initialized");
}

API int NAMED(Terminate)(model *m) {
  IN(INITIALIZED);
  m->s.mode = TERMINATED;
  return OK;
}

API void NAMED(FreeInstance)(model *m) { free(m); }

API int EITHER(GetFMUstate, GetFMUState)(model *m, state **saved) {
  IN(ALWAYS);
  if (!*saved) *saved = malloc(sizeof(state));
  **saved = m->s;
  return OK;
}

API int EITHER(SetFMUstate, SetFMUState)(model *m, state *saved) {
  IN(ALWAYS);
  REQUIRE(saved->time >= m->no_return_before - 1e-12);
  m->s = *saved;
  return OK;
}

API int EITHER(FreeFMUstate, FreeFMUState)(model *m, state **saved) {
  free(*saved);
  *saved = NULL;
  return OK;
}

API int NAMED(EnterEventMode)(model *m) {
  IN(CONTINUOUS | (m->uses_events ? STEP : 0));
  m->s.mode = EVENT;
  m->s.earliest = m->s.time;
  m->s.updated = false;
  return OK;
}

static int update(model *m, boolean *timed, double *next) {
  IN(EVENT);
  if (m->s.r[PERIOD] && m->s.time >= next_tick(&m->s)) m->s.r[TICKS]++;
  *timed = m->s.r[PERIOD] > 0;
  *next = next_tick(&m->s);
  m->s.updated = true;
  return OK;
}

static int leave_event_mode(model *m, int mode) {
  IN(EVENT);
  REQUIRE(m->s.updated && m->exchange == (mode == CONTINUOUS));
  m->s.mode = mode;
  return OK;
}

static int may_reach(model *m, double time) {
  REQUIRE(time <= m->s.r[STOP]);
  if (m->s.r[PERIOD] && (m->exchange || m->uses_events)) REQUIRE(time <= next_tick(&m->s) + 1e-12);
  return OK;
}

static int step(model *m, double time, double length, bool final) {
  state *s = &m->s;
  IN(STEP);
  REQUIRE(length > 0 && fabs(time - s->time) < 1e-9);
  if (may_reach(m, time + length)) return ERROR;
  if (s->r[HABIT] == FAILS) return say(m, ERROR, "the pump ran dry");
  if (final) m->no_return_before = time;
  const double part = length / SUBSTEPS, u = s->r[U];
  for (int i = 0; i < SUBSTEPS; i++) {
    if (s->slope) s->r[U] = u + s->slope * (i + 0.5) * part;
    if (m->update) {
      bool early = false;
      double early_time = 0;
      s->mode = INTERMEDIATE;
      m->update(m->environment, time + (i + 0.5) * part, true, false, true, false, &early, &early_time);
      if (s->mode == BROKEN) return ERROR;
      s->mode = STEP;
    }
    s->r[X] = drive(s) + (s->r[X] - drive(s)) * exp(-part / s->r[TAU]);
  }
  if (s->slope) s->r[U] = u + s->slope * length;
  s->time = time + length;
  s->set_since_step = false;
  return s->r[HABIT] == WARNS ? say(m, WARNING, "the oil is hot") : OK;
}

API int NAMED(EnterContinuousTimeMode)(model *m) { return leave_event_mode(m, CONTINUOUS); }

API int NAMED(SetTime)(model *m, double time) {
  IN(CONTINUOUS);
  REQUIRE(time >= m->s.earliest);
  m->s.time = time;
  return may_reach(m, time);
}

API int NAMED(SetContinuousStates)(model *m, const double *x, size_t n) {
  IN(CONTINUOUS);
  REQUIRE(n == 1);
  m->s.r[X] = *x;
  return OK;
}

static int get_one(model *m, int reference, double *out, size_t n) {
  IN(INITIALIZATION | EVENT | CONTINUOUS | TERMINATED | BROKEN);
  REQUIRE(m->exchange && n == 1);
  compute(&m->s);
  *out = m->s.r[reference];
  return OK;
}

API int NAMED(GetContinuousStates)(model *m, double *x, size_t n) { return get_one(m, X, x, n); }
API int EITHER(GetDerivatives, GetContinuousStateDerivatives)(model *m, double *rates, size_t n) {
  return get_one(m, RATE, rates, n);
}

API int NAMED(CompletedIntegratorStep)(model *m, boolean final, boolean *event, boolean *terminate) {
  IN(CONTINUOUS);
  if (final) m->no_return_before = m->s.time;
  m->s.earliest = fmax(m->s.earliest, m->s.completed);
  m->s.completed = m->s.time;
  *event = *terminate = false;
  return OK;
}

#if VERSION == 2
API model *fmi2Instantiate(void *name, int type, void *guid, void *resources, void **functions, int visible, int logging) {
  return create(type == 0, logging, functions[4], functions[0]);
}

API int fmi2SetupExperiment(model *m, int has_tolerance, double tolerance, double start, int has_stop, double stop) {
  m->s.r[GAIN] = m->s.r[TAU] = 1;
  m->s.r[X] = 0;
  return set_up(m, start, has_stop, stop);
}

API int fmi2EnterInitializationMode(model *m) {
  IN(INSTANTIATED);
  REQUIRE(m->s.has_experiment);
  m->s.mode = INITIALIZATION;
  return OK;
}

API int fmi2NewDiscreteStates(model *m, struct { int again, terminate, nominals, states, timed; double next; } *info) {
  memset(info, 0, sizeof *info);
  return update(m, &info->timed, &info->next);
}

API int fmi2SetRealInputDerivatives(model *m, const unsigned *r, size_t n, const int *orders, const double *values) {
  IN(INSTANTIATED | INITIALIZATION | STEP);
  for (size_t i = 0; i < n; i++) {
    REQUIRE(!m->exchange && (r[i] == U || r[i] == BIAS) && orders[i] == 1);
    if (r[i] == U) m->s.slope = values[i];
  }
  return OK;
}

API int fmi2DoStep(model *m, double time, double length, int final) { return step(m, time, length, final); }
#else
API model *fmi3InstantiateModelExchange(void *name, void *token, void *resources, bool visible, bool logging,
                                        void *environment, void *logger) {
  return create(true, logging, environment, logger);
}

API model *fmi3InstantiateCoSimulation(void *name, void *token, void *resources, bool visible, bool logging, bool events,
                                       bool early, const unsigned *required, size_t count, void *environment,
                                       void *logger, updater *update) {
  for (size_t i = 0; i < count; i++)
    if (required[i] != U) return NULL; /* No other is flagged. */
  model *m = create(false, logging, environment, logger);
  m->uses_events = events;
  m->update = update;
  m->required[U] = count > 0;
  return m;
}

API int fmi3EnterInitializationMode(model *m, bool has_tolerance, double tolerance, double start, bool has_stop,
                                    double stop) {
  if (set_up(m, start, has_stop, stop)) return ERROR;
  m->s.mode = INITIALIZATION;
  return OK;
}

API int fmi3UpdateDiscreteStates(model *m, bool *again, bool *terminate, bool *nominals, bool *states, bool *timed,
                                 double *next) {
  *again = *terminate = *nominals = *states = false;
  return update(m, timed, next);
}

API int fmi3EnterStepMode(model *m) { return leave_event_mode(m, STEP); }

API int fmi3DoStep(model *m, double time, double length, bool final, bool *event, bool *terminate, bool *early,
                   double *reached) {
  *event = *terminate = *early = false;
  *reached = time + length;
  return step(m, time, length, final);
}

API int fmi3SetBinary(model *m, const unsigned *r, size_t n, const size_t *sizes, const char **given, size_t size) {
  EACH(may_set) memcpy(m->s.bytes, given[i], m->s.byte_count = sizes[i] < MAX_TEXT ? sizes[i] : MAX_TEXT);
  return OK;
}

/* The bytes that it was given, and then the gear. */
API int fmi3GetBinary(model *m, const unsigned *r, size_t n, size_t *sizes, const char **out, size_t size) {
  EACH(may_get) {
    memcpy(m->shown, m->s.bytes, m->s.byte_count);
    m->shown[m->s.byte_count] = (char)m->s.r[GEAR];
    sizes[i] = m->s.byte_count + (r[i] == BYTES_OUT);
    out[i] = m->shown;
  }
  return OK;
}
#endif
