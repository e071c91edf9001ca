#include "core.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MODEL cosim_generated
#define TABLES fmu_generated
#define TRIM_TOLERANCE 1e-4
#define TOKEN_SIZE 40

enum { INSTANTIATED, INITIALIZING, RUNNING, TERMINATED };

static int say(const fmu *f, int status, const char *message) {
  if (f && f->importer.logger)
    f->importer.log(f, status, status == FMU_ERROR ? "logStatusError" : "logStatusWarning", message);
  return status;
}

int fmu_fail(const fmu *f, const char *format, ...) {
  char message[1024];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  return say(f, FMU_ERROR, message);
}

static const char *name_at(int area, int place) {
  for (int i = 0; i < TABLES.variable_count; i++)
    if (TABLES.variables[i].area == area && TABLES.variables[i].place == place) return TABLES.variables[i].name;
  return "a start condition";
}

static size_t memory_size(void) {
  return sizeof(fmu_memory) + (TABLES.parameter_count + 3 * (size_t)TABLES.input_count) * sizeof(double);
}

fmu *fmu_new(const char *name, const char *token, const char *resources, fmu_importer importer) {
  fmu *f = calloc(1, sizeof *f + strlen(name ? name : "") + 1);
  if (!f) return NULL;
  f->importer = importer;
  f->model = MODEL;
#ifdef FMU_HAS_AVX2_PATH
  fmu_choose_path(&f->model);
#endif
  strcpy(f->name, name ? name : "");
  if (!token || strcmp(token, TABLES.token)) {
    fmu_fail(f, "The model description does not belong to this binary.");
  } else if (TABLES.table_size && !(f->tables = fmu_read_tables(resources, importer.version == 2, TABLES.table_size))) {
    fmu_fail(f, "Cannot read tables.bin in the resources at \"%s\".", resources ? resources : "");
  } else {
    const size_t knowns = 1 + MODEL.states + MODEL.sampled + MODEL.inputs, unknowns = MODEL.states + MODEL.outputs;
    f->solver = cosim_solver_new(&f->model, f->tables, TABLES.integrator, TABLES.parameters[FMU_SUBSTEP].start);
    f->memory = malloc(memory_size());
    f->seed = calloc(knowns + unknowns + MODEL.states + 2 * TABLES.input_count + MODEL.watches, sizeof(double));
    if (f->solver && f->memory && f->seed) {
      f->change = f->seed + knowns;
      f->areas[FMU_RATE] = f->change + unknowns;
      f->earlier = f->areas[FMU_RATE] + MODEL.states;
      f->logged = f->earlier + 2 * TABLES.input_count;
      f->areas[FMU_TIME] = &f->memory->time;
      f->areas[FMU_PARAMETER] = f->memory->values;
      f->areas[FMU_INPUT] = f->memory->values + TABLES.parameter_count;
      f->areas[FMU_OUTPUT] = f->solver->unit.y;
      f->areas[FMU_STATE] = f->solver->v + 1;
      fmu_reset(f);
      return f;
    }
    fmu_fail(f, "There is not enough memory.");
  }
  fmu_free(f);
  return NULL;
}

void fmu_free(fmu *f) {
  if (!f) return;
  if (f->solver) cosim_solver_free(f->solver);
  free(f->memory), free(f->seed), free(f->tables), free(f);
}

int fmu_reset(fmu *f) {
  memset(f->memory, 0, memory_size());
  memset(f->solver->memory, 0, f->solver->size * sizeof(double));
  for (int i = 0; i < TABLES.parameter_count; i++) f->areas[FMU_PARAMETER][i] = TABLES.parameters[i].start;
  memcpy(f->areas[FMU_INPUT], TABLES.input_starts, TABLES.input_count * sizeof(double));
  return FMU_OK;
}

static void outdate(fmu *f) { f->memory->has_outputs = f->memory->has_rates = 0; }

static void pass_inputs(fmu *f) {
  if (f->memory->has_inputs) return;
  cosim_unit *unit = &f->solver->unit;
  unit->order = f->memory->order;
  for (int order = 0; order <= unit->order; order++) {
    const double *from = f->areas[FMU_INPUT] + order * TABLES.input_count;
    double *to = unit->u + order * MODEL.inputs;
    for (int i = 0; i < MODEL.inputs; i++) to[i] = from[TABLES.feeds[i]];
  }
  f->memory->has_inputs = 1;
}

