/* Saved state, as in runtime/saved-state.ts: the model's checksum, the reals and a CRC-32 of both, little-endian. */
#ifndef ROMLET_SAVED_BYTES_INCLUDED
#define ROMLET_SAVED_BYTES_INCLUDED

#include "arithmetic.h"

KERNEL unsigned long checksum_of(const unsigned char *bytes, unsigned count) {
  unsigned long crc = 0xFFFFFFFFul;
  unsigned bit;
  while (count--) {
    crc ^= *bytes++;
    for (bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? 0xEDB88320ul : 0);
  }
  return crc ^ 0xFFFFFFFFul;
}

KERNEL void write_word(unsigned char *bytes, unsigned long word) {
  unsigned i;
  for (i = 0; i < 4; i++, word >>= 8) bytes[i] = (unsigned char)(word & 0xFF);
}

KERNEL unsigned long read_word(const unsigned char *bytes) {
  unsigned long word = 0;
  unsigned i = 4;
  while (i--) word = word << 8 | bytes[i];
  return word;
}

/* Where this machine keeps byte i of a little-endian real. The lowest byte of 1 is zero, and the highest is not. */
INLINE unsigned place_of_byte(unsigned i) {
  const real one = 1;
  return *(const unsigned char *)&one == 0 ? i : REAL_BITS / 8 - 1 - i;
}

/* Processors disagree about the bits of the NaN that they make, so every NaN is written as the same one. */
INLINE void write_saved(unsigned char *bytes, unsigned long model, const real *reals, unsigned count) {
  unsigned char *next = bytes + 4;
  unsigned i;
  write_word(bytes, model);
  for (; count > 0; count--, reals++) {
    const real x = *reals == *reals ? *reals : NOT_A_NUMBER;
    for (i = 0; i < REAL_BITS / 8; i++) *next++ = ((const unsigned char *)&x)[place_of_byte(i)];
  }
  write_word(next, checksum_of(bytes, (unsigned)(next - bytes)));
}

/* Returns 0, and changes nothing, unless write_saved wrote these bytes for this model. */
INLINE int read_saved(const unsigned char *bytes, unsigned long model, real *reals, unsigned count) {
  const unsigned covered = 4 + count * (REAL_BITS / 8);
  unsigned i;
  if (read_word(bytes) != model || read_word(bytes + covered) != checksum_of(bytes, covered)) return 0;
  for (bytes += 4; count > 0; count--, reals++) {
    for (i = 0; i < REAL_BITS / 8; i++) ((unsigned char *)reals)[place_of_byte(i)] = *bytes++;
  }
  return 1;
}

#endif
