/*
 * The arithmetic that the error bounds were proven for: IEEE 754, every operation rounded once, to nearest.
 * Define REAL_BITS as 32 or 64 first. With GCC and Clang no standard header is read, since a model's own header may
 * bear the name of one.
 */
#ifndef ROMLET_ARITHMETIC_INCLUDED
#define ROMLET_ARITHMETIC_INCLUDED

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) ||                               \
    defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) || defined(__NO_SIGNED_ZEROS__) ||                   \
    defined(_M_FP_FAST)
#error "-ffast-math, -Ofast and their parts break the error bounds. Add -fno-fast-math for this file."
#endif

#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(__GNUC__) && !defined(__AVR__)
/* GCC ignores the standard pragma, and its vectorizer has fused operations in spite of fp-contract=off. */
#pragma GCC optimize("fp-contract=off", "no-tree-vectorize", "no-tree-loop-distribute-patterns")
#elif defined(_MSC_VER)
#pragma fp_contract(off)
#elif !defined(__GNUC__)
#pragma STDC FP_CONTRACT OFF
#endif

#ifdef __GNUC__
#define EVALUATION_METHOD __FLT_EVAL_METHOD__
#define DOUBLE_DIGITS __DBL_MANT_DIG__
#define MATH(name) __builtin_##name
#define INFINITE ((real)__builtin_inff())
#define NOT_A_NUMBER ((real)__builtin_nanf(""))
#ifdef __clang__
#define OUTLINED __attribute__((noinline))
#elif __GNUC__ >= 8
/* A kernel that GCC specialises for its sizes is larger, and draws false warnings about its dead loops. */
#define OUTLINED __attribute__((noipa))
#else
#define OUTLINED __attribute__((noinline, noclone))
#endif
#define KERNEL static OUTLINED __attribute__((unused))
#define INLINE static inline __attribute__((always_inline, unused))
#else
#include <float.h>
#include <math.h>
#define EVALUATION_METHOD FLT_EVAL_METHOD
#define DOUBLE_DIGITS DBL_MANT_DIG
#define MATH(name) name
#define INFINITE ((real)INFINITY)
#define NOT_A_NUMBER ((real)NAN)
#define OUTLINED
#define KERNEL static inline
#define INLINE static inline
#endif

#if !(EVALUATION_METHOD == 0 || EVALUATION_METHOD == 16 || EVALUATION_METHOD == 32 ||                                  \
      (REAL_BITS == 64 && EVALUATION_METHOD == 1))
#error "FLT_EVAL_METHOD widens intermediate results, which breaks the error bounds. On x86, add -msse2 -mfpmath=sse."
#endif

#if REAL_BITS == 32
typedef float real;
#define REAL_EPSILON 1.1920929e-7f
#define SMALLEST_NORMAL 1.17549435e-38f
#else
#if DOUBLE_DIGITS != 53
#error "This model needs a 64-bit double. Compile the model again for a float32 target, such as atmega328p."
#endif
typedef double real;
typedef char remove_the_flag_fsingle_precision_constant[sizeof 1.0 == sizeof(double) ? 1 : -1];
#define REAL_EPSILON 2.220446049250313e-16
#define SMALLEST_NORMAL 2.2250738585072014e-308
#endif

/* Where double has 32 bits, avr-libc has no functions with the suffix f. */
#if REAL_BITS == 32 && DOUBLE_DIGITS > 24
#define REAL_MATH(name, x) MATH(name##f)(x)
#else
#define REAL_MATH(name, x) ((real)MATH(name)((double)(x)))
#endif

#if REAL_BITS == 32 && defined(__GNUC__) && defined(__arm__) && defined(__ARM_FP) && (__ARM_FP & 4)
#define ARM_FPU 1
#else
#define ARM_FPU 0
#endif

INLINE real magnitude(real x) { return REAL_MATH(fabs, x); }

INLINE real whole_part(real x) { return REAL_MATH(floor, x); }

INLINE real square_root(real x) {
#if ARM_FPU
  /* The library's version would bring errno and its RAM along. */
  __asm__("vsqrt.f32 %0, %1" : "=t"(x) : "t"(x));
  return x;
#else
  return REAL_MATH(sqrt, x);
#endif
}

/* These two give NaN if either argument is NaN. */
KERNEL real lesser(real a, real b) { return a < b || a != a ? a : b; }
KERNEL real greater(real a, real b) { return a > b || a != a ? a : b; }

/* An index below `count`. NaN gives 0. */
KERNEL unsigned clamped(real index, unsigned count) {
  return index >= (real)count ? count - 1 : index >= 1 ? (unsigned)index : 0;
}

/*
 * Finds what no macro reveals: operations that Clang fused or reordered by a flag, another rounding mode, and
 * flushing to zero, which one -ffast-math at link time turns on for a whole program.
 */
KERNEL int arithmetic_is_sound(void) {
  volatile real probe = 1 + REAL_EPSILON;
  if (probe * probe - (1 + 2 * REAL_EPSILON) != 0) return 0;
  if ((probe + REAL_EPSILON / 2) - 1 != 2 * REAL_EPSILON) return 0;
  probe = 5;
  if (probe / 3 != (real)5 / 3) return 0;
  probe = SMALLEST_NORMAL;
  probe = probe / 2;
  return probe > 0;
}

#endif