static void pass_parameters(fmu *f) {
  cosim_solver *s = f->solver;
  const double *parameters = f->areas[FMU_PARAMETER];
  memcpy(s->k, TABLES.constants, MODEL.parameters * sizeof(double));
  for (const fmu_binding *b = TABLES.bindings; b < TABLES.bindings + TABLES.binding_count; b++)
    if (parameters[b->parameter] != TABLES.parameters[b->parameter].start) s->k[b->constant] = parameters[b->parameter];
  s->substep = parameters[FMU_SUBSTEP];
  cosim_solver_prepare(s);
  f->memory->tuned = 0;
}

/* Hand the parameters to the model, and find its first state. */
static int start(fmu *f) {
  cosim_solver *s = f->solver;
  const double *parameters = f->areas[FMU_PARAMETER];
  pass_parameters(f);
  memcpy(s->v + 1, parameters + FMU_STARTS, (MODEL.states + MODEL.sampled) * sizeof(double));
  pass_inputs(f);
  cosim_solver_begin(s, f->memory->time);
  memcpy(f->logged, s->events, MODEL.watches * sizeof(double));
  f->memory->started = 1;
  outdate(f);
  const double left = parameters[FMU_TRIM] ? cosim_solver_trim(s) : 0;
  if (left < TRIM_TOLERANCE || s->drifting) return FMU_OK;
  char message[1024];
  snprintf(message, sizeof message, "There is no equilibrium at the start: %s is off by %.3g.",
           name_at(FMU_RATE, s->culprit), left);
  return say(f, FMU_WARNING, message);
}

static int solver_failure(const fmu *f) {
  if (f->solver->unsolved >= 0)
    return fmu_fail(f, "An algebraic loop has no solution: %.3g is left.", f->solver->residual);
  return fmu_fail(f, "The state %s diverged. Try a smaller simulation.substep.",
                  name_at(FMU_STATE, f->solver->culprit));
}

/* Bring an area up to date. */
static int refresh(fmu *f, int area) {
  fmu_memory *m = f->memory;
  if (area < FMU_OUTPUT) return FMU_OK;
  const int status = m->started ? FMU_OK : start(f);
  if (m->tuned) pass_parameters(f);
  cosim_solver *s = f->solver;
  if (area == FMU_OUTPUT && !m->has_outputs) {
    pass_inputs(f);
    if (s->unit.evaluate(&s->unit, m->time) == COSIM_FAILED) return solver_failure(f);
    m->has_outputs = 1;
  } else if (area == FMU_RATE && !m->has_rates) {
    pass_inputs(f);
    s->v[0] = m->time;
    cosim_solver_rates(s, f->areas[FMU_RATE]);
    m->has_rates = 1;
  }
  return status;
}

int fmu_set_time(fmu *f, double time) {
  if (!isfinite(time)) return fmu_fail(f, "The time must be finite.");
  if (f->memory->mode < RUNNING && time != f->memory->time) f->memory->started = 0;
  f->memory->time = time;
  outdate(f);
  return FMU_OK;
}

static int change_mode(fmu *f, int from, int to) {
  static const char *const names[] = {"just instantiated", "being initialized", "running", "terminated"};
  if (f->memory->mode != from)
    return fmu_fail(f, "This call is not allowed while the FMU is %s.", names[f->memory->mode]);
  f->memory->mode = to;
  return FMU_OK;
}

int fmu_enter_initialization(fmu *f) { return change_mode(f, INSTANTIATED, INITIALIZING); }

int fmu_exit_initialization(fmu *f) {
  return change_mode(f, INITIALIZING, RUNNING) ? FMU_ERROR : refresh(f, FMU_STATE);
}

int fmu_terminate(fmu *f) { return change_mode(f, RUNNING, TERMINATED); }

/* The variable behind a reference. It has `*entries` values, which must fit into `room`. */
static inline const fmu_variable *find(const fmu *f, unsigned reference, int type, size_t room, int *entries) {
  if (reference >= (unsigned)TABLES.variable_count || TABLES.variables[reference].type != type)
    return fmu_fail(f, "No variable of this type has the value reference %u.", reference), NULL;
  const fmu_variable *v = TABLES.variables + reference;
  *entries = f->importer.version == 2 ? 1 : v->size;
  if ((size_t)*entries > room) return fmu_fail(f, "There are too few values for %s.", v->name), NULL;
  return v;
}

