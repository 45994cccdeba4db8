/* Executes an image that loader.c has accepted, so it checks nothing. runtime/instructions.ts gives the formulas. */
#include "image.h"

#include "general-solver.h"
#include "pico-arithmetic.h"
#include "products.h"
#include "symmetric-solver.h"

#define OPERAND(k) (self->regions[region_of(next[k])] + offset_of(next[k]))
#define STRIDE(k) (is_broadcast(next[k]) ^ 1)

/* An operand that overlaps y is y itself, so entries may be written one by one. */
#define EACH_OF_ONE(formula)                                                                                           \
  for (; *y = (formula), --n; y++) a += STRIDE(1);                                                                     \
  next += 2;                                                                                                           \
  break

#define EACH_OF_TWO(formula)                                                                                           \
  for (b = OPERAND(2); *y = (formula), --n; y++) a += STRIDE(1), b += STRIDE(2);                                       \
  next += 3;                                                                                                           \
  break

#define TRUTH(condition) ((condition) ? (real)1 : (real)0)

static void execute(romlet_model *self, const uint32_t *block);

KERNEL void move(real *y, const real *x, unsigned n) {
  if ((uintptr_t)y < (uintptr_t)x || (uintptr_t)y >= (uintptr_t)(x + n)) copy(y, x, n);
  else if (y != x) copy_backwards(y, x, n);
}

/* These are seldom long, and share one loop to save code. */
KERNEL int holds(uint32_t op, real a, real b) {
  switch (op) {
  case OP_BELOW: return a < b;
  case OP_AT_MOST: return a <= b;
  case OP_EQUALS: return a == b;
  case OP_AND: return a != 0 && b != 0;
  default: return a != 0 || b != 0;
  }
}

/* This and execute_control take the words after an instruction's first, and return the next instruction. */
KERNEL const uint32_t *execute_kernel(romlet_model *self, const uint32_t *next, uint32_t op, unsigned n) {
  const int is_product = op >= OP_DENSE_PRODUCT && op <= OP_ADD_UPPER_PRODUCT;
  const int has_second_size =
      op >= OP_LOOK_UP && op <= OP_ADD_UPPER_PRODUCT && op != OP_SYMMETRIC_PRODUCT && op != OP_ADD_SYMMETRIC_PRODUCT;
  const unsigned m = has_second_size ? *next++ : 0;
  real *const y = OPERAND(0), *a, *b;
  if (op == OP_FACTOR_SYMMETRIC) {
    factor_symmetric(y, n);
    return next + 1;
  }
  a = OPERAND(1);
  switch (op) {
  case OP_SUM: *y = total(a, n); return next + 2;
  case OP_LARGEST: *y = largest(a, n); return next + 2;
  case OP_FACTOR_GENERAL: factor_general(y, a, n); return next + 2;
  }
  b = OPERAND(2);
  if (is_product && op % 2 == 0) fill(y, 0, n);
  switch (op) {
  case OP_DOT: *y = add_dot(0, a, b, n); break;
  case OP_LOOK_UP: copy(y, a + clamped(*b, m) * n, n); break;
  case OP_STORE: copy(y + clamped(*a, m) * n, b, n); break;
  case OP_DENSE_PRODUCT:
  case OP_ADD_DENSE_PRODUCT: add_dense_product(y, a, b, n, m); break;
  case OP_SYMMETRIC_PRODUCT:
  case OP_ADD_SYMMETRIC_PRODUCT: add_symmetric_product(y, a, b, n); break;
  case OP_UPPER_PRODUCT:
  case OP_ADD_UPPER_PRODUCT: add_upper_product(y, a, b, n, m); break;
  case OP_SOLVE_SYMMETRIC:
    move(y, b, n);
    solve_symmetric(y, a, n);
    break;
  default:
    move(y, OPERAND(3), n);
    solve_general(y, a, b, n);
    return next + 4;
  }
  return next + 3;
}

INLINE const uint32_t *after(const uint32_t *block) { return block + 1 + *block; }

KERNEL const uint32_t *execute_control(romlet_model *self, const uint32_t *next, uint32_t op, unsigned n) {
  const uint32_t *block;
  unsigned k;
  switch (op) {
  case OP_RAISE:
    if (*OPERAND(0) != 0 && self->status < n) self->status = n;
    return next + 1;
  case OP_WHEN:
    block = after(next + 1);
    execute(self, *OPERAND(0) != 0 ? next + 1 : block);
    return after(block);
  case OP_CALL:
    execute(self, self->code + self->code[ENTRIES + n]);
    return next;
  default:
    block = next + (op == OP_REPEAT ? 1 : 2);
    for (k = 0; k < n; k++) {
      *OPERAND(0) = (real)k;
      execute(self, block);
      if (op == OP_REPEAT_UNTIL && *OPERAND(1) != 0) break;
    }
    return after(block);
  }
}

