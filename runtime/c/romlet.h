/*
 * Executes the image of a .romlet file where it lies. Build loader.c and interpreter.c, and link with -lm.
 * Nothing here allocates, prints or keeps state of its own. docs/bare-metal.md is the manual.
 */
#ifndef ROMLET_INCLUDED
#define ROMLET_INCLUDED

#ifdef __AVR__
#error "An Uno, or any other AVR, is too small to take uploads. Use: romlet export MODEL.romlet --to arduino -o FOLDER"
#endif

#include <stddef.h>
#include <stdint.h>

/* One build runs models of one precision: 32, or 64 for the target linux. */
#ifndef ROMLET_REAL_BITS
#define ROMLET_REAL_BITS 32
#endif

#if ROMLET_REAL_BITS == 32
typedef float romlet_real;
#elif ROMLET_REAL_BITS == 64
typedef double romlet_real;
#else
#error "ROMLET_REAL_BITS must be 32 or 64."
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
  ROMLET_ACCEPTED,
  ROMLET_DAMAGED,
  /* Its version, or one of its instructions, is unknown to this runtime. */
  ROMLET_NEWER,
  ROMLET_OTHER_PRECISION,
  ROMLET_ARENA_TOO_SMALL,
  /* The image and the arena must each start at a multiple of sizeof(romlet_real). */
  ROMLET_MISALIGNED
} romlet_verdict;

enum {
  ROMLET_STATUS_OK,
  ROMLET_STATUS_GAP,
  ROMLET_STATUS_MISMATCH,
  ROMLET_STATUS_OUT_OF_RANGE,
  ROMLET_STATUS_EXPIRED,
  ROMLET_STATUS_FAILED
};

typedef struct {
  uint32_t inputs, outputs, arena_bytes, saved_bytes, checksum;
  /* In an arena of this size, instructions are decoded once, at load, and not at every step. */
  uint64_t fast_arena_bytes;
} romlet_info;

typedef struct {
  romlet_info info;
  /* NaN, a missing reading, until you set them. */
  romlet_real *inputs;
  const romlet_real *values, *bounds, *errors;

  /* The rest is private. */
  romlet_real *regions[8];
  const uint32_t *code;
  union romlet_link *links;
  uint32_t state_reals, status;
  int is_sound;
} romlet_model;

/* What a check keeps in memory about each routine of an image. */
#define ROMLET_NOTE_BYTES 8

/* Finds the image in the bytes of a .romlet file, at any alignment. Returns NULL if there is none. */
const void *romlet_find_image(const void *file, size_t file_bytes, size_t *image_bytes);

/* Checks an image without loading it, and fills `info` if it is accepted. It overwrites `notes`. */
romlet_verdict romlet_check(const void *image, size_t image_bytes, void *notes, size_t notes_bytes, romlet_info *info);

/*
 * Checks an image and resets it in `arena`. Both must outlast the model, and the image must not change.
 * The arena must have info.arena_bytes. With info.fast_arena_bytes, a step is up to three times as fast.
 * No other call may be made on a model that was not accepted.
 */
romlet_verdict romlet_load(romlet_model *model, const void *image, size_t image_bytes, void *arena, size_t arena_bytes);

/* Returns to the initial state. The inputs are left alone. */
void romlet_reset(romlet_model *model);

/* Advances by one step with the present inputs, and returns a status. */
int romlet_step(romlet_model *model);

/* Writes info.saved_bytes bytes. */
void romlet_save(const romlet_model *model, unsigned char *saved);

/* Continues from info.saved_bytes saved bytes and returns 0, or returns ROMLET_STATUS_FAILED and changes nothing. */
int romlet_restore(romlet_model *model, const unsigned char *saved, romlet_real elapsed);

/* Whether this build and processor compute as the bounds assume. If not, every step fails. */
int romlet_arithmetic_is_sound(void);

#ifdef __cplusplus
}
#endif

#endif
