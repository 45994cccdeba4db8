/*
 * The firmware on a board with virtual time and NOR flash, in which erasing sets bits and programming clears them, a
 * byte at a time. It reads commands of two words, and answers each with a count and the bytes that the firmware sent.
 */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "firmware.h"

enum { RECEIVE, WAIT, BOOT, CUT_POWER_AFTER, ERASE_BACKWARDS, WEAR_OUT, FLIP_BIT, SET_ADC, LIMIT_LINE, KEEP, RECALL };

#define SLOT_BYTES 8192
#define SECTOR_BYTES 512
#define ARENA_BYTES 4096
#define CHANNELS 4
#define UNLIMITED 0xFFFFFFFFu

static romlet_board board;
static unsigned char *slots[2], kept[2][SLOT_BYTES], input[1 << 16], output[1 << 16];
static uint32_t input_count, input_read, output_count, adc[CHANNELS];
static uint32_t fuse = UNLIMITED, line_room = UNLIMITED, is_powered, erases_backwards, is_worn;
/* It wraps three seconds after the start. */
static uint32_t microseconds = 0u - 3000000;
static jmp_buf power_cut;

int romlet_board_receive(void) { return input_read < input_count ? input[input_read++] : -1; }

int romlet_board_send(unsigned char byte) {
  if (line_room == 0 || output_count == sizeof output) return 0;
  if (line_room != UNLIMITED) line_room--;
  output[output_count++] = byte;
  return 1;
}

uint32_t romlet_board_microseconds(void) { return microseconds; }

int romlet_board_read_volts(uint32_t channel, romlet_real *volts) {
  return romlet_volts_of_count(adc[channel], 4095, (romlet_real)3.3, volts);
}

/* The byte at which the power goes is left with half of its bits changed. */
static void change(unsigned char *cell, unsigned char value) {
  if (fuse != UNLIMITED && fuse-- == 0) {
    *cell = (unsigned char)((*cell & 0x5A) | (value & 0xA5));
    longjmp(power_cut, 1);
  }
  if (!is_worn) *cell = value;
}

void romlet_board_erase(unsigned slot, uint32_t bytes) {
  const uint32_t end = (bytes + SECTOR_BYTES - 1) / SECTOR_BYTES * SECTOR_BYTES;
  uint32_t k;
  for (k = 0; k < end; k++) change(slots[slot] + (erases_backwards ? end - 1 - k : k), 0xFF);
}

void romlet_board_program(unsigned slot, uint32_t offset, const unsigned char *page) {
  unsigned char *const cells = slots[slot] + offset;
  unsigned k;
  if (offset % ROMLET_PAGE_BYTES != 0) abort();
  for (k = 0; k < ROMLET_PAGE_BYTES; k++) {
    if (cells[k] != 0xFF && !is_worn) abort();
    change(cells + k, cells[k] & page[k]);
  }
}

/* Enough to take all input, and to catch up on 100 ticks. */
static void run(uint32_t polls) {
  if (setjmp(power_cut) != 0) is_powered = 0;
  else while (is_powered && (input_read < input_count || polls-- > 0)) {
    const uint32_t before = input_read;
    romlet_firmware_poll();
    if (line_room == 0 && input_read == before) input_count = 0;
  }
  input_count = input_read = 0;
}

static void obey(uint32_t command, uint32_t argument) {
  unsigned slot;
  switch (command) {
  case RECEIVE:
    if (argument > sizeof input || fread(input, 1, argument, stdin) != argument) abort();
    input_count = argument;
    break;
  case WAIT: microseconds += argument; break;
  case BOOT:
    memset(board.arena, 0xA5, ARENA_BYTES);
    fuse = UNLIMITED;
    is_powered = 1;
    romlet_firmware_start(&board);
    break;
  case CUT_POWER_AFTER: fuse = argument; break;
  case ERASE_BACKWARDS: erases_backwards = argument; break;
  case WEAR_OUT: is_worn = argument; break;
  case FLIP_BIT: slots[argument / SLOT_BYTES][argument % SLOT_BYTES] ^= 1; break;
  case SET_ADC: adc[argument >> 16] = argument & 0xFFFF; break;
  case LIMIT_LINE: line_room = argument; break;
  case KEEP:
    for (slot = 0; slot < 2; slot++) memcpy(kept[slot], slots[slot], SLOT_BYTES);
    break;
  case RECALL:
    for (slot = 0; slot < 2; slot++) memcpy(slots[slot], kept[slot], SLOT_BYTES);
    is_powered = 0;
    break;
  }
  run(command == WAIT ? 100 : 2);
}

int main(void) {
  uint32_t command[2];
  unsigned slot;
  /* Each is allocated alone, so that the sanitizers guard its ends. */
  for (slot = 0; slot < 2; slot++) board.slots[slot] = slots[slot] = memset(malloc(SLOT_BYTES), 0xFF, SLOT_BYTES);
  board.slot_bytes = SLOT_BYTES;
  board.is_persistent = 1;
  board.arena = malloc(ARENA_BYTES);
  board.arena_bytes = ARENA_BYTES;
  board.analog_channels = CHANNELS;
  while (fread(command, 4, 2, stdin) == 2) {
    output_count = 0;
    obey(command[0], command[1]);
    fwrite(&output_count, 4, 1, stdout);
    fwrite(output, 1, output_count, stdout);
    fflush(stdout);
  }
  return 0;
}
