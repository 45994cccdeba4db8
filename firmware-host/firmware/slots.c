#include "slots.h"

#include <string.h>

#include "image.h"

/* "RSL1" */
#define SEAL_MAGIC 0x314C5352ul
#define SEALED_BYTES 16

int romlet_slot_read_seal(const romlet_board *board, unsigned slot, romlet_seal *seal) {
  const unsigned char *const page = board->slots[slot];
  seal->generation = seal->bytes = seal->checksum = 0;
  if (romlet_slot_capacity(board) == 0 || read_word(page) != SEAL_MAGIC) return 0;
  if (read_word(page + SEALED_BYTES) != checksum_of(page, SEALED_BYTES)) return 0;
  seal->generation = (uint32_t)read_word(page + 4);
  seal->bytes = (uint32_t)read_word(page + 8);
  seal->checksum = (uint32_t)read_word(page + 12);
  return 1;
}

int romlet_slot_matches(const romlet_board *board, unsigned slot, const romlet_seal *seal) {
  return seal->bytes <= romlet_slot_capacity(board) &&
         checksum_of(romlet_slot_upload(board, slot), seal->bytes) == seal->checksum;
}

static int program(const romlet_board *board, unsigned slot, uint32_t offset, const unsigned char *bytes,
                   unsigned count) {
  unsigned char page[ROMLET_PAGE_BYTES];
  memset(page, 0xFF, sizeof page);
  memcpy(page, bytes, count);
  romlet_board_program(slot, offset, page);
  return memcmp(board->slots[slot] + offset, bytes, count) == 0;
}

int romlet_slot_write(const romlet_board *board, unsigned slot, uint32_t offset, const unsigned char *bytes,
                      unsigned count) {
  return program(board, slot, ROMLET_PAGE_BYTES + offset, bytes, count);
}

int romlet_slot_write_seal(const romlet_board *board, unsigned slot, const romlet_seal *seal) {
  unsigned char bytes[SEALED_BYTES + 4];
  write_word(bytes, SEAL_MAGIC);
  write_word(bytes + 4, seal->generation);
  write_word(bytes + 8, seal->bytes);
  write_word(bytes + 12, seal->checksum);
  write_word(bytes + SEALED_BYTES, checksum_of(bytes, SEALED_BYTES));
  return program(board, slot, 0, bytes, sizeof bytes);
}
