/*
 * FMI 2.0 for Co-Simulation, around the exported C of one model. The lines above define the macros that start with
 * UNIT_. The reals are numbered as the readings, then the values, the bounds and the errors; the status is integer 0.
 */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

/* C has no empty arrays. */
#define READING_SLOTS (UNIT_READINGS + 1)
#define MOST_STEPS 1e9

typedef UNIT_CALL(real) real;

typedef enum { INSTANTIATED = 1, INITIALIZING = 2, STEPPING = 4, TERMINATED = 8, BROKEN = 16 } mode;

/* All that a step reads or writes. It has no pointers, so a copy of its bytes is a saved state. */
typedef struct {
  UNIT_CALL(state) model;
  double time, readings[READING_SLOTS], results[3 * UNIT_OUTPUTS];
  int status;
  mode mode;
} snapshot;

typedef struct {
  snapshot now;
  fmi2CallbackLogger logger;
  fmi2ComponentEnvironment environment;
  char *name;
} unit;

static fmi2Status fail(unit *self, const char *message) {
  if (!self) return fmi2Error;
  if (self->logger) self->logger(self->environment, self->name, fmi2Error, "logStatusError", message);
  self->now.mode = BROKEN;
  return fmi2Error;
}

static fmi2Status require(unit *self, int modes) {
  if (self && ((int)self->now.mode & modes)) return fmi2OK;
  return fail(self, "This call is out of the order that FMI 2.0 prescribes, or follows an error.");
}

static fmi2Status enter(unit *self, int from, mode to) {
  if (require(self, from) != fmi2OK) return fmi2Error;
  self->now.mode = to;
  return fmi2OK;
}

static fmi2Status unknown_variables(unit *self, size_t count) {
  return self && count == 0 ? fmi2OK : fail(self, "No variable of this type and causality has this value reference.");
}

/* Until the first step nothing is known, which a value of 0 with an infinite bound says without a NaN. */
static void start(snapshot *now) {
  static const double starts[READING_SLOTS] = {UNIT_STARTS};
  int i;
  memset(now, 0, sizeof *now);
  UNIT_CALL(reset)(&now->model);
  memcpy(now->readings, starts, sizeof starts);
  for (i = UNIT_OUTPUTS; i < 3 * UNIT_OUTPUTS; i++) now->results[i] = HUGE_VAL;
  now->mode = INSTANTIATED;
}

/* A measured output belongs to the end of a communication step: held, it would raise a false mismatch. */
static void step(snapshot *now, int is_last) {
  real readings[READING_SLOTS], values[UNIT_OUTPUTS], bounds[UNIT_OUTPUTS];
  const real *errors;
  int i;
  for (i = 0; i < READING_SLOTS; i++) readings[i] = is_last || i < UNIT_HELD ? (real)now->readings[i] : (real)NAN;
  now->status = UNIT_CALL(step)(&now->model, readings, values, bounds);
  errors = UNIT_CALL(errors)(&now->model);
  for (i = 0; i < UNIT_OUTPUTS; i++) {
    now->results[i] = (double)values[i];
    now->results[UNIT_OUTPUTS + i] = (double)bounds[i];
    now->results[2 * UNIT_OUTPUTS + i] = (double)errors[i];
  }
}

FMI2_Export const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }

FMI2_Export const char *fmi2GetVersion(void) { return fmi2Version; }

/* Only errors are logged, and those always. */
FMI2_Export fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String kinds[]) {
  (void)on, (void)count, (void)kinds;
  return c ? fmi2OK : fmi2Error;
}

FMI2_Export fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                                          const fmi2CallbackFunctions *functions, fmi2Boolean visible,
                                          fmi2Boolean logging) {
  const char *fault = "There is not enough memory.";
  unit *self = NULL;
  (void)resources, (void)visible, (void)logging;
  if (!functions || !name) return NULL;
  if (type != fmi2CoSimulation) fault = "This FMU is for co-simulation only.";
  else if (!guid || strcmp(guid, UNIT_GUID) != 0) fault = "The GUID is not that of this FMU's modelDescription.xml.";
  else self = (unit *)malloc(sizeof(unit) + strlen(name) + 1);
  if (!self) {
    if (functions->logger) functions->logger(functions->componentEnvironment, name, fmi2Error, "logStatusError", fault);
    return NULL;
  }
  self->logger = functions->logger;
  self->environment = functions->componentEnvironment;
  self->name = (char *)memcpy(self + 1, name, strlen(name) + 1);
  start(&self->now);
  return self;
}

