/*
 * Reads images, each after its length and whether to run it. For each it writes the verdict, and after a run the status
 * and the results. Every buffer has its exact size, so that the sanitizers see any access beyond it.
 */
#include <stdio.h>
#include <stdlib.h>

#include "romlet.h"

static void run(const void *image, size_t bytes, size_t arena_bytes) {
  void *const arena = malloc(arena_bytes);
  romlet_model model;
  unsigned char *saved;
  uint32_t status, k;
  if (romlet_load(&model, image, bytes, arena, arena_bytes) != ROMLET_ACCEPTED) abort();
  for (k = 0; k < model.info.inputs; k++) model.inputs[k] = (romlet_real)k - (romlet_real)1.5;
  romlet_step(&model);
  saved = malloc(model.info.saved_bytes);
  romlet_save(&model, saved);
  if (romlet_restore(&model, saved, 2) != 0) abort();
  status = (uint32_t)romlet_step(&model);
  fwrite(&status, 4, 1, stdout);
  fwrite(model.values, sizeof(romlet_real), model.info.outputs, stdout);
  fwrite(model.bounds, sizeof(romlet_real), model.info.outputs, stdout);
  if (romlet_load(&model, image, bytes, arena, model.info.arena_bytes - 1) != ROMLET_ARENA_TOO_SMALL) abort();
  if (romlet_load(&model, image, bytes, (char *)arena + 1, arena_bytes - 1) == ROMLET_ACCEPTED) abort();
  free(saved);
  free(arena);
}

int main(void) {
  uint32_t order[2], runs = 0;
  while (fread(order, 4, 2, stdin) == 2) {
    unsigned char *const image = malloc(order[0]);
    /* A routine takes two words at least, so this is enough for any that the table can name. */
    void *const notes = malloc(order[0]);
    romlet_info info;
    size_t found_bytes;
    uint32_t verdict;
    if (fread(image, 1, order[0], stdin) != order[0]) return 1;
    romlet_find_image(image, order[0], &found_bytes);
    verdict = romlet_check(image, order[0], notes, order[0], &info);
    fwrite(&verdict, 4, 1, stdout);
    if (verdict == ROMLET_ACCEPTED && order[1]) {
      const size_t notes_bytes = ROMLET_NOTE_BYTES * (size_t)((const uint32_t *)(void *)image)[5];
      /* Both ways of linking, in turn. */
      const size_t arena_bytes = runs++ % 2 ? info.arena_bytes : (size_t)info.fast_arena_bytes;
      run(image, order[0], arena_bytes > notes_bytes ? arena_bytes : notes_bytes);
    }
    free(notes);
    free(image);
  }
  return 0;
}
