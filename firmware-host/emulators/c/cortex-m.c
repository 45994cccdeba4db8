/* Start-up and the board interface for QEMU's mps2-an386 and, with RP2040 defined, for rp2040js. Both use semihosting. */
#include <stdint.h>

#include "board.h"

#define REGISTER(address) (*(volatile word *)(address))
#define CPACR REGISTER(0xE000ED88)
#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)
#define PAINT 0xC5A3E197u

enum { SYS_OPEN = 1, SYS_WRITE = 5, SYS_READ = 6, SYS_CLOCK = 0x10, SYS_EXIT = 0x18 };
enum { READ_BINARY = 1, WRITE_BINARY = 5, EXIT_OK = 0x20026, EXIT_ERROR = 0x20023 };

extern word data_image[], data_start[], data_end[], bss_end[], stack_limit[], stack_top[];
int main(void);
void start(void);

static uintptr_t script, results, caller_stack;

static inline __attribute__((always_inline)) uintptr_t semihost(uintptr_t operation, uintptr_t argument) {
  register uintptr_t r0 __asm__("r0") = operation;
  register uintptr_t r1 __asm__("r1") = argument;
  __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
  return r0;
}

/* The block is static so that the stack holds the model's frames alone. */
static inline __attribute__((always_inline)) uintptr_t on_file(uintptr_t operation, uintptr_t a, uintptr_t b,
                                                               uintptr_t c) {
  static uintptr_t block[3];
  block[0] = a;
  block[1] = b;
  block[2] = c;
  return semihost(operation, (uintptr_t)block);
}

static void fault(void) { semihost(SYS_EXIT, EXIT_ERROR); }

int board_read(void *bytes, unsigned count) {
  const uintptr_t end = (uintptr_t)bytes + count;
  __asm__ volatile("mov %0, sp" : "=r"(caller_stack));
  /* A pipe may give a part at a time. The call returns how much is still missing. */
  while (count > 0) {
    const unsigned missing = on_file(SYS_READ, script, end - count, count);
    if (missing >= count) return 0;
    count = missing;
  }
  return 1;
}

void board_write(const void *bytes, unsigned count) {
  if (on_file(SYS_WRITE, results, (uintptr_t)bytes, count) != 0) fault();
}

#ifdef RP2040
/* ../pico.ts answers with the cycles that have passed. */
word board_lap(void) {
  static word before;
  const word now = semihost(SYS_CLOCK, 0), cycles = now - before;
  before = now;
  return cycles;
}

static void start_hardware(void) {}
#else
/* With -icount shift=8 an instruction takes 256 ns, which is 6.4 ticks of the 25 MHz timer. */
word board_lap(void) {
  static word before;
  word now = TIMER_VALUE, ticks = before - now;
  before = now;
  return ticks / 32 * 5 + (ticks % 32 * 5 + 16) / 32;
}

static void start_hardware(void) {
  CPACR |= 0xFu << 20;
  __asm__ volatile("dsb\n\tisb" ::: "memory");
  TIMER_RELOAD = TIMER_VALUE = 0xFFFFFFFFu;
  TIMER_CONTROL = 1;
}
#endif

void board_paint_stack(void) {
  volatile word *cell, *top;
  __asm__ volatile("mov %0, sp" : "=r"(top));
  for (cell = stack_limit; cell < top; cell++) *cell = PAINT;
}

unsigned board_stack_used(void) {
  const volatile word *cell = stack_limit;
  while (*cell == PAINT) cell++;
  if (cell == stack_limit) fault();
  /* board_read may have pushed four registers before it noted the stack pointer. */
  return caller_stack + 16 - (uintptr_t)cell;
}

void start(void) {
  volatile word *cell = data_start;
  const word *image = data_image;
  start_hardware();
  while (cell < data_end) *cell++ = *image++;
  while (cell < bss_end) *cell++ = 0;
  /* This name stands for standard input and output. */
  script = on_file(SYS_OPEN, (uintptr_t) ":tt", READ_BINARY, 3);
  results = on_file(SYS_OPEN, (uintptr_t) ":tt", WRITE_BINARY, 3);
  semihost(SYS_EXIT, main() == 0 ? EXIT_OK : EXIT_ERROR);
}

__attribute__((section(".vectors"), used)) static const struct {
  word *stack;
  void (*handlers[6])(void);
} vectors = {stack_top, {start, fault, fault, fault, fault, fault}};
