/* The least that an FMU with 10 inputs and 10 outputs can do. Value references 0 to 9 are u, and 10 to 19 are y. */
#include <stdlib.h>

#include "fmi2Functions.h"

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
  return calloc(20, sizeof(double));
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

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean final) {
  double *u = c, *y = u + 10;
  for (int i = 0; i < 10; i++) y[i] = u[i] + step;
  return fmi2OK;
}

#include "idle_functions.h"
