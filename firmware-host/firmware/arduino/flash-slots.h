// Where each kind of board keeps its two models, and how much working memory it gives one.
#ifndef ROMLET_FLASH_SLOTS_INCLUDED
#define ROMLET_FLASH_SLOTS_INCLUDED

#include <Arduino.h>
#include <string.h>

#include "firmware.h"

#define ERASE_UNIT 4096u
#define WHOLE_UNITS(bytes) (((bytes) + ERASE_UNIT - 1) / ERASE_UNIT * ERASE_UNIT)

#if defined(ARDUINO_ARCH_RP2040) && !defined(ARDUINO_ARCH_MBED)
// The Arduino-Pico core: the flash just below the file system, or below the EEPROM if there is none.
#include <hardware/flash.h>

#define ARENA_BYTES (64 * 1024)
#define SLOT_BYTES (320 * 1024u)

extern "C" unsigned char _FS_start[], __flash_binary_end[];

static uintptr_t slotAddress(unsigned slot) { return (uintptr_t)_FS_start - (2 - slot) * SLOT_BYTES; }

static void findSlots(romlet_board *board) {
  board->is_persistent = 1;
  if (slotAddress(0) < (uintptr_t)__flash_binary_end) return;
  for (unsigned slot = 0; slot < 2; slot++) board->slots[slot] = (const unsigned char *)slotAddress(slot);
  board->slot_bytes = SLOT_BYTES;
}

// No code can run from flash while it changes.
struct FlashLock {
  FlashLock() {
    noInterrupts();
    rp2040.idleOtherCore();
  }
  ~FlashLock() {
    rp2040.resumeOtherCore();
    interrupts();
  }
};

// Interrupts are let in between sectors, so that USB stays alive.
void romlet_board_erase(unsigned slot, uint32_t bytes) {
  for (uint32_t offset = 0; offset < bytes; offset += ERASE_UNIT) {
    const FlashLock lock;
    flash_range_erase((uint32_t)(slotAddress(slot) - XIP_BASE) + offset, ERASE_UNIT);
  }
}

void romlet_board_program(unsigned slot, uint32_t offset, const unsigned char *page) {
  const FlashLock lock;
  flash_range_program((uint32_t)(slotAddress(slot) - XIP_BASE) + offset, page, ROMLET_PAGE_BYTES);
}

#elif defined(ARDUINO_ARCH_ESP32)
// The start of the SPIFFS partition, which most partition schemes have. Files in it are lost with the first upload.
#include <esp_idf_version.h>
#include <esp_partition.h>

#define ARENA_BYTES (48 * 1024)
#define LARGEST_SLOT (320 * 1024u)

#if ESP_IDF_VERSION_MAJOR < 5
#define ESP_PARTITION_MMAP_DATA SPI_FLASH_MMAP_DATA
typedef spi_flash_mmap_handle_t esp_partition_mmap_handle_t;
#endif

static const esp_partition_t *partition;
static uint32_t slotBytes;

static void findSlots(romlet_board *board) {
  const void *start;
  esp_partition_mmap_handle_t mapping;
  board->is_persistent = 1;
  partition = esp_partition_find_first(ESP_PARTITION_TYPE_DATA, ESP_PARTITION_SUBTYPE_DATA_SPIFFS, NULL);
  if (partition == NULL) return;
  slotBytes = partition->size / 2 / ERASE_UNIT * ERASE_UNIT;
  if (slotBytes > LARGEST_SLOT) slotBytes = LARGEST_SLOT;
  if (esp_partition_mmap(partition, 0, 2 * slotBytes, ESP_PARTITION_MMAP_DATA, &start, &mapping) != ESP_OK) return;
  for (unsigned slot = 0; slot < 2; slot++) board->slots[slot] = (const unsigned char *)start + slot * slotBytes;
  board->slot_bytes = slotBytes;
}

void romlet_board_erase(unsigned slot, uint32_t bytes) {
  esp_partition_erase_range(partition, slot * slotBytes, WHOLE_UNITS(bytes));
}

void romlet_board_program(unsigned slot, uint32_t offset, const unsigned char *page) {
  esp_partition_write(partition, slot * slotBytes + offset, page, ROMLET_PAGE_BYTES);
}

#else
// Any other board: RAM, so a model lasts until the power goes. Raise both sizes if the board has more than 32 KB.
#define ARENA_BYTES (4 * 1024)
#define SLOT_BYTES (8 * 1024u)

alignas(8) static unsigned char slots[2][SLOT_BYTES];

static void findSlots(romlet_board *board) {
  for (unsigned slot = 0; slot < 2; slot++) board->slots[slot] = slots[slot];
  board->slot_bytes = SLOT_BYTES;
}

void romlet_board_erase(unsigned slot, uint32_t bytes) { memset(slots[slot], 0xFF, bytes); }

void romlet_board_program(unsigned slot, uint32_t offset, const unsigned char *page) {
  memcpy(slots[slot] + offset, page, ROMLET_PAGE_BYTES);
}
#endif

#endif
