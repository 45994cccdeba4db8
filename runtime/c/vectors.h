/* Kernels on vectors. runtime/instructions.ts fixes the order of the operations in these and all other kernels. */
#ifndef ROMLET_VECTORS_INCLUDED
#define ROMLET_VECTORS_INCLUDED

#include "arm-vectors.h"
#include "quads.h"

/* Where the two overlap, y must come first. */
KERNEL void copy(real *y, const real *x, unsigned n) {
  real *const end = y + n;
  if (BLOCKED) {
    real *const blocks_end = y + (n & ~3u);
    for (; y != blocks_end; x += 4) put_target(&y, peek_target(x));
  }
  while (y != end) *y++ = take(&x);
}

KERNEL void copy_backwards(real *y, const real *x, unsigned n) {
  while (n--) y[n] = x[n];
}

/* y = x·factor */
KERNEL void scale(real *y, const real *x, real factor, unsigned n) {
  real *const end = y + n;
  if (BLOCKED) {
    real *const blocks_end = y + (n & ~3u);
    while (y != blocks_end) {
      quad q = take_row(&x);
      q.a *= factor, q.b *= factor, q.c *= factor, q.d *= factor;
      put_target(&y, q);
    }
  }
  while (y != end) *y++ = take(&x) * factor;
}

#if !ARM_FPU
KERNEL void fill(real *y, real x, unsigned n) {
  real *const end = y + n;
  if (BLOCKED) {
    real *const blocks_end = y + (n & ~3u);
    quad q;
    q.a = q.b = q.c = q.d = x;
    while (y != blocks_end) put_target(&y, q);
  }
  while (y != end) *y++ = x;
}

/* y += x·factor */
KERNEL void add_scaled(real *y, const real *x, real factor, unsigned n) {
  real *const end = y + n;
  if (BLOCKED) {
    real *const blocks_end = y + (n & ~3u);
    while (y != blocks_end) {
      const quad target = peek_target(y);
      put_target(&y, add_scaled_quad(target, take_row(&x), factor));
    }
  }
  for (; y != end; y++) *y = accumulate(*y, 1, take(&x), factor);
}

INLINE real accumulate_row(real sum, int sign, const real *row, const real *x, unsigned n) {
  const real *const end = x + n;
  if (BLOCKED) {
    const real *const blocks_end = x + (n & ~3u);
    while (x != blocks_end) {
      const quad v = take_vector(&x);
      sum = accumulate_quad(sum, sign, take_row(&row), v);
    }
  }
  while (x != end) sum = accumulate(sum, sign, take(&row), take(&x));
  return sum;
}

KERNEL real add_dot(real sum, const real *a, const real *b, unsigned n) { return accumulate_row(sum, 1, a, b, n); }

KERNEL real subtract_dot(real sum, const real *a, const real *b, unsigned n) {
  return accumulate_row(sum, -1, a, b, n);
}
#endif

KERNEL real total(const real *x, unsigned n) {
  real sum = 0;
  while (n--) sum += take(&x);
  return sum;
}

KERNEL real largest(const real *x, unsigned n) {
  real most = take(&x);
  while (--n) most = greater(most, take(&x));
  return most;
}

#endif
