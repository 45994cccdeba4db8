/* y += A·x, four rows at a time. Each entry of y accumulates in ascending column order. */
#ifndef ROMLET_PRODUCTS_INCLUDED
#define ROMLET_PRODUCTS_INCLUDED

#include "vectors.h"

INLINE quad add_block(quad sums, row_block *rows, const real *x, unsigned n) {
  const real *const end = x + n, *const blocks_end = x + (n & ~3u);
  sums = accumulate_block(sums, 1, rows, x, blocks_end);
  for (x = blocks_end; x != end;) {
    const real v = take(&x);
    sums.a = accumulate(sums.a, 1, take(&rows->a), v);
    sums.b = accumulate(sums.b, 1, take(&rows->b), v);
    sums.c = accumulate(sums.c, 1, take(&rows->c), v);
    sums.d = accumulate(sums.d, 1, take(&rows->d), v);
  }
  return sums;
}

KERNEL void add_dense_product(real *y, const real *a, const real *x, unsigned rows, unsigned columns) {
  for (; BLOCKED && rows >= 4; rows -= 4) {
    row_block block = block_at(a, columns, 0);
    put_target(&y, add_block(peek_target(y), &block, x, columns));
    a = block.d;
  }
  for (; rows > 0; rows--, y++, a += columns) *y = add_dot(*y, a, x, columns);
}

KERNEL void add_upper_product(real *y, const real *a, const real *x, unsigned rows, unsigned columns) {
  for (; BLOCKED && rows >= 4; rows -= 4, columns -= 4) {
    row_block block = block_at(a, columns, -1);
    quad sums = peek_target(y);
    const quad v = take_vector(&x);
    sums.a = accumulate_quad(sums.a, 1, take_row(&block.a), v);
    sums.b = accumulate(sums.b, 1, take(&block.b), v.b);
    sums.b = accumulate(sums.b, 1, take(&block.b), v.c);
    sums.b = accumulate(sums.b, 1, take(&block.b), v.d);
    sums.c = accumulate(sums.c, 1, take(&block.c), v.c);
    sums.c = accumulate(sums.c, 1, take(&block.c), v.d);
    sums.d = accumulate(sums.d, 1, take(&block.d), v.d);
    put_target(&y, add_block(sums, &block, x, columns - 4));
    a = block.d;
  }
  for (; rows > 0; rows--, y++, x++, a += columns--) *y = add_dot(*y, a, x, columns);
}

/* A stored entry serves twice: in its own row's sum, and mirrored in the target of its column. */
INLINE quad add_mirrored(quad target, real *sum, const real **row, quad x, real x_of_row) {
  const quad entries = take_row(row);
  *sum = accumulate_quad(*sum, 1, entries, x);
  return add_scaled_quad(target, entries, x_of_row);
}

/* The 4×4 block on the diagonal, at which the rows have arrived. */
INLINE quad add_diagonal_block(quad sums, row_block *rows, quad x) {
  const real ba = take(&rows->b), ca = take(&rows->c), cb = take(&rows->c);
  const quad last = take_row(&rows->d);
  quad row;
  row.a = take(&rows->a), row.b = ba, row.c = ca, row.d = last.a;
  sums.a = accumulate_quad(sums.a, 1, row, x);
  row.a = ba, row.b = take(&rows->b), row.c = cb, row.d = last.b;
  sums.b = accumulate_quad(sums.b, 1, row, x);
  row.a = ca, row.b = cb, row.c = take(&rows->c), row.d = last.c;
  sums.c = accumulate_quad(sums.c, 1, row, x);
  sums.d = accumulate_quad(sums.d, 1, last, x);
  return sums;
}

KERNEL void add_symmetric_product(real *y, const real *a, const real *x, unsigned n) {
  unsigned i = 0;
  for (; BLOCKED && i + 4 <= n; i += 4) {
    row_block block = block_at(a, i + 1, 1);
    const real *source = x, *const end = x + i;
    real *target = y;
    quad sums, own;
    sums.a = y[i], sums.b = y[i + 1], sums.c = y[i + 2], sums.d = y[i + 3];
    own.a = fetch(end), own.b = fetch(end + 1), own.c = fetch(end + 2), own.d = fetch(end + 3);
    while (source != end) {
      const quad v = take_vector(&source);
      quad mirrored = peek_target(target);
      mirrored = add_mirrored(mirrored, &sums.a, &block.a, v, own.a);
      mirrored = add_mirrored(mirrored, &sums.b, &block.b, v, own.b);
      mirrored = add_mirrored(mirrored, &sums.c, &block.c, v, own.c);
      mirrored = add_mirrored(mirrored, &sums.d, &block.d, v, own.d);
      put_target(&target, mirrored);
    }
    sums = add_diagonal_block(sums, &block, own);
    target[0] = sums.a, target[1] = sums.b, target[2] = sums.c, target[3] = sums.d;
    a = block.d;
  }
  for (; i < n; a += ++i) {
    y[i] = add_dot(y[i], a, x, i + 1);
    add_scaled(y, a, fetch(x + i), i);
  }
}

#endif
