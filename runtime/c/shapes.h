/* What the loader knows about each instruction. runtime/instructions.ts is the definition, and a test compares them. */
#ifndef ROMLET_SHAPES_INCLUDED
#define ROMLET_SHAPES_INCLUDED

#include "image.h"

/* An operand is a count of reals, from the instruction's sizes n and m, and some flags. */
enum {
  NONE, ONE, N, M, RECTANGLE, SQUARE, TRIANGLE, TRAPEZOID, COUNT_MASK = 7,
  WRITTEN = 8, BROADCASTS = 16, MAY_BE_SAME = 32, MAY_OVERLAP = 64,
  RESULT = N | WRITTEN, ENTRYWISE = N | BROADCASTS | MAY_BE_SAME
};

#define MOST_OPERANDS 4

typedef struct {
  unsigned char first_code, last_code, sizes, blocks, operands[MOST_OPERANDS];
  /* Its operations are the sum of these counts, apart from the cubic terms of factorisations. */
  unsigned char work[3];
} shape;

static const shape shapes[] = {
    {OP_COPY, OP_COPY, 1, 0, {RESULT, N | BROADCASTS | MAY_OVERLAP}, {N}},
    {OP_ADD, OP_OR, 1, 0, {RESULT, ENTRYWISE, ENTRYWISE}, {N}},
    {OP_NOT, OP_FLOOR, 1, 0, {RESULT, ENTRYWISE}, {N}},
    {OP_SELECT, OP_SELECT, 1, 0, {RESULT, ENTRYWISE, ENTRYWISE, ENTRYWISE}, {N}},
    {OP_ADD_SCALED, OP_ADD_SCALED, 1, 0, {RESULT, ENTRYWISE, ENTRYWISE}, {N, N}},
    {OP_SUM, OP_LARGEST, 1, 0, {ONE | WRITTEN, N}, {N}},
    {OP_DOT, OP_DOT, 1, 0, {ONE | WRITTEN, N, N}, {N, ONE}},
    {OP_LOOK_UP, OP_LOOK_UP, 2, 0, {RESULT, RECTANGLE, ONE}, {N}},
    {OP_STORE, OP_STORE, 2, 0, {RECTANGLE | WRITTEN, ONE, N}, {N}},
    {OP_DENSE_PRODUCT, OP_ADD_DENSE_PRODUCT, 2, 0, {RESULT, RECTANGLE, M}, {RECTANGLE, N}},
    {OP_SYMMETRIC_PRODUCT, OP_ADD_SYMMETRIC_PRODUCT, 1, 0, {RESULT, TRIANGLE, N}, {SQUARE, N}},
    {OP_UPPER_PRODUCT, OP_ADD_UPPER_PRODUCT, 2, 0, {RESULT, TRAPEZOID, M}, {TRAPEZOID, N}},
    {OP_FACTOR_SYMMETRIC, OP_FACTOR_SYMMETRIC, 1, 0, {TRIANGLE | WRITTEN}, {TRIANGLE}},
    {OP_SOLVE_SYMMETRIC, OP_SOLVE_SYMMETRIC, 1, 0, {RESULT, TRIANGLE, N | MAY_BE_SAME}, {SQUARE, N}},
    {OP_FACTOR_GENERAL, OP_FACTOR_GENERAL, 1, 0, {SQUARE | WRITTEN, RESULT}, {SQUARE, SQUARE}},
    {OP_SOLVE_GENERAL, OP_SOLVE_GENERAL, 1, 0, {RESULT, SQUARE, N, N | MAY_BE_SAME}, {SQUARE, N, N}},
    {OP_RAISE, OP_RAISE, 1, 0, {ONE}, {ONE}},
    {OP_WHEN, OP_WHEN, 0, 2, {ONE}, {ONE}},
    {OP_REPEAT, OP_REPEAT, 1, 1, {ONE | WRITTEN}, {N}},
    {OP_REPEAT_UNTIL, OP_REPEAT_UNTIL, 1, 1, {ONE | WRITTEN, ONE | MAY_OVERLAP}, {N}},
    {OP_CALL, OP_CALL, 1, 0, {NONE}, {ONE}},
};

KERNEL const shape *shape_of(uint32_t code) {
  const shape *found;
  for (found = shapes; found != shapes + sizeof shapes / sizeof *shapes; found++) {
    if (code >= found->first_code && code <= found->last_code) return found;
  }
  return NULL;
}

KERNEL uint64_t count_of(unsigned operand, uint32_t n, uint32_t m) {
  switch (operand & COUNT_MASK) {
  case ONE: return 1;
  case N: return n;
  case M: return m;
  case RECTANGLE: return (uint64_t)n * m;
  case SQUARE: return (uint64_t)n * n;
  case TRIANGLE: return (uint64_t)n * (n + 1) / 2;
  case TRAPEZOID: return (uint64_t)n * m - (uint64_t)n * (n - 1) / 2;
  default: return 0;
  }
}

/* Work is counted in sixths of an operation, which spares small processors a 64-bit division. */
#define SIXTHS 6

/* The operands must have been checked, which keeps a factorisation's n at most 2^13. */
INLINE uint64_t work_of(const shape *kind, uint32_t n, uint32_t m) {
  uint64_t work = 0;
  unsigned k;
  for (k = 0; k < sizeof kind->work; k++) work += SIXTHS * count_of(kind->work[k], n, m);
  if (kind->first_code == OP_FACTOR_SYMMETRIC) work += (uint64_t)((n - 1) * n) * (n + 1);
  if (kind->first_code == OP_FACTOR_GENERAL) work += (uint64_t)((n - 1) * n) * (2 * n - 1);
  return work;
}

#endif
