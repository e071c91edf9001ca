/* FMI 2.0 over core.h. */
#include <stdlib.h>

#include "core.h"
#include "fmi2Functions.h"

typedef const fmi2ValueReference References[];

static void log_message(const fmu *f, int status, const char *category, const char *message) {
  /* The message is a format, in which # is special too. Some importers print it with no arguments. */
  char text[2048], *end = text;
  for (; *message && end < text + sizeof text - 2; *end++ = *message++)
    if (*message == '%' || *message == '#') *end++ = *message;
  *end = 0;
  ((fmi2CallbackLogger)f->importer.logger)(f->importer.environment, f->name, status, category, text);
}

static fmi2Status unsupported(fmi2Component c, const char *name) { return fmu_fail(c, "%s is not supported.", name); }

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String categories[]) {
  return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
  fmu_importer importer = {.log = log_message, .version = 2};
  if (callbacks)
    importer.environment = callbacks->componentEnvironment, importer.logger = (void (*)(void))callbacks->logger;
  return fmu_new(name, guid, resources, importer);
}

void fmi2FreeInstance(fmi2Component c) { fmu_free(c); }

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop) {
  return fmu_set_time(c, start);
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return fmu_enter_initialization(c); }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return fmu_exit_initialization(c); }
fmi2Status fmi2Terminate(fmi2Component c) { return fmu_terminate(c); }
fmi2Status fmi2Reset(fmi2Component c) { return fmu_reset(c); }

#define ACCESS(Type, type)                                                                       \
  fmi2Status fmi2Get##Type(fmi2Component c, References r, size_t n, fmi2##Type values[]) {       \
    return fmu_get(c, type, r, n, values, n);                                                    \
  }                                                                                              \
  fmi2Status fmi2Set##Type(fmi2Component c, References r, size_t n, const fmi2##Type values[]) { \
    return fmu_set(c, type, r, n, values, n);                                                    \
  }
ACCESS(Real, FMU_REAL)
ACCESS(Integer, FMU_INTEGER)
ACCESS(Boolean, FMU_BOOLEAN)
ACCESS(String, FMU_OTHER)

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) { return fmu_save(c, state); }
fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) { return fmu_restore(c, state); }

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
  if (state) free(*state), *state = NULL;
  return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
  *size = fmu_state_size(c);
  return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size) {
  return fmu_serialize(c, state, bytes, size);
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state) {
  return fmu_deserialize(c, bytes, size, state);
}

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, References unknowns, size_t unknown_count, References knowns,
                                        size_t known_count, const fmi2Real seed[], fmi2Real change[]) {
  return fmu_differentiate(c, unknowns, unknown_count, knowns, known_count, seed, known_count, change, unknown_count);
}

/* Model Exchange */

fmi2Status fmi2EnterEventMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) { return fmi2OK; }

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
  double next;
  const int status = fmu_sample(c, &next);
  *info = (fmi2EventInfo){.nextEventTimeDefined = next < INFINITY, .nextEventTime = next < INFINITY ? next : 0};
  return status;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean final, fmi2Boolean *event, fmi2Boolean *terminate) {
  *event = *terminate = fmi2False;
  return fmi2OK;
}

fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) { return fmu_set_time(c, time); }
fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t n) { return fmu_set_states(c, x, n); }
fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t n) {
  return fmu_get_vector(c, FMU_STATE, x, n);
}
fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real rates[], size_t n) {
  return fmu_get_vector(c, FMU_RATE, rates, n);
}
fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real indicators[], size_t n) { return fmi2OK; }

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[], size_t n) {
  while (n--) nominals[n] = 1;
  return fmi2OK;
}

/* Co-Simulation */

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, References r, size_t n, const fmi2Integer orders[],
                                       const fmi2Real values[]) {
  int worst = FMU_OK;
  for (size_t i = 0; i < n && worst != FMU_ERROR; i++) {
    const int status = fmu_set_input_derivative(c, r[i], orders[i], values[i]);
    worst = MAX(worst, status);
  }
  return worst;
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, References r, size_t n, const fmi2Integer orders[],
                                        fmi2Real values[]) {
  return unsupported(c, __func__);
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean final) {
  return fmu_step(c, time, step);
}
fmi2Status fmi2CancelStep(fmi2Component c) { return unsupported(c, __func__); }

fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value) { return fmi2Discard; }
fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value) { return fmi2Discard; }
fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value) { return fmi2Discard; }

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
  *value = ((fmu *)c)->memory->time;
  return kind == fmi2LastSuccessfulTime ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
  *value = fmi2False;
  return kind == fmi2Terminated ? fmi2OK : fmi2Discard;
}
