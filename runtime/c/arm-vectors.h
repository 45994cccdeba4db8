/* The loops that most kernels end in, for Arm with a single-precision FPU. vectors.h has the same in C. */
#ifndef ROMLET_ARM_VECTORS_INCLUDED
#define ROMLET_ARM_VECTORS_INCLUDED

#include "arithmetic.h"

#if ARM_FPU
/* Eight entries at a time, and then four, two and one: shifts put those bits of n in the flags. */
#define BY_EIGHTS(eight, four, two, one)                                                                               \
  "subs %[n],%[n],#8\nbcc 2f\n1: " eight "subs %[n],%[n],#8\nbcs 1b\n"                                                 \
  "2: lsls %[n],%[n],#30\nbcc 3f\n" four "3: bpl 4f\n" two "4: lsls %[n],%[n],#2\nbcc 5f\n" one "5:"
#define EIGHTS_CLOBBER "s4", "s5", "s6", "s7", "s8", "s9", "s10", "s11", "s12", "s13", "s14", "s15", "cc", "memory"

/* The next entries of x pass through s4 to s7, and `step` pairs each with an entry of y, from s8 to s15. */
#define WITH_ONE(step) "vldr s4,[%[x]]\n" step("s8", "s4")
#define WITH_TWO(step) "vldmia %[x]!,{s4-s5}\n" step("s8", "s4") step("s9", "s5")
#define WITH_FOUR(step, a, b, c, d) "vldmia %[x]!,{s4-s7}\n" step(a, "s4") step(b, "s5") step(c, "s6") step(d, "s7")
#define EACH_PAIR(around, step)                                                                                        \
  BY_EIGHTS(around("{s8-s15}", WITH_FOUR(step, "s8", "s9", "s10", "s11") WITH_FOUR(step, "s12", "s13", "s14", "s15")), \
            around("{s8-s11}", WITH_FOUR(step, "s8", "s9", "s10", "s11")), around("{s8-s9}", WITH_TWO(step)),          \
            around("{s8}", WITH_ONE(step)))
#define READING_Y(bank, steps) "vldmia %[y]!," bank "\n" steps
#define UPDATING_Y(bank, steps) "vldmia %[y]," bank "\n" steps "vstmia %[y]!," bank "\n"
#define ADD_TO_Y(y, x) "vmla.f32 " y "," x ",%[s]\n"
#define ADD_TO_SUM(y, x) "vmla.f32 %[s]," y "," x "\n"
#define SUBTRACT_FROM_SUM(y, x) "vmls.f32 %[s]," y "," x "\n"
#define ON_PAIRS(around, step, first, second, scalar)                                                                  \
  __asm__ volatile(EACH_PAIR(around, step)                                                                             \
                   : [y] "+r"(first), [x] "+r"(second), [s] "+t"(scalar), [n] "+r"(n)                                  \
                   :                                                                                                   \
                   : EIGHTS_CLOBBER)
#define STORE(bank) "vstmia %[y]!," bank "\n"

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Woverlength-strings"

KERNEL void fill(real *y, real x, unsigned n) {
  __asm__ volatile("vmov s4,s5,%[x],%[x]\nvmov s6,s7,%[x],%[x]\n" BY_EIGHTS(
                       STORE("{s4-s7}") STORE("{s4-s7}"), STORE("{s4-s7}"), STORE("{s4-s5}"), STORE("{s4}"))
                   : [y] "+&r"(y), [n] "+&r"(n)
                   : [x] "r"(x)
                   : EIGHTS_CLOBBER);
}

KERNEL void add_scaled(real *y, const real *x, real factor, unsigned n) { ON_PAIRS(UPDATING_Y, ADD_TO_Y, y, x, factor); }

KERNEL real add_dot(real sum, const real *a, const real *b, unsigned n) {
  ON_PAIRS(READING_Y, ADD_TO_SUM, a, b, sum);
  return sum;
}

KERNEL real subtract_dot(real sum, const real *a, const real *b, unsigned n) {
  ON_PAIRS(READING_Y, SUBTRACT_FROM_SUM, a, b, sum);
  return sum;
}

#pragma GCC diagnostic pop
#endif

#endif