/* The first of them, if the references are to reals that lie side by side, as is usual. */
static inline const fmu_variable *find_run(const fmu *f, int type, const unsigned *references, size_t count,
                                           size_t size) {
  if (type != FMU_REAL || !count || references[0] >= (unsigned)TABLES.variable_count) return NULL;
  const fmu_variable *first = TABLES.variables + references[0];
  if (size > (size_t)first->run) return NULL;
  const int has_arrays = f->importer.version == 3;
  /* Gaps are judged at the end. Else the compiler makes each look into the table wait for the one before. */
  size_t taken = 0, gaps = 0;
  for (size_t i = 0; i < count; i++) {
    const size_t place = references[i] - references[0];
    if (place >= size) return NULL;
    gaps |= place ^ taken;
    taken = place + (has_arrays ? first[place].size : 1);
  }
  return !gaps && taken == size ? first : NULL;
}

int fmu_get(fmu *f, int type, const unsigned *references, size_t count, void *values, size_t size) {
  int status = FMU_OK, entries, fresh = -1;
  const fmu_variable *first = find_run(f, type, references, count, size);
  if (first) {
    if ((status = refresh(f, first->area)) != FMU_ERROR)
      memcpy(values, f->areas[(int)first->area] + first->place, size * sizeof(double));
    return status;
  }
  for (size_t i = 0, n = 0; i < count; i++) {
    const fmu_variable *v = find(f, references[i], type, size - n, &entries);
    if (!v) return FMU_ERROR;
    if (v->area != fresh) {
      const int outcome = refresh(f, fresh = v->area);
      if ((status = MAX(status, outcome)) == FMU_ERROR) return status;
    }
    for (const double *from = f->areas[(int)v->area] + v->place; entries--; from++, n++) {
      if (type == FMU_REAL) ((double *)values)[n] = *from;
      else if (type == FMU_INTEGER) ((int *)values)[n] = (int)round(MIN(MAX(*from, -2147483647), 2147483647));
      else if (f->importer.version == 2) ((int *)values)[n] = *from != 0;
      else ((bool *)values)[n] = *from != 0;
    }
  }
  return status;
}

/* What must hold before anything but an input is set, and what follows from it. */
static int admit(fmu *f, const fmu_variable *v, double value) {
  if (v->area == FMU_STATE && f->memory->mode == RUNNING) return cosim_solver_prepare(f->solver), FMU_OK;
  if (v->area != FMU_PARAMETER) return fmu_fail(f, "%s cannot be set.", v->name);
  const fmu_parameter *p = TABLES.parameters + v->place;
  const int tunes = f->memory->mode >= RUNNING && value != f->areas[FMU_PARAMETER][v->place];
  if (tunes && !p->tunable) return fmu_fail(f, "%s cannot be set after initialization.", v->name);
  if (!(isfinite(value) && value >= p->min && value <= p->max))
    return fmu_fail(f, "%s = %g is out of range.", v->name, value);
  f->memory->started = f->memory->mode >= RUNNING;
  f->memory->tuned |= tunes;
  return FMU_OK;
}

int fmu_set(fmu *f, int type, const unsigned *references, size_t count, const void *values, size_t size) {
  fmu_memory *m = f->memory;
  const int trimming = m->mode < RUNNING && f->areas[FMU_PARAMETER][FMU_TRIM];
  int entries;
  outdate(f);
  m->has_inputs = 0;
  const fmu_variable *first = find_run(f, type, references, count, size);
  if (first && first->area == FMU_INPUT && !trimming)
    return memcpy(f->areas[FMU_INPUT] + first->place, values, size * sizeof(double)), FMU_OK;
  for (size_t i = 0, n = 0; i < count; i++) {
    const fmu_variable *v = find(f, references[i], type, size - n, &entries);
    if (!v) return FMU_ERROR;
    for (; entries--; v++, n++) {
      double *to = f->areas[(int)v->area] + v->place;
      const double value = type == FMU_REAL           ? ((const double *)values)[n]
                           : type == FMU_INTEGER      ? ((const int *)values)[n]
                           : f->importer.version == 2 ? ((const int *)values)[n] != 0
                                                      : ((const bool *)values)[n];
      if (v->area != FMU_INPUT && admit(f, v, value)) return FMU_ERROR;
      if (trimming && value != *to) m->started = 0;
      *to = value;
    }
  }
  return FMU_OK;
}

