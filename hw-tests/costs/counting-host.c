/* The board interface on x86-64, for a model whose assembly counts its own instructions. Build it without -O. */
#include <stdio.h>
#include <stdlib.h>

#include "board.h"

enum { DEPTH = 1 << 14, OWN_FRAME = 32, PAINT = 0xA5 };

unsigned long executed, kept;
static unsigned laps, deepest, depth;
static volatile unsigned char *top;
static word lap;

int board_read(void *bytes, unsigned count) { return fread(bytes, 1, count, stdin) == count; }

void board_write(const void *bytes, unsigned count) {
  if (fwrite(bytes, 1, count, stdout) != count) exit(1);
}

/* Laps come in pairs about a step. stdio goes deeper than a model, so the stack is painted anew for each. */
word board_lap(void) {
  top = (unsigned char *)__builtin_frame_address(0) + 2 * sizeof(void *);
  for (depth = DEPTH; depth > OWN_FRAME; depth--) {
    if (laps % 2 == 0) *(top - depth) = PAINT;
    else if (*(top - depth) != PAINT && depth > deepest) deepest = depth;
  }
  laps++;
  lap = (word)executed;
  executed = 0;
  return lap;
}

void board_paint_stack(void) {}

unsigned board_stack_used(void) { return deepest; }
