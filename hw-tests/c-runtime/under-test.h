/* Gives the C runtime the interface of an exported model, so that the same replay loop tests both. */
#include "model.h"
#include "romlet.h"

#define MODEL(name) loaded_##name

typedef romlet_real loaded_real;
typedef struct {
  romlet_model model;
  int is_loaded;
} loaded_state;

static romlet_model *loaded(loaded_state *state) {
  static const unsigned char file[] = {FILE_BYTES};
  static union {
    double alignment;
    unsigned char bytes[sizeof file];
  } image;
  static romlet_real arena[1 << 16];
  if (!state->is_loaded) {
    size_t length = 0, i;
    const volatile unsigned char *const found = romlet_find_image(file, sizeof file, &length);
    for (i = 0; i < length; i++) image.bytes[i] = found[i];
    if (romlet_load(&state->model, image.bytes, length, arena, sizeof arena) != ROMLET_ACCEPTED) __builtin_trap();
    i = LEAST_ARENA ? state->model.info.arena_bytes : (size_t)state->model.info.fast_arena_bytes;
    if (i > sizeof arena || romlet_load(&state->model, image.bytes, length, arena, i) != ROMLET_ACCEPTED) __builtin_trap();
    if (state->model.info.saved_bytes != SAVED_BYTES) __builtin_trap();
    state->is_loaded = 1;
  }
  return &state->model;
}

static int loaded_step(loaded_state *state, const romlet_real *inputs, romlet_real *values, romlet_real *bounds) {
  romlet_model *const model = loaded(state);
  int status, i;
  for (i = 0; i < INPUTS; i++) model->inputs[i] = inputs[i];
  status = romlet_step(model);
  for (i = 0; i < OUTPUTS; i++) values[i] = model->values[i], bounds[i] = model->bounds[i];
  return status;
}

#define loaded_reset(state) romlet_reset(loaded(state))
#define loaded_errors(state) (loaded(state)->errors)
#define loaded_save(state, saved) romlet_save(loaded(state), saved)
#define loaded_restore(state, saved, elapsed) romlet_restore(loaded(state), saved, elapsed)
