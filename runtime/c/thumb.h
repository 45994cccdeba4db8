/*
 * The elementwise handlers in Thumb-2 with a single-precision FPU, where compiled C is both larger and slower. handlers.h has
 * the same in C.
 */
#ifndef ROMLET_THUMB_INCLUDED
#define ROMLET_THUMB_INCLUDED

#include "links.h"

/* A handler starts with four links taken: r0 has its size times 256, and r1, r2 and r3 have y, a and b. */
#define NEXT "b 0b\n"
#define HAS_THREE_WORDS "sub %0,%0,#4\n"
#define COMPARE(a, b) "vcmp.f32 " a "," b "\nvmrs APSR_nzcv,fpscr\n"

#define ONE(label, operation) #label ": vldr s0,[r2]\nvldr s1,[r3]\n" operation "vstr s0,[r1]\n" NEXT
#define EXTREME(keeps) COMPARE("s0", "s1") "b" keeps " 1f\n" COMPARE("s0", "s0") "bvs 1f\nvmov.f32 s0,s1\n1: "

#define TRUTH_OF_ONE(label, holds, fails)                                                                              \
  #label ": vldr s0,[r2]\nvldr s1,[r3]\n" COMPARE("s0", "s1") "ite " holds "\nmov" holds " r0,#0x3F800000\n"           \
         "mov" fails " r0,#0\nstr r0,[r1]\n" NEXT

/* Four entries at a time, then two and one: the last shift puts those bits of the size in C and N. a goes to s0 and up. */
#define QUADS(four, two, one)                                                                                          \
  "lsrs r4,r0,#10\nbeq 2f\n"                                                                                           \
  "1: vldmia r2!,{s0-s3}\n" four "vstmia r1!,{s0-s3}\nsubs r4,#1\nbne 1b\n"                                            \
  "2: lsls r0,r0,#23\nbcc 3f\nvldmia r2!,{s0-s1}\n" two "vstmia r1!,{s0-s1}\n"                                         \
  "3: bpl 0b\nvldr s0,[r2]\n" one "vstr s0,[r1]\n" NEXT
#define ON(op, entry, other) op ".f32 " entry "," entry other "\n"
#define ON_TWO(op, p, q) ON(op, "s0", p) ON(op, "s1", q)
#define ON_FOUR(op, p, q, r, s) ON_TWO(op, p, q) ON(op, "s2", r) ON(op, "s3", s)
#define ARRAYS(label, op)                                                                                              \
  #label ": " QUADS("vldmia r3!,{s4-s7}\n" ON_FOUR(op, ",s4", ",s5", ",s6", ",s7"),                                    \
                    "vldmia r3!,{s4-s5}\n" ON_TWO(op, ",s4", ",s5"), "vldr s4,[r3]\n" ON(op, "s0", ",s4"))
#define SAME_FOR_ALL(op, other)                                                                                        \
  QUADS(ON_FOUR(op, other, other, other, other), ON_TWO(op, other, other), ON(op, "s0", other))
#define MIXED(label, op) #label ": vldr s4,[r3]\n" SAME_FOR_ALL(op, ",s4")

/* In the strided loop, a formula turns s0 and s1 into s0. */
#define DONE "b 8f\n"
#define FORMULA(label, operation) #label ": " operation "\n" DONE
#define TRUE_IF(label, condition, b) #label ": " COMPARE("s0", b) "b" condition " 7f\nb 6f\n"

#define TO(label) ".hword (" #label "f-1b)/2\n"
#define TO_FIVE(label) TO(label) TO(label) TO(label) TO(label) TO(label)
#define AT_FORMULA(label) ".byte (" #label "f-1b)/2\n"

typedef char the_table_has_every_handler[DO_SOLVE_GENERAL == 54 ? 1 : -1];

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Woverlength-strings"

