/* FMI 3.0 over core.h. */
#include <stdlib.h>

#include "core.h"
#include "fmi3Functions.h"

typedef const fmi3ValueReference References[];

static void log_message(const fmu *f, int status, const char *category, const char *message) {
  ((fmi3LogMessageCallback)f->importer.logger)(f->importer.environment, status, category, message);
}

/* FMI 3 has no input derivatives. Intermediate Update Mode takes their place. */
static void ask_inputs(const fmu *f, double time) {
  fmi3Boolean early = fmi3False;
  fmi3Float64 early_time = time;
  ((fmi3IntermediateUpdateCallback)f->importer.updater)(f->importer.environment, time, fmi3True, fmi3False, fmi3False,
                                                        fmi3False, &early, &early_time);
}

const char *fmi3GetVersion(void) { return fmi3Version; }
fmi3Status fmi3SetDebugLogging(fmi3Instance c, fmi3Boolean on, size_t count, const fmi3String categories[]) {
  return fmi3OK;
}

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
                                         fmi3Boolean logging, fmi3Boolean events, fmi3Boolean early,
                                         References required, size_t count, fmi3InstanceEnvironment environment,
                                         fmi3LogMessageCallback logger, fmi3IntermediateUpdateCallback updater) {
  return fmu_new(name, token, resources,
                 (fmu_importer){environment, (void (*)(void))logger, (void (*)(void))updater, log_message,
                                updater ? ask_inputs : NULL, 3});
}

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
                                          fmi3Boolean logging, fmi3InstanceEnvironment environment,
                                          fmi3LogMessageCallback logger) {
  return fmu_new(name, token, resources,
                 (fmu_importer){environment, (void (*)(void))logger, NULL, log_message, NULL, 3});
}

fmi3Instance fmi3InstantiateScheduledExecution(fmi3String name, fmi3String token, fmi3String resources,
                                               fmi3Boolean visible, fmi3Boolean logging,
                                               fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
                                               fmi3ClockUpdateCallback update, fmi3LockPreemptionCallback lock,
                                               fmi3UnlockPreemptionCallback unlock) {
  if (logger) logger(environment, fmi3Error, "logStatusError", "Scheduled Execution is not supported.");
  return NULL;
}

void fmi3FreeInstance(fmi3Instance c) { fmu_free(c); }

fmi3Status fmi3EnterInitializationMode(fmi3Instance c, fmi3Boolean has_tolerance, fmi3Float64 tolerance,
                                       fmi3Float64 start, fmi3Boolean has_stop, fmi3Float64 stop) {
  return fmu_enter_initialization(c) ? FMU_ERROR : fmu_set_time(c, start);
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance c) { return fmu_exit_initialization(c); }
fmi3Status fmi3Terminate(fmi3Instance c) { return fmu_terminate(c); }
fmi3Status fmi3Reset(fmi3Instance c) { return fmu_reset(c); }

#define ACCESS(Type, type)                                                                                   \
  fmi3Status fmi3Get##Type(fmi3Instance c, References r, size_t n, fmi3##Type values[], size_t size) {       \
    return fmu_get(c, type, r, n, values, size);                                                             \
  }                                                                                                          \
  fmi3Status fmi3Set##Type(fmi3Instance c, References r, size_t n, const fmi3##Type values[], size_t size) { \
    return fmu_set(c, type, r, n, values, size);                                                             \
  }
ACCESS(Float64, FMU_REAL)
ACCESS(Int32, FMU_INTEGER)
ACCESS(Boolean, FMU_BOOLEAN)
ACCESS(Float32, FMU_OTHER)
ACCESS(Int8, FMU_OTHER)
ACCESS(UInt8, FMU_OTHER)
ACCESS(Int16, FMU_OTHER)
ACCESS(UInt16, FMU_OTHER)
ACCESS(UInt32, FMU_OTHER)
ACCESS(Int64, FMU_OTHER)
ACCESS(UInt64, FMU_OTHER)
ACCESS(String, FMU_OTHER)

fmi3Status fmi3GetFMUState(fmi3Instance c, fmi3FMUState *state) { return fmu_save(c, state); }
fmi3Status fmi3SetFMUState(fmi3Instance c, fmi3FMUState state) { return fmu_restore(c, state); }

fmi3Status fmi3FreeFMUState(fmi3Instance c, fmi3FMUState *state) {
  if (state) free(*state), *state = NULL;
  return fmi3OK;
}

fmi3Status fmi3SerializedFMUStateSize(fmi3Instance c, fmi3FMUState state, size_t *size) {
  *size = fmu_state_size(c);
  return fmi3OK;
}

fmi3Status fmi3SerializeFMUState(fmi3Instance c, fmi3FMUState state, fmi3Byte bytes[], size_t size) {
  return fmu_serialize(c, state, bytes, size);
}

fmi3Status fmi3DeserializeFMUState(fmi3Instance c, const fmi3Byte bytes[], size_t size, fmi3FMUState *state) {
  return fmu_deserialize(c, bytes, size, state);
}

fmi3Status fmi3GetDirectionalDerivative(fmi3Instance c, References unknowns, size_t unknown_count, References knowns,
                                        size_t known_count, const fmi3Float64 seed[], size_t seed_size,
                                        fmi3Float64 change[], size_t change_size) {
  return fmu_differentiate(c, unknowns, unknown_count, knowns, known_count, seed, seed_size, change, change_size);
}

