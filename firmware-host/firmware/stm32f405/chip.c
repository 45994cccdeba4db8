/* The clock tree and the flash driver. QEMU models neither, so this file is compiled by the tests and never run. */
#include <string.h>

#include "stm32f405.h"

#if CRYSTAL_MHZ != 0 && (CRYSTAL_MHZ < 4 || CRYSTAL_MHZ > 26)
#error "CRYSTAL_MHZ must be a whole number from 4 to 26, or 0 for the internal oscillator."
#endif

#define RCC_HSION BIT(0)
#define RCC_HSEON BIT(16)
#define RCC_HSERDY BIT(17)
#define RCC_PLLON BIT(24)
#define RCC_PLLRDY BIT(25)
#define PLL_FIELDS 0x0F437FFFul
#define PLL_FROM_HSE BIT(22)
#define INTERNAL_MHZ 16

#define FLASH_WAIT_STATES 5
#define FLASH_PRFTEN BIT(8)
#define FLASH_ICEN BIT(9)
#define FLASH_DCEN BIT(10)
#define FLASH_DCRST BIT(12)
#define FLASH_FLAGS 0xF3ul
#define FLASH_BSY BIT(16)
#define FLASH_PG BIT(0)
#define FLASH_SER BIT(1)
#define FLASH_STRT BIT(16)
#define FLASH_LOCK BIT(31)
/* Programming by words needs a supply of 2.7 V or more. */
#define FLASH_BY_WORDS (2ul << 8)

#define ADC_EOC BIT(1)

#define AWAIT(condition) do { } while (!(condition))

/* 168 MHz. If the crystal does not start, neither does the firmware: another clock would step at the wrong rate. */
uint32_t start_chip(void) {
  const uint32_t source = CRYSTAL_MHZ != 0 ? PLL_FROM_HSE | CRYSTAL_MHZ : INTERNAL_MHZ;
  /* A boot loader may have left the PLL running, and it cannot be set up while it does. */
  RCC_CR |= RCC_HSION;
  RCC_CFGR = 0;
  AWAIT((RCC_CFGR & 0xC) == 0);
  RCC_CR &= ~RCC_PLLON;
  AWAIT(!(RCC_CR & RCC_PLLRDY));
  if (CRYSTAL_MHZ != 0) {
    RCC_CR |= RCC_HSEON;
    AWAIT(RCC_CR & RCC_HSERDY);
  }
  RCC_PLLCFGR = (RCC_PLLCFGR & ~PLL_FIELDS) | source | 336ul << 6 | 7ul << 24; /* 1 MHz x 336 / 2 */
  RCC_CR |= RCC_PLLON;
  AWAIT(RCC_CR & RCC_PLLRDY);
  FLASH_ACR = FLASH_WAIT_STATES | FLASH_PRFTEN | FLASH_ICEN | FLASH_DCEN;
  AWAIT((FLASH_ACR & 7) == FLASH_WAIT_STATES);
  RCC_CFGR = 5ul << 10 | 4ul << 13; /* APB1 at a quarter, APB2 at half */
  RCC_CFGR |= 2;
  AWAIT((RCC_CFGR & 0xC) == 8);
  return 84;
}

int conversion_has_ended(void) { return (ADC1_SR & ADC_EOC) != 0; }

static void await_flash(void) {
  __asm__ volatile("dsb" ::: "memory");
  AWAIT(!(FLASH_SR & FLASH_BSY));
}

static void unlock_flash(void) {
  await_flash();
  if (FLASH_CR & FLASH_LOCK) {
    FLASH_KEYR = 0x45670123;
    FLASH_KEYR = 0xCDEF89AB;
  }
  FLASH_SR = FLASH_FLAGS;
  FLASH_ACR &= ~FLASH_DCEN;
}

/* The data cache may hold what was erased, and can be cleared only while it is off. */
static void lock_flash(void) {
  FLASH_CR = FLASH_LOCK;
  FLASH_ACR |= FLASH_DCRST;
  FLASH_ACR &= ~FLASH_DCRST;
  FLASH_ACR |= FLASH_DCEN;
}

/* The processor stalls for a second or two a sector. TIM2 counts on, so those ticks are stepped as gaps. */
void romlet_board_erase(unsigned slot, uint32_t bytes) {
  uint32_t k;
  unlock_flash();
  for (k = 0; k * SECTOR_BYTES < bytes; k++) {
    FLASH_CR = FLASH_BY_WORDS | FLASH_SER | (FIRST_SECTOR + slot * SECTORS_PER_SLOT + k) << 3;
    FLASH_CR |= FLASH_STRT;
    await_flash();
  }
  lock_flash();
}

void romlet_board_program(unsigned slot, uint32_t offset, const unsigned char *page) {
  uint32_t k, word;
  unlock_flash();
  FLASH_CR = FLASH_BY_WORDS | FLASH_PG;
  for (k = 0; k < ROMLET_PAGE_BYTES; k += 4) {
    memcpy(&word, page + k, 4);
    REGISTER(SLOT_ADDRESS(slot) + offset + k) = word;
    await_flash();
  }
  lock_flash();
}
