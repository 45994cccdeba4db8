/*
 * Linking turns each word of an instruction that computes into a link: the first into its size and the handler that suits
 * it, and each operand into its address. A second size stays as it is.
 */
#ifndef ROMLET_LINKS_INCLUDED
#define ROMLET_LINKS_INCLUDED

#include "image.h"

typedef union romlet_link {
  uint32_t word;
  real *place;
  /* For the strided loop: the address, plus 1 if it advances. */
  uintptr_t strided;
} linked;

#if ARM_FPU && defined(__thumb2__)
#define THUMB_HANDLERS 1
#else
#define THUMB_HANDLERS 0
#endif

/* An elementwise instruction's own code is the strided loop, which takes any broadcasts. thumb.h relies on this order. */
enum {
  DO_STOP = 0,
  DO_COPY_ONE = OP_ADD_SCALED + 1, DO_ADD_ONE, DO_SUBTRACT_ONE, DO_MULTIPLY_ONE, DO_MIN_ONE, DO_MAX_ONE, DO_ABS_ONE,
  DO_DIVIDE_ONE, DO_BELOW_ONE, DO_AT_MOST_ONE, DO_SELECT_ONE,
  DO_ADD, DO_SUBTRACT, DO_MULTIPLY, DO_SHIFT, DO_SCALE, DO_ABS,
  DO_MOVE, DO_FILL, DO_ADD_SCALED,
  DO_SUM, DO_LARGEST, DO_DOT, DO_LOOK_UP, DO_STORE,
  DO_DENSE_PRODUCT, DO_ADD_DENSE_PRODUCT, DO_SYMMETRIC_PRODUCT, DO_ADD_SYMMETRIC_PRODUCT, DO_UPPER_PRODUCT,
  DO_ADD_UPPER_PRODUCT,
  DO_FACTOR_SYMMETRIC, DO_SOLVE_SYMMETRIC, DO_FACTOR_GENERAL, DO_SOLVE_GENERAL
};

#define LONGEST_INSTRUCTION 5

/* An elementwise instruction's words, and its handlers: for single reals, arrays, and an array and then a single real. */
typedef struct {
  unsigned char words, one, arrays, mixed;
} choices;

#define THUMB(handler, op) (THUMB_HANDLERS ? (int)(handler) : (int)(op))
#define STRIDED(words, op) {words, op, op, op}
#define SINGLE(words, handler, op) {words, THUMB(handler, op), op, op}

static const choices elementwise[] = {
    {3, THUMB(DO_COPY_ONE, OP_COPY), DO_MOVE, DO_FILL},
    {4, THUMB(DO_ADD_ONE, OP_ADD), THUMB(DO_ADD, OP_ADD), THUMB(DO_SHIFT, OP_ADD)},
    {4, THUMB(DO_SUBTRACT_ONE, OP_SUBTRACT), THUMB(DO_SUBTRACT, OP_SUBTRACT), OP_SUBTRACT},
    {4, THUMB(DO_MULTIPLY_ONE, OP_MULTIPLY), THUMB(DO_MULTIPLY, OP_MULTIPLY), DO_SCALE},
    SINGLE(4, DO_DIVIDE_ONE, OP_DIVIDE), SINGLE(4, DO_MIN_ONE, OP_MIN), SINGLE(4, DO_MAX_ONE, OP_MAX),
    SINGLE(4, DO_BELOW_ONE, OP_BELOW), SINGLE(4, DO_AT_MOST_ONE, OP_AT_MOST),
    STRIDED(4, OP_EQUALS), STRIDED(4, OP_AND), STRIDED(4, OP_OR),
    STRIDED(3, OP_NOT), STRIDED(3, OP_NEGATE),
    {3, THUMB(DO_ABS_ONE, OP_ABS), THUMB(DO_ABS, OP_ABS), OP_ABS},
    STRIDED(3, OP_SQRT), STRIDED(3, OP_FLOOR), SINGLE(5, DO_SELECT_ONE, OP_SELECT),
    {4, OP_ADD_SCALED, OP_ADD_SCALED, DO_ADD_SCALED},
};

/* From DO_SUM on. All of five words but the last have a second size. */
static const unsigned char words_of_kernel[] = {3, 3, 4, 5, 5, 5, 5, 4, 4, 5, 5, 2, 4, 3, 5};

INLINE real *place_of(real *const *regions, uint32_t operand) {
  return regions[region_of(operand)] + offset_of(operand);
}

/* For an elementwise instruction on arrays, whose operands have been placed. */
INLINE uint32_t choose_handler(const choices *kind, uint32_t op, const uint32_t *words, linked *links) {
  unsigned k = kind->words - 1u;
  uint32_t handler = is_broadcast(words[k]) ? kind->mixed : kind->arrays;
  if (k > 2 && is_broadcast(words[2])) {
    handler = op;
    /* The order of a product's factors does not change it. */
    if (!is_broadcast(words[3]) && (op == OP_MULTIPLY || op == OP_ADD_SCALED)) {
      real *const scalar = links[2].place;
      links[2].place = links[3].place;
      links[3].place = scalar;
      return kind->mixed;
    }
  }
  for (; handler == op && k > 1; k--) links[k].strided = (uintptr_t)links[k].place + !is_broadcast(words[k]);
  return handler;
}

/*
 * Links the instructions that start before `end` and before the next one of control, closes them with DO_STOP, and
 * returns the word after them.
 */
COMPACT KERNEL const uint32_t *link_run(real *const *regions, const uint32_t *words, const uint32_t *end,
                                        linked *links) {
  while (words < end) {
    const uint32_t word = *words, op = opcode_of(word);
    uint32_t handler;
    unsigned count, k;
    if (op < OP_SUM) {
      const choices *const kind = elementwise + (op - OP_COPY);
      count = kind->words;
      links[1].place = place_of(regions, words[1]);
      links[2].place = place_of(regions, words[2]);
      if (count > 3) links[3].place = place_of(regions, words[3]);
      if (count > 4) links[4].place = place_of(regions, words[4]);
      handler = first_size_of(word) == 1 ? kind->one : choose_handler(kind, op, words, links);
    } else {
      if (op >= OP_RAISE) break;
      /* The kernels' codes come in groups of 5, 6 and 4, which start 16 apart. */
      handler = DO_SUM + op % 16 + (op >= OP_DENSE_PRODUCT ? 5 : 0) + (op >= OP_FACTOR_SYMMETRIC ? 6 : 0);
      count = words_of_kernel[handler - DO_SUM];
      links[1].word = words[1];
      k = count == 5 && op != OP_SOLVE_GENERAL ? 2 : 1;
      for (; k < count; k++) links[k].place = place_of(regions, words[k]);
    }
    links->word = word - op + handler;
    words += count, links += count;
  }
  links->word = DO_STOP;
  return words;
}

#endif
