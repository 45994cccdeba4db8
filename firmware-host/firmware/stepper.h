/* A loaded upload, and the timer and wiring that step it. */
#ifndef ROMLET_STEPPER_INCLUDED
#define ROMLET_STEPPER_INCLUDED

#include "firmware.h"

/* An upload is this, its wires, and an image. */
typedef struct {
  /* In nanoseconds, so that a step of 1/3 s does not drift. */
  uint32_t period_low, period_high;
  uint32_t wires, reserved;
} romlet_settings;

typedef struct {
  uint32_t input, channel;
  romlet_real scale, offset;
} romlet_wire;

typedef struct {
  romlet_model model;
  /* NULL while there is no model. */
  const romlet_settings *settings;
  uint32_t steps, status;
  int is_timed;
  uint32_t clock;
  /* Nanoseconds that have passed and have not been stepped yet. */
  uint64_t owed;
} romlet_stepper;

/* Whether this board can run an upload. It leaves the arena alone. */
romlet_verdict romlet_stepper_check(const romlet_board *board, const unsigned char *upload, uint32_t bytes, void *notes,
                                    size_t notes_bytes);

/* Loads an upload that has passed the check. If it has wires, the timer starts. */
void romlet_stepper_load(romlet_stepper *stepper, const romlet_board *board, const unsigned char *upload,
                         uint32_t bytes);

void romlet_stepper_reset(romlet_stepper *stepper, int is_timed);

/* Steps with the model's present inputs. */
void romlet_stepper_step(romlet_stepper *stepper);

/* Takes one step if a tick is due, and returns whether it did. */
int romlet_stepper_tick(romlet_stepper *stepper);

#endif
