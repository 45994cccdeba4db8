/* The layout of an image, as docs/format.md defines it. Its words are read in place, so little-endian only. */
#ifndef ROMLET_IMAGE_INCLUDED
#define ROMLET_IMAGE_INCLUDED

#include "romlet.h"

#define REAL_BITS ROMLET_REAL_BITS
#include "saved-bytes.h"

typedef char the_kernels_need_an_int_of_32_bits[sizeof(unsigned) >= 4 ? 1 : -1];

/* A function that is built for size, whatever the flags. */
#ifdef __GNUC__
#define COMPACT __attribute__((cold))
#else
#define COMPACT
#endif

#define IMAGE_MAGIC 0x544C4D52u
#define IMAGE_VERSION 1

/* The interpreter may load so many links beyond the last, and aligning the first may take one. */
#define SPARE_LINKS 4

enum { CONSTANT_REGION, INPUTS, VALUES, BOUNDS, ERRORS, STATE, CACHE, SCRATCH, REGIONS };
enum { ENTRY_RESET, ENTRY_STEP, ENTRY_RESUME, ENTRIES };

typedef struct {
  uint32_t magic, checksum, bytes, version, real_bytes, routines, lengths[REGIONS];
} image_header;

enum {
  OP_COPY = 1, OP_ADD, OP_SUBTRACT, OP_MULTIPLY, OP_DIVIDE, OP_MIN, OP_MAX, OP_BELOW, OP_AT_MOST, OP_EQUALS, OP_AND,
  OP_OR, OP_NOT, OP_NEGATE, OP_ABS, OP_SQRT, OP_FLOOR, OP_SELECT, OP_ADD_SCALED,
  OP_SUM = 32, OP_LARGEST, OP_DOT, OP_LOOK_UP, OP_STORE,
  OP_DENSE_PRODUCT = 48, OP_ADD_DENSE_PRODUCT, OP_SYMMETRIC_PRODUCT, OP_ADD_SYMMETRIC_PRODUCT, OP_UPPER_PRODUCT,
  OP_ADD_UPPER_PRODUCT,
  OP_FACTOR_SYMMETRIC = 64, OP_SOLVE_SYMMETRIC, OP_FACTOR_GENERAL, OP_SOLVE_GENERAL,
  OP_RAISE = 128, OP_WHEN, OP_REPEAT, OP_REPEAT_UNTIL, OP_CALL
};

INLINE uint32_t opcode_of(uint32_t instruction) { return instruction & 0xFF; }
INLINE uint32_t first_size_of(uint32_t instruction) { return instruction >> 8; }

INLINE uint32_t region_of(uint32_t operand) { return operand & 7; }
INLINE uint32_t is_broadcast(uint32_t operand) { return operand >> 3 & 1; }
INLINE uint32_t offset_of(uint32_t operand) { return operand >> 4; }

INLINE const real *constants_of(const image_header *header) { return (const real *)(const void *)(header + 1); }

INLINE const uint32_t *code_of(const image_header *header) {
  return (const uint32_t *)(const void *)(constants_of(header) + header->lengths[CONSTANT_REGION]);
}

#endif
