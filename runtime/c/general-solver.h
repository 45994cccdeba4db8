/* LU of a dense matrix with partial pivoting, with L below the diagonal, U above it and the inverse of U's on it. */
#ifndef ROMLET_GENERAL_SOLVER_INCLUDED
#define ROMLET_GENERAL_SOLVER_INCLUDED

#include "vectors.h"

INLINE void exchange(real *a, real *b) {
  const real first = *a;
  *a = *b;
  *b = first;
}

KERNEL void factor_general(real *a, real *pivots, unsigned n) {
  unsigned i, k;
  for (k = 0; k < n; k++) {
    real *const row = a + k * n;
    unsigned pivot = k;
    for (i = k + 1; i < n; i++) {
      if (magnitude(a[i * n + k]) > magnitude(a[pivot * n + k])) pivot = i;
    }
    pivots[k] = (real)pivot;
    for (i = 0; pivot != k && i < n; i++) exchange(row + i, a + pivot * n + i);
    row[k] = 1 / row[k];
    for (i = k + 1; i < n; i++) {
      real *const multiplier = a + i * n + k;
      *multiplier *= row[k];
      add_scaled(multiplier + 1, row + k + 1, -*multiplier, n - k - 1);
    }
  }
}

/* In place: y holds the right-hand side at first. */
KERNEL void solve_general(real *y, const real *a, const real *pivots, unsigned n) {
  unsigned i;
  for (i = 0; i < n; i++) exchange(y + i, y + clamped(fetch(pivots + i), n));
  for (i = 0; i < n; i++) y[i] = subtract_dot(y[i], a + i * n, y, i);
  while (i--) {
    const real *const diagonal = a + i * n + i;
    y[i] = subtract_dot(y[i], diagonal + 1, y + i + 1, n - i - 1) * fetch(diagonal);
  }
}

#endif
