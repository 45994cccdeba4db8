/* What the replay loop needs from the machine that it runs on. */
#ifndef BOARD_H
#define BOARD_H

typedef __UINT32_TYPE__ word;

/* Reads from script.bin. Returns 0 at its end. */
int board_read(void *bytes, unsigned count);

/* Appends to results.bin. */
void board_write(const void *bytes, unsigned count);

/* Returns the instructions (on AVR, the cycles) since the last call, or 0 where they cannot be counted. */
word board_lap(void);

/* Calls `work` and returns the bytes of stack that its callees used, or 0 where they cannot be measured. */
unsigned board_stack_used(void (*work)(void));

#endif
