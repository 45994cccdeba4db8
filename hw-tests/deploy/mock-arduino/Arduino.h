// As much of the Arduino API as the sketch uses. Serial is standard input and output.
#pragma once
#include <stddef.h>
#include <stdint.h>

// Real cores define these, and they break headers that use the same names.
#define abs(x) ((x) > 0 ? (x) : -(x))
#define bit(n) (1ul << (n))
#define word(...) makeWord(__VA_ARGS__)
#define INPUT 0
typedef uint8_t byte;

#if defined(CONFIG_IDF_TARGET_ESP32)
const uint8_t A0 = 36;
#else
const uint8_t A0 = 26, A1 = 27, A2 = 28;
#endif

struct MockSerial {
  void begin(unsigned long baudRate);
  int read();
  int availableForWrite();
  size_t write(uint8_t octet);
#if defined(ARDUINO_ARCH_ESP32)
  size_t setRxBufferSize(size_t bytes) { return bytes; }
#endif
};
extern MockSerial Serial;

unsigned long micros();
void analogReadResolution(int bits);
int analogRead(int pin);
void noInterrupts();
void interrupts();

#if defined(ARDUINO_ARCH_ESP32)
uint32_t analogReadMilliVolts(int pin);
#elif defined(ARDUINO_ARCH_RP2040)
struct MockRp2040 {
  void idleOtherCore();
  void resumeOtherCore();
};
extern MockRp2040 rp2040;
#endif
