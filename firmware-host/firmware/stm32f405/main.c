/* The serial line on USART1 (TX on PA9, RX on PA10), the clock on TIM2, and the 16 channels of ADC1. */
#include "stm32f405.h"

#define ARENA_BYTES (96 * 1024)
#define ANALOG_CHANNELS 16
#define FULL_SCALE 4095

#define USART_ORE BIT(3)
#define USART_RXNE BIT(5)
#define USART_TXE BIT(7)
#define ADC_ADON BIT(0)
#define ADC_SWSTART BIT(30)

/* A conversion takes 24 microseconds. */
#define CONVERSION_POLLS 100000

/* Holds the longest frame with every byte escaped, so that a step of any length loses nothing of one request. */
#define RING_BYTES 4096

static volatile unsigned char ring[RING_BYTES];
static volatile uint32_t ring_written, ring_read;

/* Reading the status and then the data also clears an overrun. */
void usart1_interrupt(void) {
  while (USART1_SR & (USART_RXNE | USART_ORE)) {
    const unsigned char byte = (unsigned char)USART1_DR;
    if (ring_written - ring_read == RING_BYTES) continue;
    ring[ring_written % RING_BYTES] = byte;
    ring_written++;
  }
}

int romlet_board_receive(void) {
  int byte;
  if (ring_read == ring_written) return -1;
  byte = ring[ring_read % RING_BYTES];
  ring_read++;
  return byte;
}

int romlet_board_send(unsigned char byte) {
  if (!(USART1_SR & USART_TXE)) return 0;
  USART1_DR = byte;
  return 1;
}

uint32_t romlet_board_microseconds(void) { return TIM2_CNT; }

/* Channels 0 to 7 are PA0 to PA7, 8 and 9 are PB0 and PB1, and 10 to 15 are PC0 to PC5. */
static void make_analog(uint32_t channel) {
  const uint32_t port = channel < 8 ? 0 : channel < 10 ? 1 : 2;
  const uint32_t pin = channel < 8 ? channel : channel < 10 ? channel - 8 : channel - 10;
  GPIO_MODER(port) |= 3ul << 2 * pin;
}

int romlet_board_read_volts(uint32_t channel, romlet_real *volts) {
  uint32_t polls;
  make_analog(channel);
  ADC1_SQR3 = channel;
  ADC1_SR = 0;
  ADC1_CR2 = ADC_ADON | ADC_SWSTART;
  for (polls = 0; !conversion_has_ended(); polls++) {
    if (polls == CONVERSION_POLLS) return 0;
  }
  return romlet_volts_of_count(ADC1_DR & FULL_SCALE, FULL_SCALE, (romlet_real)REFERENCE_VOLTS, volts);
}

static void start_serial(void) {
  GPIO_AFRH(0) |= 7ul << 4 | 7ul << 8; /* alternate function 7 */
  GPIO_PUPDR(0) |= 1ul << 2 * 10;      /* an open RX line idles high */
  GPIO_MODER(0) |= 2ul << 2 * 9 | 2ul << 2 * 10;
  USART1_BRR = (APB2_HERTZ + BAUD_RATE / 2) / BAUD_RATE;
  USART1_CR1 = BIT(13) | BIT(5) | BIT(3) | BIT(2); /* UE, RXNEIE, TE, RE */
  NVIC_ISER1 = BIT(USART1_INTERRUPT - 32);
}

static void start_timer(uint32_t megahertz) {
  TIM2_PSC = megahertz - 1;
  TIM2_ARR = 0xFFFFFFFF;
  TIM2_EGR = 1; /* UG loads the prescaler */
  TIM2_CR1 = 1;
}

/* The longest sampling time, 480 cycles of 21 MHz, suits sources of high impedance such as thermistors. */
static void start_adc(void) {
  ADC_CCR = 1ul << 16;
  ADC1_SMPR1 = 0x07FFFFFF;
  ADC1_SMPR2 = 0x3FFFFFFF;
  ADC1_CR2 = ADC_ADON;
}

void serve(void) {
  static romlet_real arena[ARENA_BYTES / sizeof(romlet_real)];
  static const romlet_board board = {
      .slots = {(const unsigned char *)SLOT_ADDRESS(0), (const unsigned char *)SLOT_ADDRESS(1)},
      .slot_bytes = SLOT_BYTES,
      .is_persistent = 1,
      .arena = arena,
      .arena_bytes = sizeof arena,
      .analog_channels = ANALOG_CHANNELS,
  };
  const uint32_t timer_megahertz = start_chip();
  RCC_AHB1ENR |= BIT(0) | BIT(1) | BIT(2); /* ports A, B and C */
  RCC_APB1ENR |= BIT(0);                   /* TIM2 */
  RCC_APB2ENR |= BIT(4) | BIT(8);          /* USART1, ADC1 */
  (void)RCC_APB2ENR;                       /* a clock takes two cycles to arrive */
  start_timer(timer_megahertz);
  start_adc();
  start_serial();
  romlet_firmware_start(&board);
  for (;;) romlet_firmware_poll();
}
