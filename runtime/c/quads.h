/* Four reals in registers, and the steps that the blocked kernels are made of. */
#ifndef ROMLET_QUADS_INCLUDED
#define ROMLET_QUADS_INCLUDED

#include "constants.h"

/* Where arithmetic is done in software, blocking costs flash and gains nothing. */
#if defined(__AVR__) || defined(__SOFTFP__) || defined(__riscv_float_abi_soft)
#define BLOCKED 0
#else
#define BLOCKED 1
#endif

typedef struct {
  real a, b, c, d;
} quad;

#if ARM_FPU
/*
 * Compilers do not emit loads of several registers. Those must be consecutive, so each kind of operand has a bank of
 * its own. All is volatile, or the scheduler would load a bank again while it is still needed.
 */
#define QUAD_BANK(first, second, third, fourth)                                                                        \
  register real a __asm__(#first), b __asm__(#second), c __asm__(#third), d __asm__(#fourth)
#define DEFINE_TAKE(name, first, second, third, fourth)                                                                \
  INLINE quad name(const real **source) {                                                                              \
    QUAD_BANK(first, second, third, fourth);                                                                           \
    quad q;                                                                                                            \
    __asm__ volatile("vldmia %4!, {" #first "-" #fourth "}"                                                            \
                     : "=t"(a), "=t"(b), "=t"(c), "=t"(d), "+r"(*source)                                               \
                     :                                                                                                 \
                     : "memory");                                                                                      \
    q.a = a, q.b = b, q.c = c, q.d = d;                                                                                \
    return q;                                                                                                          \
  }

DEFINE_TAKE(take_vector, s4, s5, s6, s7)
DEFINE_TAKE(take_row, s8, s9, s10, s11)

INLINE quad peek_target(const real *source) {
  QUAD_BANK(s12, s13, s14, s15);
  quad q;
  __asm__ volatile("vldmia %4, {s12-s15}" : "=t"(a), "=t"(b), "=t"(c), "=t"(d) : "r"(source) : "memory");
  q.a = a, q.b = b, q.c = c, q.d = d;
  return q;
}

INLINE void put_target(real **target, quad q) {
  QUAD_BANK(s12, s13, s14, s15);
  a = q.a, b = q.b, c = q.c, d = q.d;
  __asm__ volatile("vstmia %0!, {s12-s15}" : "+r"(*target) : "t"(a), "t"(b), "t"(c), "t"(d) : "memory");
}

/* VMLA and VMLS round the product and then the sum, unlike VFMA. */
INLINE real accumulate(real sum, int sign, real a, real b) {
  if (sign > 0) {
    __asm__ volatile("vmla.f32 %0, %1, %2" : "+t"(sum) : "t"(a), "t"(b));
  } else {
    __asm__ volatile("vmls.f32 %0, %1, %2" : "+t"(sum) : "t"(a), "t"(b));
  }
  return sum;
}
#else
INLINE quad peek_target(const real *source) {
  quad q;
  q.a = fetch(source), q.b = fetch(source + 1), q.c = fetch(source + 2), q.d = fetch(source + 3);
  return q;
}

INLINE quad take_vector(const real **source) { return peek_target((*source += 4) - 4); }
INLINE quad take_row(const real **source) { return take_vector(source); }

INLINE void put_target(real **target, quad q) {
  real *const y = (*target += 4) - 4;
  y[0] = q.a, y[1] = q.b, y[2] = q.c, y[3] = q.d;
}

INLINE real accumulate(real sum, int sign, real a, real b) { return sign > 0 ? sum + a * b : sum - a * b; }
#endif

INLINE real take(const real **source) { return fetch((*source)++); }

/* sum ± row·x, from left to right. */
INLINE real accumulate_quad(real sum, int sign, quad row, quad x) {
  sum = accumulate(sum, sign, row.a, x.a);
  sum = accumulate(sum, sign, row.b, x.b);
  sum = accumulate(sum, sign, row.c, x.c);
  return accumulate(sum, sign, row.d, x.d);
}

/* y + row·factor */
INLINE quad add_scaled_quad(quad y, quad row, real factor) {
  y.a = accumulate(y.a, 1, row.a, factor);
  y.b = accumulate(y.b, 1, row.b, factor);
  y.c = accumulate(y.c, 1, row.c, factor);
  y.d = accumulate(y.d, 1, row.d, factor);
  return y;
}

/* A cursor in each of four rows of a matrix. */
typedef struct {
  const real *a, *b, *c, *d;
} row_block;

/* Four rows, of which the first has `length` entries and each next one `growth` more. */
INLINE row_block block_at(const real *first, unsigned length, int growth) {
  row_block rows;
  rows.a = first;
  rows.b = rows.a + length;
  rows.c = rows.b + length + growth;
  rows.d = rows.c + length + 2 * growth;
  return rows;
}

/* sums ± rows·x up to `end`, which is a multiple of four entries away. Advances the rows. */
INLINE quad accumulate_block(quad sums, int sign, row_block *rows, const real *x, const real *end) {
  while (x != end) {
    const quad v = take_vector(&x);
    sums.a = accumulate_quad(sums.a, sign, take_row(&rows->a), v);
    sums.b = accumulate_quad(sums.b, sign, take_row(&rows->b), v);
    sums.c = accumulate_quad(sums.c, sign, take_row(&rows->c), v);
    sums.d = accumulate_quad(sums.d, sign, take_row(&rows->d), v);
  }
  return sums;
}

#endif