int fmu_set_input_derivative(fmu *f, unsigned reference, int order, double value) {
  int entries;
  const fmu_variable *v = find(f, reference, FMU_REAL, 1, &entries);
  if (!v) return FMU_ERROR;
  if (v->area != FMU_INPUT || order < 1) return fmu_fail(f, "%s takes no derivative of order %d.", v->name, order);
  if (order > 2) return say(f, FMU_WARNING, "Input derivatives above the second are ignored.");
  f->areas[FMU_INPUT][order * TABLES.input_count + v->place] = value;
  f->memory->order = 2, f->memory->has_inputs = 0;
  return FMU_OK;
}

int fmu_differentiate(fmu *f, const unsigned *unknowns, size_t unknown_count, const unsigned *knowns,
                      size_t known_count, const double *seed, size_t seed_size, double *change, size_t change_size) {
  const int first_input = 1 + MODEL.states + MODEL.sampled, status = refresh(f, FMU_OUTPUT);
  int entries;
  if (status == FMU_ERROR) return status;
  memset(f->seed, 0, (first_input + MODEL.inputs) * sizeof(double));
  for (size_t i = 0, n = 0; i < known_count; i++) {
    const fmu_variable *v = find(f, knowns[i], FMU_REAL, seed_size - n, &entries);
    if (!v) return FMU_ERROR;
    for (; entries--; v++, n++) {
      if (v->area == FMU_TIME) f->seed[0] += seed[n];
      else if (v->area == FMU_STATE) f->seed[1 + v->place] += seed[n];
      else if (v->area != FMU_INPUT) return fmu_fail(f, "There are no derivatives with respect to %s.", v->name);
      else
        for (int j = 0; j < MODEL.inputs; j++) f->seed[first_input + j] += TABLES.feeds[j] == v->place ? seed[n] : 0;
    }
  }
  cosim_solver_tangent(f->solver, f->seed, f->change);
  for (size_t i = 0, n = 0; i < unknown_count; i++) {
    const fmu_variable *v = find(f, unknowns[i], FMU_REAL, change_size - n, &entries);
    if (!v) return FMU_ERROR;
    if (v->area < FMU_OUTPUT) return fmu_fail(f, "There are no derivatives of %s.", v->name);
    const double *from = v->area == FMU_STATE ? f->seed + 1 : f->change + (v->area == FMU_OUTPUT ? MODEL.states : 0);
    memcpy(change + n, from + v->place, entries * sizeof(double));
    n += entries;
  }
  return status;
}

/* Log each new event as a warning. The step is not the worse for it, so its status stays. */
static void log_events(fmu *f) {
  const double *times = f->solver->events;
  for (int i = 0; i < MODEL.watches; i++) {
    if (times[i] == f->logged[i] || isinf(times[i])) continue;
    f->logged[i] = times[i];
    char message[1024];
    snprintf(message, sizeof message, "%s at t = %.13g s: %s", TABLES.events[2 * i], times[i], TABLES.events[2 * i + 1]);
    say(f, FMU_WARNING, message);
  }
}

/* Integrate, and leave the inputs where their derivatives have taken them. */
static int advance(fmu *f, double time, double h) {
  cosim_solver *s = f->solver;
  pass_inputs(f);
  outdate(f);
  const int status = s->unit.step(&s->unit, time, h);
  log_events(f);
  if (status == COSIM_FAILED) return solver_failure(f);
  f->memory->time = time + h;
  if (f->memory->order) {
    double *u = f->areas[FMU_INPUT], *slope = u + TABLES.input_count, *bend = slope + TABLES.input_count;
    for (int i = 0; i < TABLES.input_count; i++) u[i] += h * (slope[i] + h / 2 * bend[i]), slope[i] += h * bend[i];
    f->memory->has_inputs = 0;
  }
  return FMU_OK;
}

/* Lay a parabola through the inputs at the start, and those that the importer gives for the middle and the end. */
static void fit_inputs(fmu *f, double time, double h) {
  const int n = TABLES.input_count;
  double *u = f->areas[FMU_INPUT], *first = f->earlier, *middle = first + n;
  const int was_held = !f->memory->order;
  pass_inputs(f);
  memcpy(first, u, n * sizeof(double));
  f->importer.ask_inputs(f, time + h / 2);
  memcpy(middle, u, n * sizeof(double));
  f->importer.ask_inputs(f, time + h);
  if (was_held && f->memory->has_inputs) return; /* The importer has set nothing. */
  f->memory->order = f->memory->has_inputs = 0;
  for (int i = 0; i < n; i++) {
    const double half = middle[i] - first[i], whole = u[i] - first[i];
    if (half || whole) f->memory->order = 2;
    u[i] = first[i], u[n + i] = (4 * half - whole) / h, u[2 * n + i] = 4 * (whole - 2 * half) / (h * h);
  }
}

