/* The board interface for an ATmega328P in avr8js. ../avr-firmware.ts answers at these otherwise unused registers. */
#include <avr/io.h>

#include "board.h"

#define FILE_BYTE GPIOR0
#define LAP_BYTE GPIOR2
#define PAINT 0xC5

extern unsigned char __heap_start;
static unsigned caller_stack;

int board_read(void *bytes, unsigned count) {
  unsigned char *next = bytes;
  caller_stack = SP;
  while (count--) *next++ = FILE_BYTE;
  return 1;
}

void board_write(const void *bytes, unsigned count) {
  const unsigned char *next = bytes;
  while (count--) FILE_BYTE = *next++;
}

/* A write ends the lap, and four reads give its cycles. */
word board_lap(void) {
  word cycles = 0;
  unsigned char i;
  LAP_BYTE = 0;
  for (i = 0; i < 4; i++) cycles = cycles << 8 | LAP_BYTE;
  return cycles;
}

void board_paint_stack(void) {
  volatile unsigned char *cell;
  for (cell = &__heap_start; (unsigned)cell < SP; cell++) *cell = PAINT;
}

unsigned board_stack_used(void) {
  const volatile unsigned char *cell = &__heap_start;
  while (*cell == PAINT) cell++;
  /* The call of board_read had pushed its return address. */
  return caller_stack + 3 - (unsigned)cell;
}
