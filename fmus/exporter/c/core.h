/* An exported model as both versions of FMI see it. fmi2.c and fmi3.c only translate calls. */
#ifndef FMU_CORE_H
#define FMU_CORE_H

#include "solver.h"

/* The values are those of fmi2Status and fmi3Status. */
enum { FMU_OK, FMU_WARNING, FMU_ERROR = 3 };
enum { FMU_TIME, FMU_PARAMETER, FMU_INPUT, FMU_OUTPUT, FMU_STATE, FMU_RATE, FMU_AREAS };
enum { FMU_REAL, FMU_INTEGER, FMU_BOOLEAN, FMU_OTHER };
/* The first parameters. The others follow the start values of the states. */
enum { FMU_SUBSTEP, FMU_TRIM, FMU_STARTS };

/* One scalar, at the index of its value reference. The first entry of an array holds the array's size. */
typedef struct {
  char area, type;
  int place, size;
  int run; /* How many reals, from this one on, follow each other both here and in their area. */
  const char *name;
} fmu_variable;

typedef struct {
  double start, min, max;
  int tunable;
} fmu_parameter;

/* A parameter that differs from its start value overwrites a constant of the model. The last one wins. */
typedef struct {
  int parameter, constant;
} fmu_binding;

typedef struct {
  const char *token;
  int integrator, variable_count, parameter_count, binding_count, input_count;
  size_t table_size; /* The doubles in resources/tables.bin, or 0. */
  const fmu_variable *variables;
  const fmu_parameter *parameters;
  const fmu_binding *bindings;
  const double *constants, *input_starts;
  const int *feeds; /* The input of the FMU behind each input of the model. */
  const char *const *events; /* The kind and then the message of each range that the model watches. */
} fmu_tables;

extern const cosim_model cosim_generated;
extern const fmu_tables fmu_generated;

typedef struct fmu fmu;

/* The importer's callbacks, and the wrapper's functions that call them. */
typedef struct {
  void *environment;
  void (*logger)(void), (*updater)(void);
  void (*log)(const fmu *, int status, const char *category, const char *message);
  /* Lets the importer set the inputs for a time inside the step. It may be null. */
  void (*ask_inputs)(const fmu *, double time);
  int version;
} fmu_importer;

/* All that changes besides the solver's memory. It holds no pointers. */
typedef struct {
  double time;
  int mode, started, has_outputs, has_rates, has_inputs, order;
  int tuned; /* A parameter has changed in the run, and the model does not have it yet. */
  double values[]; /* The parameters, the inputs, and the inputs' first and second derivatives. */
} fmu_memory;

struct fmu {
  fmu_importer importer;
  cosim_model model; /* The generated one, with the functions that suit this processor. */
  cosim_solver *solver;
  fmu_memory *memory;
  double *areas[FMU_AREAS], *tables, *seed, *change, *earlier;
  double *logged; /* For each watched range, the time of the event that the importer was last told of. */
  char name[];
};

/* `resources` is a file URI in FMI 2 and a path in FMI 3. */
fmu *fmu_new(const char *name, const char *token, const char *resources, fmu_importer);
void fmu_free(fmu *);
int fmu_reset(fmu *);
int fmu_fail(const fmu *, const char *format, ...);
/* Returns null if the file is missing or has another size. */
double *fmu_read_tables(const char *resources, int is_uri, size_t size);

#ifdef FMU_HAS_AVX2_PATH
/* A library for x86-64 has the rates and the outputs a second time, for processors with AVX2 and FMA. */
extern cosim_function *const fmu_avx2_rates, *const fmu_avx2_outputs;
void fmu_choose_path(cosim_model *);
#endif

int fmu_set_time(fmu *, double time);
int fmu_enter_initialization(fmu *);
int fmu_exit_initialization(fmu *);
int fmu_terminate(fmu *);

/* In FMI 3 a reference stands for a whole array. `size` is the room in `values`. */
int fmu_get(fmu *, int type, const unsigned *references, size_t count, void *values, size_t size);
int fmu_set(fmu *, int type, const unsigned *references, size_t count, const void *values, size_t size);
int fmu_set_input_derivative(fmu *, unsigned reference, int order, double value);
int fmu_differentiate(fmu *, const unsigned *unknowns, size_t unknown_count, const unsigned *knowns, size_t known_count,
                      const double *seed, size_t seed_size, double *change, size_t change_size);

int fmu_step(fmu *, double time, double step);

/* Model Exchange. `area` is FMU_STATE or FMU_RATE. Sampling is a time event; `next` is infinite without one. */
int fmu_get_vector(fmu *, int area, double *values, size_t size);
int fmu_set_states(fmu *, const double *values, size_t size);
int fmu_sample(fmu *, double *next);

/* A saved state is its own serialization. */
size_t fmu_state_size(const fmu *);
int fmu_save(fmu *, void **state);
int fmu_restore(fmu *, const void *state);
int fmu_serialize(fmu *, const void *state, void *bytes, size_t size);
int fmu_deserialize(fmu *, const void *bytes, size_t size, void **state);

#endif