int fmu_step(fmu *f, double time, double step) {
  if (f->memory->mode != RUNNING) return change_mode(f, RUNNING, RUNNING);
  if (!(step >= 0) || !isfinite(time + step)) return fmu_fail(f, "Cannot take a step of %g s from %g s.", step, time);
  if (step == 0) return FMU_OK;
  if (f->memory->tuned) pass_parameters(f);
  f->solver->substep = f->areas[FMU_PARAMETER][FMU_SUBSTEP];
  if (!f->importer.ask_inputs || !TABLES.input_count) return advance(f, time, step);
  const double count = MAX(ceil(step / f->solver->substep - 1e-6), 1), h = step / count;
  for (double i = 0; i < count; i++) {
    fit_inputs(f, time + i * h, h);
    if (advance(f, time + i * h, h)) return FMU_ERROR;
  }
  f->memory->time = time + step;
  return FMU_OK;
}

static int check_states(fmu *f, size_t size) {
  return size == (size_t)MODEL.states ? FMU_OK : fmu_fail(f, "There are %d continuous states.", MODEL.states);
}

int fmu_get_vector(fmu *f, int area, double *values, size_t size) {
  const int status = check_states(f, size) ? FMU_ERROR : refresh(f, area);
  if (status != FMU_ERROR && size) memcpy(values, f->areas[area], size * sizeof(double));
  return status;
}

int fmu_set_states(fmu *f, const double *values, size_t size) {
  if (check_states(f, size)) return FMU_ERROR;
  if (size) memcpy(f->areas[FMU_STATE], values, size * sizeof(double));
  outdate(f);
  return FMU_OK;
}

int fmu_sample(fmu *f, double *next) {
  cosim_solver *s = f->solver;
  *next = INFINITY;
  if (change_mode(f, RUNNING, RUNNING) || refresh(f, FMU_OUTPUT)) return FMU_ERROR;
  cosim_solver_sample(s);
  outdate(f);
  for (int c = 0; c < MODEL.clocks; c++) *next = MIN(*next, s->progress->start + s->ticks[c] * s->periods[c]);
  return FMU_OK;
}

/* A state is the token, the FMU's memory and the solver's. */
size_t fmu_state_size(const fmu *f) { return TOKEN_SIZE + memory_size() + f->solver->size * sizeof(double); }

int fmu_save(fmu *f, void **state) {
  if (!*state && !(*state = malloc(fmu_state_size(f)))) return fmu_fail(f, "There is not enough memory.");
  char *bytes = *state;
  memset(bytes, 0, TOKEN_SIZE);
  memcpy(bytes, TABLES.token, strlen(TABLES.token));
  memcpy(bytes + TOKEN_SIZE, f->memory, memory_size());
  memcpy(bytes + TOKEN_SIZE + memory_size(), f->solver->memory, f->solver->size * sizeof(double));
  return FMU_OK;
}

int fmu_restore(fmu *f, const void *state) {
  const char *bytes = state;
  if (!bytes) return fmu_fail(f, "There is no state to restore.");
  memcpy(f->memory, bytes + TOKEN_SIZE, memory_size());
  memcpy(f->solver->memory, bytes + TOKEN_SIZE + memory_size(), f->solver->size * sizeof(double));
  f->memory->has_inputs = f->memory->has_rates = 0;
  return FMU_OK;
}

int fmu_serialize(fmu *f, const void *state, void *bytes, size_t size) {
  if (!state || size < fmu_state_size(f)) return fmu_fail(f, "The state does not fit into the buffer.");
  memcpy(bytes, state, fmu_state_size(f));
  return FMU_OK;
}

int fmu_deserialize(fmu *f, const void *bytes, size_t size, void **state) {
  if (size < fmu_state_size(f) || strncmp(bytes, TABLES.token, TOKEN_SIZE))
    return fmu_fail(f, "These bytes are not a state of this FMU.");
  if (!(*state = malloc(fmu_state_size(f)))) return fmu_fail(f, "There is not enough memory.");
  memcpy(*state, bytes, fmu_state_size(f));
  return FMU_OK;
}
