/*
 * Stands in for chip.c on QEMU's netduinoplus2, whose flash is read-only to the processor. The slots are kept in the
 * file flash.bin by semihosting, and reading that file to their address is what changes the emulated flash.
 */
#include <string.h>

#include "stm32f405.h"

enum { SYS_OPEN = 1, SYS_WRITE = 5, SYS_READ = 6, SYS_SEEK = 10 };
enum { UPDATE_BINARY = 3, CREATE_BINARY = 7 };

static const char file_name[] = "flash.bin";
static uintptr_t file;

static uintptr_t semihost(uintptr_t operation, uintptr_t a, uintptr_t b, uintptr_t c) {
  const uintptr_t block[3] = {a, b, c};
  register uintptr_t r0 __asm__("r0") = operation;
  register const uintptr_t *r1 __asm__("r1") = block;
  __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1), "m"(block) : "memory");
  return r0;
}

static void transfer(uintptr_t operation, uint32_t position, uintptr_t address, uint32_t bytes) {
  semihost(SYS_SEEK, file, position, 0);
  semihost(operation, file, address, bytes);
}

static void store(uint32_t position, const unsigned char *page) {
  transfer(SYS_WRITE, position, (uintptr_t)page, ROMLET_PAGE_BYTES);
  transfer(SYS_READ, position, SLOT_ADDRESS(0) + position, ROMLET_PAGE_BYTES);
}

/* QEMU clocks its timers at 1 GHz. */
uint32_t start_chip(void) {
  file = semihost(SYS_OPEN, (uintptr_t)file_name, UPDATE_BINARY, sizeof file_name - 1);
  if (file == UINTPTR_MAX) file = semihost(SYS_OPEN, (uintptr_t)file_name, CREATE_BINARY, sizeof file_name - 1);
  transfer(SYS_READ, 0, SLOT_ADDRESS(0), 2 * SLOT_BYTES);
  return 1000;
}

/* QEMU's ADC sets no flag, and gives a ramp whatever the channel. */
int conversion_has_ended(void) { return 1; }

void romlet_board_erase(unsigned slot, uint32_t bytes) {
  unsigned char page[ROMLET_PAGE_BYTES];
  uint32_t offset;
  memset(page, 0xFF, sizeof page);
  for (offset = 0; offset < bytes; offset += ROMLET_PAGE_BYTES) store(slot * SLOT_BYTES + offset, page);
}

void romlet_board_program(unsigned slot, uint32_t offset, const unsigned char *page) {
  store(slot * SLOT_BYTES + offset, page);
}
