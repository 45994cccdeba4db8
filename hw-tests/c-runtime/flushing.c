/* Like the RP2040's ROM, these flush subnormal results to zero. The linker's --wrap puts them in place. */
#define FLUSHING(name)                                                                                                 \
  float __real_##name(float, float);                                                                                   \
  float __wrap_##name(float a, float b) {                                                                              \
    union {                                                                                                            \
      float real;                                                                                                      \
      unsigned bits;                                                                                                   \
    } result;                                                                                                          \
    result.real = __real_##name(a, b);                                                                                 \
    if ((result.bits & 0x7F800000u) == 0) result.bits &= 0x80000000u;                                                  \
    return result.real;                                                                                                \
  }

FLUSHING(__aeabi_fadd)
FLUSHING(__aeabi_fsub)
FLUSHING(__aeabi_fmul)
FLUSHING(__aeabi_fdiv)
