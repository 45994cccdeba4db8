/* Where constants live. Define the table `constants` with FLASH_RESIDENT, and point into it with CONSTANTS(). */
#ifndef ROMLET_CONSTANTS_INCLUDED
#define ROMLET_CONSTANTS_INCLUDED

#include "arithmetic.h"

#ifdef __AVR__
#include <avr/pgmspace.h>

/* Program memory has addresses of its own. A pointer with this bit, which RAM lacks, is an offset into the table. */
#define FLASH_TAG 0x8000u
#if RAMEND >= FLASH_TAG
#error "This AVR has RAM above 32 KB, where its addresses cannot be told from those of constants."
#endif
#define FLASH_RESIDENT PROGMEM
#define CONSTANTS(offset) ((const real *)(FLASH_TAG + (offset) * sizeof(real)))

INLINE const char *constants_address(void);

INLINE real fetch_inline(const real *source) {
  const unsigned address = (unsigned)source;
  return address & FLASH_TAG ? pgm_read_float(constants_address() + (address - FLASH_TAG)) : *source;
}

KERNEL real fetch(const real *source) { return fetch_inline(source); }
#else
#define FLASH_RESIDENT
#define CONSTANTS(offset) (constants + (offset))

/* Kernels read through this whatever may be a constant. */
INLINE real fetch(const real *source) { return *source; }
#endif

#endif
