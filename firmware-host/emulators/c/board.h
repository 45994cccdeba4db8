/* What the replay loop needs from the machine that it runs on. */
#ifndef BOARD_H
#define BOARD_H

typedef __UINT32_TYPE__ word;

/* Reads from the script. Returns 0 at its end. */
int board_read(void *bytes, unsigned count);

/* Appends to the results. */
void board_write(const void *bytes, unsigned count);

/* Returns the instructions or cycles since the last call, or 0 where they cannot be counted. */
word board_lap(void);

/* Marks the stack that is still free. */
void board_paint_stack(void);

/* The most bytes of stack that the callees of board_read's caller have used, or 0 where they cannot be measured. */
unsigned board_stack_used(void);

#endif