static void execute(romlet_model *self, const uint32_t *block) {
  const uint32_t *next = block + 1, *const end = after(block);
  while (next != end) {
    const uint32_t op = opcode_of(*next);
    unsigned n = first_size_of(*next++);
    real *y;
    const real *a, *b, *c;
    if (op >= OP_SUM) {
      next = op >= OP_RAISE ? execute_control(self, next, op, n) : execute_kernel(self, next, op, n);
      continue;
    }
    y = OPERAND(0);
    a = OPERAND(1);
    switch (op) {
    case OP_COPY:
      if (n == 1) *y = *a;
      else if (is_broadcast(next[1])) fill(y, *a, n);
      else move(y, a, n);
      next += 2;
      break;
    case OP_ADD: EACH_OF_TWO(*a + *b);
    case OP_SUBTRACT: EACH_OF_TWO(*a - *b);
    case OP_DIVIDE: EACH_OF_TWO(*a / *b);
    case OP_MIN: EACH_OF_TWO(lesser(*a, *b));
    case OP_MAX: EACH_OF_TWO(greater(*a, *b));
    case OP_NOT: EACH_OF_ONE(TRUTH(*a == 0));
    case OP_NEGATE: EACH_OF_ONE(-*a);
    case OP_ABS: EACH_OF_ONE(magnitude(*a));
    case OP_SQRT: EACH_OF_ONE(square_root(*a));
    case OP_FLOOR: EACH_OF_ONE(whole_part(*a));
    case OP_SELECT:
      for (b = OPERAND(2), c = OPERAND(3); *y = *a != 0 ? *b : *c, --n; y++) {
        a += STRIDE(1), b += STRIDE(2), c += STRIDE(3);
      }
      next += 4;
      break;
    case OP_MULTIPLY:
    case OP_ADD_SCALED:
      if (n >= 4 && STRIDE(1) != STRIDE(2)) {
        b = OPERAND(2);
        (op == OP_MULTIPLY ? scale : add_scaled)(y, STRIDE(1) ? a : b, STRIDE(1) ? *b : *a, n);
        next += 3;
        break;
      }
      if (op == OP_MULTIPLY) {
        EACH_OF_TWO(*a * *b);
      }
      EACH_OF_TWO(*y + *a * *b);
    default: EACH_OF_TWO(TRUTH(holds(op, *a, *b)));
    }
  }
}

/* A model that has met unsound arithmetic has lost its history, so only a reset or a restore revives it. */
KERNEL int run(romlet_model *self, unsigned entry) {
  fill(self->regions[VALUES], NOT_A_NUMBER, self->info.outputs);
  fill(self->regions[BOUNDS], INFINITE, self->info.outputs);
  fill(self->regions[ERRORS], NOT_A_NUMBER, self->info.outputs);
  self->is_sound = (self->is_sound || entry != ENTRY_STEP) && arithmetic_is_sound();
  if (!self->is_sound) return ROMLET_STATUS_FAILED;
  self->status = ROMLET_STATUS_OK;
  execute(self, self->code + self->code[entry]);
  return (int)self->status;
}

/* These are not inlined, because link-time optimisation would then apply the caller's floating-point options. */
OUTLINED int romlet_arithmetic_is_sound(void) { return arithmetic_is_sound(); }

OUTLINED void romlet_reset(romlet_model *self) { run(self, ENTRY_RESET); }

OUTLINED int romlet_step(romlet_model *self) { return run(self, ENTRY_STEP); }

OUTLINED void romlet_save(const romlet_model *self, unsigned char *saved) {
  const uint32_t owner = self->is_sound ? self->info.checksum : ~self->info.checksum;
  write_saved(saved, owner, self->regions[STATE], self->state_reals);
}

OUTLINED int romlet_restore(romlet_model *self, const unsigned char *saved, real elapsed) {
  if (!(elapsed >= 0) || !read_saved(saved, self->info.checksum, self->regions[STATE], self->state_reals)) {
    return ROMLET_STATUS_FAILED;
  }
  *self->regions[SCRATCH] = elapsed;
  run(self, ENTRY_RESUME);
  return 0;
}

romlet_verdict romlet_load(romlet_model *self, const void *image, size_t image_bytes, void *arena, size_t arena_bytes) {
  const romlet_verdict verdict = romlet_check(image, image_bytes, arena, arena_bytes, &self->info);
  const image_header *header;
  real *unused;
  unsigned region;
  if (verdict != ROMLET_ACCEPTED) return verdict;
  if ((uintptr_t)arena % sizeof(real) != 0) return ROMLET_MISALIGNED;
  if (arena_bytes < self->info.arena_bytes) return ROMLET_ARENA_TOO_SMALL;

  header = (const image_header *)image;
  /* The check has shown that nothing writes to the constants. */
  self->regions[CONSTANT_REGION] = (real *)(uintptr_t)constants_of(header);
  for (unused = (real *)arena, region = INPUTS; region < REGIONS; unused += header->lengths[region++]) {
    self->regions[region] = unused;
    fill(unused, region == INPUTS ? NOT_A_NUMBER : 0, header->lengths[region]);
  }
  self->inputs = self->regions[INPUTS];
  self->values = self->regions[VALUES];
  self->bounds = self->regions[BOUNDS];
  self->errors = self->regions[ERRORS];
  self->code = code_of(header);
  self->state_reals = header->lengths[STATE];
  self->is_sound = 0;
  romlet_reset(self);
  return ROMLET_ACCEPTED;
}