/* Runs up to the first link that has no handler here, and returns it. It may load, but never uses, three links more. */
INLINE const linked *execute_elementwise(const linked *next) {
  __asm__ volatile(
      "0: ldmia %0!,{r0-r3}\nuxtb lr,r0\ntbh [pc,lr,lsl #1]\n1:\n"
      TO(9) TO(11) TO_FIVE(12) TO_FIVE(12) TO(12) TO_FIVE(11) TO(13) TO(12)
      TO(20) TO(21) TO(22) TO(23) TO(24) TO(25) TO(26) TO(33) TO(34) TO(35) TO(36)
      TO(27) TO(28) TO(29) TO(30) TO(31) TO(32)
      TO(9) TO(9) TO(9) TO_FIVE(9) TO_FIVE(9) TO_FIVE(9)

      "20: ldr r0,[r2]\nstr r0,[r1]\n" HAS_THREE_WORDS NEXT
      ONE(21, "vadd.f32 s0,s0,s1\n")
      ONE(22, "vsub.f32 s0,s0,s1\n")
      ONE(23, "vmul.f32 s0,s0,s1\n")
      ONE(24, EXTREME("mi"))
      ONE(25, EXTREME("gt"))
      "26: ldr r0,[r2]\nbic r0,r0,#0x80000000\nstr r0,[r1]\n" HAS_THREE_WORDS NEXT
      ONE(33, "vdiv.f32 s0,s0,s1\n")
      TRUTH_OF_ONE(34, "mi", "pl")
      TRUTH_OF_ONE(35, "ls", "hi")
      "36: ldr r4,[%0],#4\nldr r0,[r2]\nlsls r0,r0,#1\nit eq\nmoveq r3,r4\nldr r0,[r3]\nstr r0,[r1]\n" NEXT
      ARRAYS(27, "vadd")
      ARRAYS(28, "vsub")
      ARRAYS(29, "vmul")
      MIXED(30, "vadd")
      MIXED(31, "vmul")
      "32: " HAS_THREE_WORDS SAME_FOR_ALL("vabs", "")

      /* The strided loop, entered with three, one or two sources. Their strides go to r4, r5 and r10. */
      "13: ldr r8,[%0],#4\nand r10,r8,#1\nsub r8,r8,r10\nb 12f\n"
      "11: mov r3,r2\n" HAS_THREE_WORDS
      "12: and r4,r2,#1\nsubs r2,r2,r4\nand r5,r3,#1\nsubs r3,r3,r5\nlsrs r0,r0,#8\n"
      "4: vldr s0,[r2]\nvldr s1,[r3]\ntbb [pc,lr]\n1:\n"
      AT_FORMULA(8) AT_FORMULA(8) AT_FORMULA(42) AT_FORMULA(43) AT_FORMULA(44) AT_FORMULA(45) AT_FORMULA(46)
      AT_FORMULA(47) AT_FORMULA(48) AT_FORMULA(49) AT_FORMULA(50) AT_FORMULA(51) AT_FORMULA(52) AT_FORMULA(53)
      AT_FORMULA(54) AT_FORMULA(55) AT_FORMULA(56) AT_FORMULA(57) AT_FORMULA(58) AT_FORMULA(59)
      FORMULA(42, "vadd.f32 s0,s0,s1")
      FORMULA(43, "vsub.f32 s0,s0,s1")
      FORMULA(44, "vmul.f32 s0,s0,s1")
      FORMULA(45, "vdiv.f32 s0,s0,s1")
      "46: " COMPARE("s0", "s1") "bmi 8f\nb 1f\n"
      "47: " COMPARE("s0", "s1") "bgt 8f\n1: " COMPARE("s0", "s0") "bvs 8f\nb 5f\n"
      TRUE_IF(48, "mi", "s1")
      TRUE_IF(49, "ls", "s1")
      TRUE_IF(50, "eq", "s1")
      "51: " COMPARE("s0", "#0") "beq 6f\nb 1f\n"
      "52: " COMPARE("s0", "#0") "bne 7f\n1: " COMPARE("s1", "#0") "bne 7f\nb 6f\n"
      TRUE_IF(53, "eq", "#0")
      FORMULA(54, "vneg.f32 s0,s0")
      FORMULA(55, "vabs.f32 s0,s0")
      FORMULA(56, "vsqrt.f32 s0,s0")
      /* From 2^23 on, every float is whole. */
      "57: vmov ip,s0\nlsl ip,ip,#1\ncmp ip,#0x96000000\nbhs 8f\nvcvt.s32.f32 s1,s0\nvcvt.f32.s32 s1,s1\n"
      COMPARE("s1", "s0") "beq 8f\nbmi 5f\nvmov.f32 s0,#1.0\nvsub.f32 s0,s1,s0\n" DONE
      "58: " COMPARE("s0", "#0") "vldr s0,[r8]\nadd r8,r8,r10,lsl #2\nbeq 8f\n"
      "5: vmov.f32 s0,s1\n" DONE
      "59: vldr s2,[r1]\nvmla.f32 s2,s0,s1\nvmov.f32 s0,s2\n" DONE
      "6: mov ip,#0\nvmov s0,ip\n" DONE
      "7: vmov.f32 s0,#1.0\n"
      "8: vstmia r1!,{s0}\nadd r2,r2,r4,lsl #2\nadd r3,r3,r5,lsl #2\nsubs r0,#1\nbne 4b\n" NEXT

      "9: sub %0,%0,#16\n"
      : "+r"(next)
      :
      : "r0", "r1", "r2", "r3", "r4", "r5", "r8", "r10", "ip", "lr", "s0", "s1", "s2", "s3", "s4", "s5", "s6", "s7",
        "cc", "memory");
  return next;
}

#pragma GCC diagnostic pop

#endif
