/*
 * On the RP2040, the Arduino-Pico core has the linker's --wrap send floating point to routines in ROM, which flush
 * subnormal numbers to zero. This file sends it back to the compiler's own, for the file that includes it.
 */
#ifndef ROMLET_PICO_ARITHMETIC_INCLUDED
#define ROMLET_PICO_ARITHMETIC_INCLUDED

#if defined(ARDUINO_ARCH_RP2040) && !defined(ARDUINO_ARCH_MBED) && defined(__ARM_ARCH_6M__) && REAL_BITS == 32
#define UNWRAP(name) __asm__(".set " #name ", __real_" #name)
UNWRAP(__aeabi_fadd);
UNWRAP(__aeabi_fsub);
UNWRAP(__aeabi_fmul);
UNWRAP(__aeabi_fdiv);
UNWRAP(__aeabi_fcmpeq);
UNWRAP(__aeabi_fcmplt);
UNWRAP(__aeabi_fcmple);
UNWRAP(__aeabi_fcmpge);
UNWRAP(__aeabi_fcmpgt);
UNWRAP(__aeabi_fcmpun);
UNWRAP(sqrtf);
UNWRAP(floorf);
#endif

#endif
