#include "stepper.h"

#include "frames.h"

static const romlet_settings *settings_of(const unsigned char *upload) {
  return (const romlet_settings *)(const void *)upload;
}

static const romlet_wire *wires_of(const romlet_settings *settings) {
  return (const romlet_wire *)(const void *)(settings + 1);
}

static uint64_t period_of(const romlet_settings *settings) {
  return (uint64_t)settings->period_high << 32 | settings->period_low;
}

static size_t image_offset(const romlet_settings *settings) {
  return sizeof *settings + settings->wires * sizeof(romlet_wire);
}

romlet_verdict romlet_stepper_check(const romlet_board *board, const unsigned char *upload, uint32_t bytes, void *notes,
                                    size_t notes_bytes) {
  const romlet_settings *const settings = settings_of(upload);
  romlet_info info;
  romlet_verdict verdict;
  uint32_t k;
  if (bytes < sizeof *settings) return ROMLET_DAMAGED;
  if (settings->wires > (bytes - sizeof *settings) / sizeof(romlet_wire)) return ROMLET_DAMAGED;
  if (period_of(settings) == 0 || settings->reserved != 0) return ROMLET_DAMAGED;
  verdict = romlet_check(upload + image_offset(settings), bytes - image_offset(settings), notes, notes_bytes, &info);
  if (verdict != ROMLET_ACCEPTED) return verdict;
  for (k = 0; k < settings->wires; k++) {
    const romlet_wire *const wire = wires_of(settings) + k;
    if (wire->input >= info.inputs || wire->channel >= board->analog_channels) return ROMLET_DAMAGED;
  }
  /* A result must fit in one frame. */
  if (8 + (info.inputs + 3 * info.outputs) * sizeof(real) > LARGEST_PAYLOAD) return ROMLET_ARENA_TOO_SMALL;
  return info.arena_bytes > board->arena_bytes ? ROMLET_ARENA_TOO_SMALL : ROMLET_ACCEPTED;
}

void romlet_stepper_load(romlet_stepper *self, const romlet_board *board, const unsigned char *upload, uint32_t bytes) {
  const romlet_settings *const settings = settings_of(upload);
  const size_t offset = image_offset(settings);
  const romlet_verdict verdict =
      romlet_load(&self->model, upload + offset, bytes - offset, board->arena, board->arena_bytes);
  self->settings = NULL;
  self->is_timed = 0;
  if (verdict != ROMLET_ACCEPTED) return;
  self->settings = settings;
  romlet_stepper_reset(self, settings->wires > 0);
}

void romlet_stepper_reset(romlet_stepper *self, int is_timed) {
  romlet_reset(&self->model);
  self->steps = 0;
  self->is_timed = is_timed;
  self->owed = 0;
  self->clock = romlet_board_microseconds();
}

void romlet_stepper_step(romlet_stepper *self) {
  self->status = (uint32_t)romlet_step(&self->model);
  self->steps++;
}

static void read_wires(romlet_stepper *self) {
  const romlet_wire *wire = wires_of(self->settings), *const end = wire + self->settings->wires;
  for (; wire != end; wire++) {
    real volts;
    if (!romlet_board_read_volts(wire->channel, &volts)) continue;
    self->model.inputs[wire->input] = volts * wire->scale + wire->offset;
  }
}

int romlet_stepper_tick(romlet_stepper *self) {
  uint32_t now, k;
  if (!self->is_timed) return 0;
  now = romlet_board_microseconds();
  self->owed += (uint64_t)(uint32_t)(now - self->clock) * 1000;
  self->clock = now;
  if (self->owed < period_of(self->settings)) return 0;
  self->owed -= period_of(self->settings);
  for (k = 0; k < self->model.info.inputs; k++) self->model.inputs[k] = NOT_A_NUMBER;
  /* If the next tick is due as well, this one was missed: what the ADC shows now says nothing about it. */
  if (self->owed < period_of(self->settings)) read_wires(self);
  romlet_stepper_step(self);
  return 1;
}
