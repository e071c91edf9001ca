/* Stiff equations as a Model Exchange FMU of FMI 2: Robertson's kinetics if mu is 0, and else Van der Pol's oscillator.
   Value references 0 to 2 are the states, 3 to 5 their rates, 6 is mu, and 7 counts the evaluations. */
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

enum { STATES = 3, RATES = 3, MU = 6, EVALUATIONS, VARIABLES };

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
  double *v = calloc(VARIABLES, sizeof(double));
  v[0] = 1;
  return v;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real values[]) {
  for (size_t i = 0; i < count; i++) values[i] = ((double *)c)[references[i]];
  return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[]) {
  for (size_t i = 0; i < count; i++) ((double *)c)[references[i]] = values[i];
  return fmi2OK;
}

fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t count) {
  memcpy(c, x, STATES * sizeof(double));
  return fmi2OK;
}

fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t count) {
  memcpy(x, c, STATES * sizeof(double));
  return fmi2OK;
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[], size_t count) {
  for (int i = 0; i < STATES; i++) nominals[i] = 1;
  return fmi2OK;
}

fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real rates[], size_t count) {
  double *v = c, *rate = v + RATES;
  if (v[MU]) {
    rate[0] = v[1];
    rate[1] = v[MU] * (1 - v[0] * v[0]) * v[1] - v[0];
    rate[2] = 0;
  } else {
    rate[0] = 1e4 * v[1] * v[2] - 0.04 * v[0];
    rate[2] = 3e7 * v[1] * v[1];
    rate[1] = -rate[0] - rate[2];
  }
  v[EVALUATIONS]++;
  memcpy(rates, rate, STATES * sizeof(double));
  return fmi2OK;
}

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
  memset(info, 0, sizeof *info);
  return fmi2OK;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean final, fmi2Boolean *event, fmi2Boolean *terminate) {
  *event = *terminate = fmi2False;
  return fmi2OK;
}

#include "idle_functions.h"
NOTHING(EnterEventMode) NOTHING(EnterContinuousTimeMode) NOTHING(SetTime) NOTHING(GetEventIndicators)
