/*
 * Romlet's firmware, for any board. A port defines the romlet_board_ functions, calls romlet_firmware_start once,
 * and then romlet_firmware_poll as often as it can. docs/protocol.md says what the board then does.
 */
#ifndef ROMLET_FIRMWARE_INCLUDED
#define ROMLET_FIRMWARE_INCLUDED

#include "romlet.h"

#ifdef __cplusplus
extern "C" {
#endif

#define ROMLET_PAGE_BYTES 256

typedef struct {
  /* Where the two slots can be read. Each starts at a multiple of 8 and holds a whole number of pages. */
  const unsigned char *slots[2];
  uint32_t slot_bytes;
  int is_persistent;
  romlet_real *arena;
  uint32_t arena_bytes;
  uint32_t analog_channels;
} romlet_board;

/* Starts the newest model that the slots hold. `board` is copied. */
void romlet_firmware_start(const romlet_board *board);

/* Takes at most one request and one step. */
void romlet_firmware_poll(void);

/* The next byte from the host, or -1. It must not wait. */
int romlet_board_receive(void);

/* Returns 0, without waiting, if the line cannot take the byte now. */
int romlet_board_send(unsigned char byte);

/* It may wrap at 2^32, and must keep counting while storage is erased or programmed. */
uint32_t romlet_board_microseconds(void);

/* Returns 0 if there is no reading. */
int romlet_board_read_volts(uint32_t channel, romlet_real *volts);

/* Makes at least the first `bytes` bytes of a slot programmable, and leaves the other slot alone. */
void romlet_board_erase(unsigned slot, uint32_t bytes);

/* Programs one page. The firmware reads it back, so neither of these two reports a failure. */
void romlet_board_program(unsigned slot, uint32_t offset, const unsigned char *page);

/* For romlet_board_read_volts. A count on either rail stands for any voltage beyond it, so it is no reading. */
static inline int romlet_volts_of_count(uint32_t count, uint32_t full_scale, romlet_real reference,
                                        romlet_real *volts) {
  *volts = (romlet_real)count * reference / (romlet_real)full_scale;
  return count > 0 && count < full_scale;
}

#ifdef __cplusplus
}
#endif

#endif
