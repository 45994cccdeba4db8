/* Executes linked instructions, and checks nothing. runtime/instructions.ts gives the formulas. */
#ifndef ROMLET_HANDLERS_INCLUDED
#define ROMLET_HANDLERS_INCLUDED

#include "general-solver.h"
#include "links.h"
#include "products.h"
#include "symmetric-solver.h"

#if THUMB_HANDLERS
#include "thumb.h"
#else
#define TRUTH(condition) ((condition) ? (real)1 : (real)0)

INLINE real formula(uint32_t op, real y, real a, real b, real last) {
  switch (op) {
  case OP_ADD: return a + b;
  case OP_SUBTRACT: return a - b;
  case OP_MULTIPLY: return a * b;
  case OP_DIVIDE: return a / b;
  case OP_MIN: return lesser(a, b);
  case OP_MAX: return greater(a, b);
  case OP_BELOW: return TRUTH(a < b);
  case OP_AT_MOST: return TRUTH(a <= b);
  case OP_EQUALS: return TRUTH(a == b);
  case OP_AND: return TRUTH(a != 0 && b != 0);
  case OP_OR: return TRUTH(a != 0 || b != 0);
  case OP_NOT: return TRUTH(a == 0);
  case OP_NEGATE: return -a;
  case OP_ABS: return magnitude(a);
  case OP_SQRT: return square_root(a);
  case OP_FLOOR: return whole_part(a);
  case OP_SELECT: return a != 0 ? b : last;
  case OP_ADD_SCALED: return y + a * b;
  default: return a;
  }
}

INLINE real strided_entry(const linked *operand, unsigned i) {
  const uintptr_t stride = operand->strided & 1;
  return ((const real *)(operand->strided - stride))[stride * i];
}

/* Runs up to the first link that is not for the strided loop. An operand that overlaps y is y itself. */
INLINE const linked *execute_elementwise(const linked *next) {
  uint32_t op;
  while ((op = opcode_of(next->word)) >= OP_COPY && op <= OP_ADD_SCALED) {
    const unsigned n = first_size_of(next->word), last = elementwise[op - OP_COPY].words - 1u;
    const linked *const b = next + (last == 2 ? 2 : 3);
    real *const y = next[1].place;
    unsigned i;
    if (n == 1) *y = formula(op, *y, *next[2].place, *b->place, *next[last].place);
    for (i = 0; n > 1 && i < n; i++) {
      y[i] = formula(op, y[i], strided_entry(next + 2, i), strided_entry(b, i), strided_entry(next + last, i));
    }
    next += last + 1;
  }
  return next;
}
#endif

#if defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 7)
#define FALL_THROUGH __attribute__((fallthrough))
#else
#define FALL_THROUGH (void)0
#endif

KERNEL void move(real *y, const real *x, unsigned n) {
  if ((uintptr_t)y < (uintptr_t)x || (uintptr_t)y >= (uintptr_t)(x + n)) copy(y, x, n);
  else if (y != x) copy_backwards(y, x, n);
}

#define AT(k) next[k].place

/* Runs up to DO_STOP, and returns how many links that took. */
KERNEL size_t execute_links(const linked *links) {
  const linked *next = links;
  for (;;) {
    unsigned n;
    next = execute_elementwise(next);
    n = first_size_of(next->word);
    switch (opcode_of(next->word)) {
#if !THUMB_HANDLERS
    case DO_SCALE: scale(AT(1), AT(2), *AT(3), n), next += 4; break;
#endif
    case DO_MOVE: move(AT(1), AT(2), n), next += 3; break;
    case DO_FILL: fill(AT(1), *AT(2), n), next += 3; break;
    case DO_ADD_SCALED: add_scaled(AT(1), AT(2), *AT(3), n), next += 4; break;
    case DO_SUM: *AT(1) = total(AT(2), n), next += 3; break;
    case DO_LARGEST: *AT(1) = largest(AT(2), n), next += 3; break;
    case DO_DOT: *AT(1) = add_dot(0, AT(2), AT(3), n), next += 4; break;
    case DO_LOOK_UP: {
      const real *const record = AT(3) + clamped(*AT(4), next[1].word) * n;
      if (n == 1) *AT(2) = *record;
      else copy(AT(2), record, n);
      next += 5;
      break;
    }
    case DO_STORE: copy(AT(2) + clamped(*AT(3), next[1].word) * n, AT(4), n), next += 5; break;
    case DO_DENSE_PRODUCT: fill(AT(2), 0, n); FALL_THROUGH;
    case DO_ADD_DENSE_PRODUCT: add_dense_product(AT(2), AT(3), AT(4), n, next[1].word), next += 5; break;
    case DO_SYMMETRIC_PRODUCT: fill(AT(1), 0, n); FALL_THROUGH;
    case DO_ADD_SYMMETRIC_PRODUCT: add_symmetric_product(AT(1), AT(2), AT(3), n), next += 4; break;
    case DO_UPPER_PRODUCT: fill(AT(2), 0, n); FALL_THROUGH;
    case DO_ADD_UPPER_PRODUCT: add_upper_product(AT(2), AT(3), AT(4), n, next[1].word), next += 5; break;
    case DO_FACTOR_SYMMETRIC: factor_symmetric(AT(1), n), next += 2; break;
    case DO_SOLVE_SYMMETRIC: move(AT(1), AT(3), n), solve_symmetric(AT(1), AT(2), n), next += 4; break;
    case DO_FACTOR_GENERAL: factor_general(AT(1), AT(2), n), next += 3; break;
    case DO_SOLVE_GENERAL: move(AT(1), AT(4), n), solve_general(AT(1), AT(2), AT(3), n), next += 5; break;
    default: return (size_t)(next - links);
    }
  }
}

#endif
