// Runs a sketch until standard input ends. Its flash lasts in flash.bin, and aborts on what the real calls forbid.
#include <assert.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "Arduino.h"
#include "esp_partition.h"
#include "hardware/flash.h"

void setup();
void loop();

MockSerial Serial;
static bool isOpen, hasEnded, interruptsAreOff, otherCoreIsIdle;
static int resolution = 10;
static unsigned long now;

void MockSerial::begin(unsigned long baudRate) { isOpen = baudRate == 115200; }

// Time passes only while the line is quiet, so no tick is missed however busy this machine is.
int MockSerial::read() {
  pollfd input = {0, POLLIN, 0};
  uint8_t octet;
  assert(isOpen);
  fflush(stdout);
  if (poll(&input, 1, 1) == 0) {
    now += 5000;
    return -1;
  }
  hasEnded = ::read(0, &octet, 1) != 1;
  return hasEnded ? -1 : octet;
}

int MockSerial::availableForWrite() {
  static unsigned calls;
  return 63 - calls++ % 64;
}

size_t MockSerial::write(uint8_t octet) { return fwrite(&octet, 1, 1, stdout); }

unsigned long micros() { return now; }
void analogReadResolution(int bits) { resolution = bits; }
void noInterrupts() { interruptsAreOff = true; }
void interrupts() { interruptsAreOff = false; }

// A0 is at a third of 3.3 V, and the other pins are above the rail.
int analogRead(int pin) { return ((1 << resolution) - 1) / (pin == A0 ? 3 : 1); }
uint32_t analogReadMilliVolts(int pin) { return pin == A0 ? 1100 : 3100; }

alignas(4096) unsigned char mockFlash[1 << 20];

static void erase(size_t offset, size_t count) {
  assert(offset % 4096 == 0 && count % 4096 == 0 && offset + count <= sizeof mockFlash);
  memset(mockFlash + offset, 0xFF, count);
}

static void program(size_t offset, const uint8_t *data, size_t count) {
  assert(offset % 256 == 0 && count % 256 == 0 && offset + count <= sizeof mockFlash);
  for (size_t k = 0; k < count; k++) mockFlash[offset + k] &= data[k];
}

#if defined(ARDUINO_ARCH_RP2040)
__asm__(".globl _FS_start, __flash_binary_end\n"
        ".set _FS_start, mockFlash + 0xFF000\n"
        ".set __flash_binary_end, mockFlash + 0x12345");
MockRp2040 rp2040;
void MockRp2040::idleOtherCore() { otherCoreIsIdle = true; }
void MockRp2040::resumeOtherCore() { otherCoreIsIdle = false; }
#endif

void flash_range_erase(uint32_t offset, size_t count) {
  assert(interruptsAreOff && otherCoreIsIdle);
  erase(offset, count);
}

void flash_range_program(uint32_t offset, const uint8_t *data, size_t count) {
  assert(interruptsAreOff && otherCoreIsIdle);
  program(offset, data, count);
}

const esp_partition_t *esp_partition_find_first(esp_partition_type_t, esp_partition_subtype_t, const char *) {
  static const esp_partition_t spiffs = {0x2F000};
  return &spiffs;
}

esp_err_t esp_partition_mmap(const esp_partition_t *partition, size_t offset, size_t size, esp_partition_mmap_memory_t,
                             const void **start, esp_partition_mmap_handle_t *) {
  assert(offset + size <= partition->size);
  *start = mockFlash + offset;
  return ESP_OK;
}

esp_err_t esp_partition_erase_range(const esp_partition_t *, size_t offset, size_t size) {
  erase(offset, size);
  return ESP_OK;
}

esp_err_t esp_partition_write(const esp_partition_t *, size_t offset, const void *data, size_t size) {
  program(offset, (const uint8_t *)data, size);
  return ESP_OK;
}

int main() {
  FILE *const file = fopen("flash.bin", "r+b");
  if (fread(mockFlash, 1, sizeof mockFlash, file) == 0) memset(mockFlash, 0x3C, sizeof mockFlash);
  setup();
  while (!hasEnded) {
    loop();
    assert(!interruptsAreOff && !otherCoreIsIdle);
  }
  rewind(file);
  fwrite(mockFlash, 1, sizeof mockFlash, file);
  return fclose(file);
}
