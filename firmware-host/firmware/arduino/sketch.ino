// Romlet's firmware for 32-bit Arduino boards. Upload it once, and then send it models with "romlet deploy".
#include "firmware.h"
#include "flash-slots.h"

const unsigned long baudRate = 115200;

// Channel k of "romlet deploy --analog" is the k-th of these pins, from 0.
#if defined(CONFIG_IDF_TARGET_ESP32)
const int analogPins[] = {36, 39, 32, 33, 34, 35};
#else
const int analogPins[] = {A0, A1, A2};
#endif

// The voltage of a full-scale reading. An ESP32 uses its own calibration instead.
#if defined(ARDUINO_ARCH_RENESAS_UNO)
const romlet_real referenceVolts = 5;
#else
const romlet_real referenceVolts = (romlet_real)3.3;
#endif

static romlet_real arena[ARENA_BYTES / sizeof(romlet_real)];

int romlet_board_receive(void) { return Serial.read(); }

int romlet_board_send(unsigned char octet) {
  // Some cores always report no room. There, write() waits instead.
  static bool reportsRoom = false;
  if (Serial.availableForWrite() > 0) reportsRoom = true;
  else if (reportsRoom) return 0;
  return Serial.write(octet) == 1;
}

uint32_t romlet_board_microseconds(void) { return (uint32_t)micros(); }

int romlet_board_read_volts(uint32_t channel, romlet_real *volts) {
  const int pin = analogPins[channel];
  const int isReading = romlet_volts_of_count((uint32_t)analogRead(pin), 4095, referenceVolts, volts);
#if defined(ARDUINO_ARCH_ESP32)
  *volts = (romlet_real)analogReadMilliVolts(pin) / 1000;
#endif
  return isReading;
}

void setup() {
  romlet_board board = {};
#if defined(ARDUINO_ARCH_ESP32)
  Serial.setRxBufferSize(2048);
#endif
  Serial.begin(baudRate);
  analogReadResolution(12);
  findSlots(&board);
  board.arena = arena;
  board.arena_bytes = sizeof arena;
  board.analog_channels = sizeof analogPins / sizeof *analogPins;
  romlet_firmware_start(&board);
}

void loop() { romlet_firmware_poll(); }
