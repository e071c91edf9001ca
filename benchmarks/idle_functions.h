/* Other importers want every function to exist. These do nothing, so their arguments do not matter. */
#define NOTHING(name) \
  FMI2_Export int nothing_##name(void) __asm__("fmi2" #name); \
  int nothing_##name(void) { return fmi2OK; }
NOTHING(SetDebugLogging) NOTHING(SetupExperiment) NOTHING(EnterInitializationMode) NOTHING(ExitInitializationMode)
NOTHING(Terminate) NOTHING(Reset) NOTHING(GetInteger) NOTHING(GetBoolean) NOTHING(GetString) NOTHING(SetInteger)
NOTHING(SetBoolean) NOTHING(SetString) NOTHING(GetFMUstate) NOTHING(SetFMUstate) NOTHING(FreeFMUstate)
NOTHING(SerializedFMUstateSize) NOTHING(SerializeFMUstate) NOTHING(DeSerializeFMUstate) NOTHING(GetDirectionalDerivative)
NOTHING(SetRealInputDerivatives) NOTHING(GetRealOutputDerivatives) NOTHING(CancelStep) NOTHING(GetStatus)
NOTHING(GetRealStatus) NOTHING(GetIntegerStatus) NOTHING(GetBooleanStatus) NOTHING(GetStringStatus)

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }
