/* The board interface on a host with stdio. */
#include <stdio.h>
#include <stdlib.h>

#include "board.h"

static FILE *opened(FILE **file, const char *name, const char *mode) {
  if (!*file) *file = fopen(name, mode);
  if (!*file) exit(1);
  return *file;
}

int board_read(void *bytes, unsigned count) {
  static FILE *script;
  return fread(bytes, 1, count, opened(&script, "script.bin", "rb")) == count;
}

void board_write(const void *bytes, unsigned count) {
  static FILE *results;
  if (fwrite(bytes, 1, count, opened(&results, "results.bin", "wb")) != count) exit(1);
}

word board_lap(void) { return 0; }

unsigned board_stack_used(void (*work)(void)) {
  work();
  return 0;
}
