/* The registers of the STM32F405 that this port uses, under the names of its reference manual, RM0090. */
#ifndef ROMLET_STM32F405_INCLUDED
#define ROMLET_STM32F405_INCLUDED

#include "firmware.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define BIT(n) (1ul << (n))

#define CPACR REGISTER(0xE000ED88)
#define VTOR REGISTER(0xE000ED08)
#define AIRCR REGISTER(0xE000ED0C)
#define NVIC_ISER1 REGISTER(0xE000E104)
#define USART1_INTERRUPT 37

#define RCC_CR REGISTER(0x40023800)
#define RCC_PLLCFGR REGISTER(0x40023804)
#define RCC_CFGR REGISTER(0x40023808)
#define RCC_AHB1ENR REGISTER(0x40023830)
#define RCC_APB1ENR REGISTER(0x40023840)
#define RCC_APB2ENR REGISTER(0x40023844)

#define FLASH_ACR REGISTER(0x40023C00)
#define FLASH_KEYR REGISTER(0x40023C04)
#define FLASH_SR REGISTER(0x40023C0C)
#define FLASH_CR REGISTER(0x40023C10)

/* Port 0 is A. */
#define GPIO_MODER(port) REGISTER(0x40020000 + 0x400 * (port))
#define GPIO_PUPDR(port) REGISTER(0x4002000C + 0x400 * (port))
#define GPIO_AFRH(port) REGISTER(0x40020024 + 0x400 * (port))

#define USART1_SR REGISTER(0x40011000)
#define USART1_DR REGISTER(0x40011004)
#define USART1_BRR REGISTER(0x40011008)
#define USART1_CR1 REGISTER(0x4001100C)

#define TIM2_CR1 REGISTER(0x40000000)
#define TIM2_EGR REGISTER(0x40000014)
#define TIM2_CNT REGISTER(0x40000024)
#define TIM2_PSC REGISTER(0x40000028)
#define TIM2_ARR REGISTER(0x4000002C)

#define ADC1_SR REGISTER(0x40012000)
#define ADC1_CR2 REGISTER(0x40012008)
#define ADC1_SMPR1 REGISTER(0x4001200C)
#define ADC1_SMPR2 REGISTER(0x40012010)
#define ADC1_SQR3 REGISTER(0x40012034)
#define ADC1_DR REGISTER(0x4001204C)
#define ADC_CCR REGISTER(0x40012304)

/* The slots are sectors 5 to 7 and 8 to 10. */
#define SECTOR_BYTES 0x20000ul
#define SECTORS_PER_SLOT 3
#define FIRST_SECTOR 5
#define SLOT_BYTES (SECTORS_PER_SLOT * SECTOR_BYTES)
#define SLOT_ADDRESS(slot) (0x08020000ul + (slot) * SLOT_BYTES)

#define APB2_HERTZ 84000000ul

/*
 * What QEMU lacks is defined twice, with romlet_board_erase and romlet_board_program: in chip.c and in qemu.c.
 * start_chip returns the rate of TIM2's clock in MHz.
 */
uint32_t start_chip(void);
int conversion_has_ended(void);

void serve(void);
void usart1_interrupt(void);

#endif
