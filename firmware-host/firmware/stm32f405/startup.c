#include "stm32f405.h"

extern uint32_t data_image[], data_start[], data_end[], bss_end[], stack_top[];

void start(void);

void start(void) {
  volatile uint32_t *cell = data_start;
  const uint32_t *image = data_image;
  VTOR = 0x08000000;
  CPACR |= 0xFul << 20;
  __asm__ volatile("dsb\n\tisb" ::: "memory");
  while (cell < data_end) *cell++ = *image++;
  while (cell < bss_end) *cell++ = 0;
  serve();
}

/* After a restart, the host can tell that history was lost. */
static void fault(void) {
  AIRCR = 0x05FA0004;
  for (;;) {
  }
}

__attribute__((section(".vectors"), used)) static const struct {
  uint32_t *stack;
  void (*exceptions[15])(void);
  void (*interrupts[USART1_INTERRUPT + 1])(void);
} vectors = {stack_top, {start, fault, fault, fault, fault, fault}, {[USART1_INTERRUPT] = usart1_interrupt}};