/* Model Exchange */

fmi3Status fmi3EnterEventMode(fmi3Instance c) { return fmi3OK; }
fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance c) { return fmi3OK; }

fmi3Status fmi3UpdateDiscreteStates(fmi3Instance c, fmi3Boolean *again, fmi3Boolean *terminate,
                                    fmi3Boolean *nominals_changed, fmi3Boolean *states_changed, fmi3Boolean *has_next,
                                    fmi3Float64 *next) {
  const int status = fmu_sample(c, next);
  *again = *terminate = *nominals_changed = *states_changed = fmi3False;
  if (!(*has_next = *next < INFINITY)) *next = 0;
  return status;
}

fmi3Status fmi3CompletedIntegratorStep(fmi3Instance c, fmi3Boolean final, fmi3Boolean *event, fmi3Boolean *terminate) {
  *event = *terminate = fmi3False;
  return fmi3OK;
}

fmi3Status fmi3SetTime(fmi3Instance c, fmi3Float64 time) { return fmu_set_time(c, time); }
fmi3Status fmi3SetContinuousStates(fmi3Instance c, const fmi3Float64 x[], size_t n) { return fmu_set_states(c, x, n); }
fmi3Status fmi3GetContinuousStates(fmi3Instance c, fmi3Float64 x[], size_t n) {
  return fmu_get_vector(c, FMU_STATE, x, n);
}

fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance c, fmi3Float64 rates[], size_t n) {
  return fmu_get_vector(c, FMU_RATE, rates, n);
}

fmi3Status fmi3GetEventIndicators(fmi3Instance c, fmi3Float64 indicators[], size_t n) { return fmi3OK; }
fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance c, size_t *count) { return *count = 0, fmi3OK; }
fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance c, size_t *count) {
  return *count = cosim_generated.states, fmi3OK;
}

fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance c, fmi3Float64 nominals[], size_t n) {
  while (n--) nominals[n] = 1;
  return fmi3OK;
}

/* Co-Simulation */

fmi3Status fmi3EnterStepMode(fmi3Instance c) { return fmi3OK; }

fmi3Status fmi3DoStep(fmi3Instance c, fmi3Float64 time, fmi3Float64 step, fmi3Boolean final, fmi3Boolean *event,
                      fmi3Boolean *terminate, fmi3Boolean *early, fmi3Float64 *reached) {
  const int status = fmu_step(c, time, step);
  *event = *terminate = *early = fmi3False;
  *reached = ((fmu *)c)->memory->time;
  return status;
}

/* The standard wants every function to exist. */

#define UNSUPPORTED(name, ...) \
  fmi3Status name(__VA_ARGS__) { return fmu_fail(c, #name " is not supported."); }
#define SOME fmi3Instance c, References r, size_t n
UNSUPPORTED(fmi3GetBinary, SOME, size_t sizes[], fmi3Binary values[], size_t size)
UNSUPPORTED(fmi3SetBinary, SOME, const size_t sizes[], const fmi3Binary values[], size_t size)
UNSUPPORTED(fmi3GetClock, SOME, fmi3Clock values[])
UNSUPPORTED(fmi3SetClock, SOME, const fmi3Clock values[])
UNSUPPORTED(fmi3GetIntervalDecimal, SOME, fmi3Float64 intervals[], fmi3IntervalQualifier qualifiers[])
UNSUPPORTED(fmi3SetIntervalDecimal, SOME, const fmi3Float64 intervals[])
UNSUPPORTED(fmi3GetIntervalFraction, SOME, fmi3UInt64 counters[], fmi3UInt64 resolutions[],
            fmi3IntervalQualifier qualifiers[])
UNSUPPORTED(fmi3SetIntervalFraction, SOME, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])
UNSUPPORTED(fmi3GetShiftDecimal, SOME, fmi3Float64 shifts[])
UNSUPPORTED(fmi3SetShiftDecimal, SOME, const fmi3Float64 shifts[])
UNSUPPORTED(fmi3GetShiftFraction, SOME, fmi3UInt64 counters[], fmi3UInt64 resolutions[])
UNSUPPORTED(fmi3SetShiftFraction, SOME, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])
UNSUPPORTED(fmi3GetOutputDerivatives, SOME, const fmi3Int32 orders[], fmi3Float64 values[], size_t size)
UNSUPPORTED(fmi3GetAdjointDerivative, SOME, References knowns, size_t count, const fmi3Float64 seed[], size_t seed_size,
            fmi3Float64 change[], size_t change_size)
UNSUPPORTED(fmi3GetNumberOfVariableDependencies, fmi3Instance c, fmi3ValueReference r, size_t *count)
UNSUPPORTED(fmi3GetVariableDependencies, fmi3Instance c, fmi3ValueReference r, size_t entries[],
            fmi3ValueReference knowns[], size_t known_entries[], fmi3DependencyKind kinds[], size_t count)
UNSUPPORTED(fmi3EnterConfigurationMode, fmi3Instance c)
UNSUPPORTED(fmi3ExitConfigurationMode, fmi3Instance c)
UNSUPPORTED(fmi3EvaluateDiscreteStates, fmi3Instance c)
UNSUPPORTED(fmi3ActivateModelPartition, fmi3Instance c, fmi3ValueReference clock, fmi3Float64 time)
