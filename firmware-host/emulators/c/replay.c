/* Plays a script through a model and writes the results. ../script.ts writes the one and reads the other. */
#include "board.h"
#include "under-test.h"

enum { STEP, RESET, SAVE, RESTORE, LOAD, POWER_CUT, MEASURE };

static MODEL(state) state;
static MODEL(real) inputs[INPUTS + 1], values[OUTPUTS + 1], bounds[OUTPUTS + 1], elapsed;
#ifndef WITHOUT_SAVING
static unsigned char saved[SAVED_BYTES];
#endif

int main(void) {
  word command, report[2], overhead, i;
  board_paint_stack();
  board_lap();
  overhead = board_lap();
  while (board_read(&command, sizeof command)) {
    switch (command) {
    case STEP:
      board_read(inputs, INPUTS * sizeof *inputs);
      board_lap();
      report[0] = (word)MODEL(step)(&state, inputs, values, bounds);
      report[1] = board_lap() - overhead;
      board_write(report, sizeof report);
      board_write(values, OUTPUTS * sizeof *values);
      board_write(bounds, OUTPUTS * sizeof *bounds);
      board_write(MODEL(errors)(&state), OUTPUTS * sizeof *values);
      break;
    case RESET:
      MODEL(reset)(&state);
      break;
#ifndef WITHOUT_SAVING
    case SAVE:
      MODEL(save)(&state, saved);
      board_write(saved, sizeof saved);
      break;
    case RESTORE:
      board_read(&elapsed, sizeof elapsed);
      report[0] = (word)MODEL(restore)(&state, saved, elapsed);
      board_write(report, sizeof *report);
      break;
    case LOAD:
      board_read(saved, sizeof saved);
      break;
#endif
    case POWER_CUT:
      for (i = 0; i < sizeof state; i++) ((volatile unsigned char *)&state)[i] = 0;
      break;
    case MEASURE:
      report[0] = sizeof state;
      report[1] = board_stack_used();
      board_write(report, sizeof report);
      break;
    }
  }
  return 0;
}