FMI2_Export void fmi2FreeInstance(fmi2Component c) { free(c); }

FMI2_Export fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                                           fmi2Real start_time, fmi2Boolean has_stop, fmi2Real stop_time) {
  (void)has_tolerance, (void)tolerance, (void)has_stop, (void)stop_time;
  if (require((unit *)c, INSTANTIATED) != fmi2OK) return fmi2Error;
  ((unit *)c)->now.time = start_time;
  return fmi2OK;
}

FMI2_Export fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
  return enter((unit *)c, INSTANTIATED, INITIALIZING);
}

FMI2_Export fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return enter((unit *)c, INITIALIZING, STEPPING); }

FMI2_Export fmi2Status fmi2Terminate(fmi2Component c) { return enter((unit *)c, STEPPING, TERMINATED); }

FMI2_Export fmi2Status fmi2Reset(fmi2Component c) {
  if (!c) return fmi2Error;
  start(&((unit *)c)->now);
  return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference vr[], size_t count, fmi2Real value[]) {
  unit *self = (unit *)c;
  size_t i;
  for (i = 0; self && i < count && vr[i] < UNIT_READINGS + 3 * UNIT_OUTPUTS; i++) {
    const int at = (int)vr[i];
    value[i] = at < UNIT_READINGS ? self->now.readings[at] : self->now.results[at - UNIT_READINGS];
  }
  return unknown_variables(self, count - i);
}

FMI2_Export fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference vr[], size_t count,
                                      fmi2Integer value[]) {
  size_t i;
  for (i = 0; c && i < count && vr[i] == 0; i++) value[i] = ((unit *)c)->now.status;
  return unknown_variables((unit *)c, count - i);
}

FMI2_Export fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference vr[], size_t count,
                                   const fmi2Real value[]) {
  unit *self = (unit *)c;
  size_t i;
  if (require(self, INSTANTIATED | INITIALIZING | STEPPING) != fmi2OK) return fmi2Error;
  for (i = 0; i < count && (double)vr[i] < UNIT_READINGS; i++) self->now.readings[vr[i]] = value[i];
  return unknown_variables(self, count - i);
}

#define NO_VARIABLES(function, type)                                                                                   \
  FMI2_Export fmi2Status function(fmi2Component c, const fmi2ValueReference vr[], size_t count, type value[]) {        \
    (void)vr, (void)value;                                                                                             \
    return unknown_variables((unit *)c, count);                                                                        \
  }

NO_VARIABLES(fmi2GetBoolean, fmi2Boolean)
NO_VARIABLES(fmi2GetString, fmi2String)
NO_VARIABLES(fmi2SetInteger, const fmi2Integer)
NO_VARIABLES(fmi2SetBoolean, const fmi2Boolean)
NO_VARIABLES(fmi2SetString, const fmi2String)

FMI2_Export fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real size, fmi2Boolean is_final) {
  unit *self = (unit *)c;
  /* A steady model takes one step, however long. The slack covers the rounding of the importer's clock. */
  const double period = UNIT_TIME_STEP > 0 ? UNIT_TIME_STEP : size;
  const double slack = 1e-6 * period + 8 * DBL_EPSILON * (fabs(time) + size);
  const double steps = floor(size / period + 0.5);
  long left;
  (void)is_final;
  if (require(self, STEPPING) != fmi2OK) return fmi2Error;
  if (!(size > 0 && size <= DBL_MAX)) return fail(self, "The communication step must be positive and finite.");
  if (!(fabs(time - self->now.time) <= slack)) return fail(self, "This step does not start where the last one ended.");
  if (!(steps >= 1 && steps <= MOST_STEPS && fabs(size - steps * period) <= slack)) {
    return fail(self, "The communication step must be the model's step, " UNIT_STEP_TEXT ", times a whole number up "
                      "to 1e9. Set the step and the stop time to such multiples.");
  }
  for (left = (long)steps; left > 0; left--) step(&self->now, left == 1);
  self->now.time = time + size;
  return fmi2OK;
}

