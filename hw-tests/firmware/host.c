/* The board interface on a host with stdio. */
#include <stdio.h>
#include <stdlib.h>

#include "board.h"

int board_read(void *bytes, unsigned count) { return fread(bytes, 1, count, stdin) == count; }

void board_write(const void *bytes, unsigned count) {
  if (fwrite(bytes, 1, count, stdout) != count) exit(1);
}

word board_lap(void) { return 0; }

void board_paint_stack(void) {}

unsigned board_stack_used(void) { return 0; }
