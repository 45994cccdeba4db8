/* LDL' of a packed lower triangle, with L below the diagonal and 1/D on it. */
#ifndef ROMLET_SYMMETRIC_SOLVER_INCLUDED
#define ROMLET_SYMMETRIC_SOLVER_INCLUDED

#include "vectors.h"

/* Solves L z = y in place, with the leading n rows of L. */
KERNEL void substitute_forwards(real *y, const real *a, unsigned n) {
  real *target = y;
  unsigned i = 0;
  for (; BLOCKED && i + 4 <= n; i += 4) {
    row_block block = block_at(a, i + 1, 1);
    quad z = accumulate_block(peek_target(target), -1, &block, y, target);
    const quad last = take_row(&block.d);
    z.b = accumulate(z.b, -1, fetch(block.b), z.a);
    z.c = accumulate(z.c, -1, fetch(block.c), z.a);
    z.c = accumulate(z.c, -1, fetch(block.c + 1), z.b);
    z.d = accumulate(z.d, -1, last.a, z.a);
    z.d = accumulate(z.d, -1, last.b, z.b);
    z.d = accumulate(z.d, -1, last.c, z.c);
    put_target(&target, z);
    a = block.d;
  }
  for (; i < n; a += ++i) y[i] = subtract_dot(y[i], a, y, i);
}

/* Turns a row of L·D into one of L, and returns what that leaves of its pivot. */
INLINE real divide_by_pivots(real *row, const real *a, unsigned n) {
  const real *diagonal = a;
  real pivot = row[n];
  unsigned j = 0;
  for (; BLOCKED && j + 4 <= n; j += 4) {
    const real *source = row;
    const quad u = take_row(&source);
    quad l;
    l.a = u.a * diagonal[0];
    l.b = u.b * (diagonal += j)[2];
    l.c = u.c * (diagonal += j)[5];
    l.d = u.d * (diagonal += j)[9];
    diagonal += j + 14;
    pivot = accumulate_quad(pivot, -1, u, l);
    put_target(&row, l);
  }
  for (; j < n; diagonal += j++ + 2) {
    const real u = *row, l = u * *diagonal;
    pivot = accumulate(pivot, -1, u, l);
    *row++ = l;
  }
  return pivot;
}

KERNEL void factor_symmetric(real *a, unsigned n) {
  real *row = a;
  unsigned i;
  for (i = 0; i < n; row += ++i) {
    substitute_forwards(row, a, i);
    row[i] = 1 / divide_by_pivots(row, a, i);
  }
}

/* In place: y holds the right-hand side at first. */
KERNEL void solve_symmetric(real *y, const real *a, unsigned n) {
  unsigned i;
  substitute_forwards(y, a, n);
  for (i = 0; i < n; a += ++i) y[i] *= fetch(a + i);
  while (--i) {
    a -= i + 1;
    add_scaled(y, a, -y[i], i);
  }
}

#endif