/* A state that the importer passes back is written over, as the standard asks. */
static fmi2Status keep(unit *self, const void *bytes, fmi2FMUstate *state) {
  if (!*state) *state = malloc(sizeof(snapshot));
  if (!*state) return fail(self, "There is not enough memory.");
  memcpy(*state, bytes, sizeof(snapshot));
  return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
  return c && state ? keep((unit *)c, &((unit *)c)->now, state) : fmi2Error;
}

FMI2_Export fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
  if (!c || !state) return fail((unit *)c, "There is no state to set.");
  memcpy(&((unit *)c)->now, state, sizeof(snapshot));
  return fmi2OK;
}

FMI2_Export fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
  (void)c;
  if (!state) return fmi2OK;
  free(*state);
  *state = NULL;
  return fmi2OK;
}

/* FNV-1a over the GUID and a state, so that the bytes of another model fail as damaged ones do. */
static unsigned long long seal(const void *state) {
  unsigned long long hash = 0xCBF29CE484222325ull;
  size_t i;
  for (i = 0; i < sizeof UNIT_GUID; i++) hash = (hash ^ (unsigned char)UNIT_GUID[i]) * 0x100000001B3ull;
  for (i = 0; i < sizeof(snapshot); i++) hash = (hash ^ ((const unsigned char *)state)[i]) * 0x100000001B3ull;
  return hash;
}

#define SERIALIZED_BYTES (sizeof(snapshot) + sizeof(unsigned long long))

FMI2_Export fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
  (void)c, (void)state;
  *size = SERIALIZED_BYTES;
  return fmi2OK;
}

FMI2_Export fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size) {
  unsigned long long hash;
  if (!state || size < SERIALIZED_BYTES) return fail((unit *)c, "There is no state, or too little room for it.");
  hash = seal(state);
  memcpy(bytes, state, sizeof(snapshot));
  memcpy(bytes + sizeof(snapshot), &hash, sizeof hash);
  return fmi2OK;
}

FMI2_Export fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                               fmi2FMUstate *state) {
  const unsigned long long hash = size == SERIALIZED_BYTES ? seal(bytes) : 0;
  if (size != SERIALIZED_BYTES || memcmp(bytes + sizeof(snapshot), &hash, sizeof hash) != 0) {
    return fail((unit *)c, "This state is damaged, or comes from another model or platform.");
  }
  /* Here the standard promises nothing about what the pointer holds. */
  *state = NULL;
  return keep((unit *)c, bytes, state);
}

/* The standard wants these to exist, though modelDescription.xml does not offer them. */

FMI2_Export fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[], size_t n,
                                                    const fmi2ValueReference knowns[], size_t m, const fmi2Real seed[],
                                                    fmi2Real derivatives[]) {
  (void)unknowns, (void)n, (void)knowns, (void)m, (void)seed, (void)derivatives;
  return fail((unit *)c, "This FMU has no directional derivatives.");
}

FMI2_Export fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t count,
                                                   const fmi2Integer order[], const fmi2Real value[]) {
  (void)vr, (void)count, (void)order, (void)value;
  return fail((unit *)c, "This FMU holds its inputs over a step, and takes no derivatives.");
}

FMI2_Export fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t count,
                                                    const fmi2Integer order[], fmi2Real value[]) {
  (void)vr, (void)count, (void)order, (void)value;
  return fail((unit *)c, "This FMU has no derivatives of its outputs.");
}

FMI2_Export fmi2Status fmi2CancelStep(fmi2Component c) { return fail((unit *)c, "No step is ever pending."); }

FMI2_Export fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
  if (!c || kind != fmi2LastSuccessfulTime) return fmi2Discard;
  *value = ((unit *)c)->now.time;
  return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
  if (!c || kind != fmi2Terminated) return fmi2Discard;
  *value = 0;
  return fmi2OK;
}

#define NO_STATUS(function, type)                                                                                      \
  FMI2_Export fmi2Status function(fmi2Component c, const fmi2StatusKind kind, type *value) {                           \
    (void)c, (void)kind, (void)value;                                                                                  \
    return fmi2Discard;                                                                                                \
  }

NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetStringStatus, fmi2String)
