/*
 * Two slots, of which one holds the running model while the other takes an upload. A slot's first page is its seal,
 * which is programmed last, so a slot is either whole or ignored.
 */
#ifndef ROMLET_SLOTS_INCLUDED
#define ROMLET_SLOTS_INCLUDED

#include "firmware.h"

typedef struct {
  /* The higher of two is the newer. */
  uint32_t generation;
  /* Of the upload, which starts at the second page. */
  uint32_t bytes, checksum;
} romlet_seal;

static inline uint32_t romlet_slot_capacity(const romlet_board *board) {
  return board->slot_bytes > ROMLET_PAGE_BYTES ? board->slot_bytes - ROMLET_PAGE_BYTES : 0;
}

static inline const unsigned char *romlet_slot_upload(const romlet_board *board, unsigned slot) {
  return board->slots[slot] + ROMLET_PAGE_BYTES;
}

/* Returns 0, and a seal of zeros, if the slot has no intact seal. */
int romlet_slot_read_seal(const romlet_board *board, unsigned slot, romlet_seal *seal);

/* Whether the slot holds the upload that the seal describes. */
int romlet_slot_matches(const romlet_board *board, unsigned slot, const romlet_seal *seal);

/* These two return whether the storage reads back as it should. `count` is at most a page. */
int romlet_slot_write(const romlet_board *board, unsigned slot, uint32_t offset, const unsigned char *bytes,
                      unsigned count);
int romlet_slot_write_seal(const romlet_board *board, unsigned slot, const romlet_seal *seal);

#endif
