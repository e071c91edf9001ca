/* A plain importer: host LIBRARY TOKEN RESOURCES STEER YAW_RATE, the last two being value references.

   It loads the library twice. Each time it drives two instances side by side, rolls one back and resets the
   other, and prints the yaw rate after each drive. */
#include <stdio.h>
#include <stdlib.h>

#ifdef _WIN32
#include <windows.h>
#define dlopen(path, flags) LoadLibraryA(path)
#define dlsym GetProcAddress
#define dlclose FreeLibrary
#else
#include <dlfcn.h>
#endif

#if VERSION == 2
#include "fmi2Functions.h"
#define F(name) ((fmi2##name##TYPE *)dlsym(library, "fmi2" #name))
#define EITHER(two, three) two
#else
#include "fmi3Functions.h"
#define F(name) ((fmi3##name##TYPE *)dlsym(library, "fmi3" #name))
#define EITHER(two, three) three
#endif
#define OK(call) \
  if (call) fprintf(stderr, "line %d failed\n", __LINE__), exit(1)

static void *library;
static unsigned steer, yaw_rate;

static void initialize(void *c) {
  EITHER(OK(F(SetupExperiment)(c, 0, 0, 0, 0, 0)), );
  OK(F(EnterInitializationMode) EITHER((c), (c, 0, 0, 0, 0, 0)));
  OK(F(ExitInitializationMode)(c));
}

static void drive(void *c) {
  double value = 0.5, reached;
  _Bool flag;
  OK(EITHER(F(SetReal)(c, &steer, 1, &value), F(SetFloat64)(c, &steer, 1, &value, 1)));
  for (int i = 0; i < 20; i++) OK(F(DoStep) EITHER((c, i * 0.01, 0.01, 0), (c, i * 0.01, 0.01, 0, &flag, &flag, &flag, &reached)));
  OK(EITHER(F(GetReal)(c, &yaw_rate, 1, &value), F(GetFloat64)(c, &yaw_rate, 1, &value, 1)));
  printf("%.17g\n", value);
}

int main(int count, char **words) {
  steer = atoi(words[4]), yaw_rate = atoi(words[5]);
  for (int round = 0; round < 2; round++) {
    OK(!(library = dlopen(words[1], RTLD_NOW)));
    void *c[2], *state = NULL, *copy = NULL;
    for (int i = 0; i < 2; i++) {
      OK(!(c[i] = EITHER(F(Instantiate)("car", fmi2CoSimulation, words[2], words[3], &(fmi2CallbackFunctions){0}, 0, 0),
                         F(InstantiateCoSimulation)("car", words[2], words[3], 0, 0, 0, 0, NULL, 0, NULL, NULL, NULL))));
      initialize(c[i]);
    }
    size_t size;
    OK(EITHER(F(GetFMUstate), F(GetFMUState))(c[0], &state));
    OK(EITHER(F(SerializedFMUstateSize), F(SerializedFMUStateSize))(c[0], state, &size));
    void *bytes = malloc(size);
    OK(EITHER(F(SerializeFMUstate), F(SerializeFMUState))(c[0], state, bytes, size));
    drive(c[0]), drive(c[1]);

    OK(!EITHER(F(DeSerializeFMUstate), F(DeserializeFMUState))(c[1], bytes, size - 1, &copy));
    OK(EITHER(F(DeSerializeFMUstate), F(DeserializeFMUState))(c[1], bytes, size, &copy));
    OK(EITHER(F(SetFMUstate), F(SetFMUState))(c[1], copy));
    OK(F(Reset)(c[0]));
    initialize(c[0]);
    drive(c[0]), drive(c[1]);

    OK(EITHER(F(FreeFMUstate), F(FreeFMUState))(c[0], &state) || EITHER(F(FreeFMUstate), F(FreeFMUState))(c[1], &copy));
    free(bytes);
    for (int i = 0; i < 2; i++) {
      OK(F(Terminate)(c[i]));
      F(FreeInstance)(c[i]);
    }
    dlclose(library);
  }
}
