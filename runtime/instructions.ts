import {
  elementwise,
  entrywise,
  first,
  one,
  product,
  read,
  rectangle,
  reduction,
  type Shape,
  square,
  symmetricProduct,
  triangle,
  update,
  upperProduct,
  write,
} from "./shapes.js";
import { Status } from "./status.js";

/*
 * The instruction set. Every back end must give the same bits as the formulas here:
 * - Each + − · / √ rounds once, to nearest even, in the program's precision. No fused multiply-add, no flush to zero.
 *   A back end may interleave the work on different entries, but never reorder the operations that lead to one entry.
 * - The sign and payload of a NaN are unspecified.
 * - A condition holds if it is ≠ 0, so NaN holds. Comparisons give 1 or 0, and 0 on NaN.
 * - clamp(v, count) is the index `v >= count ? count − 1 : v >= 1 ? trunc(v) : 0`, so NaN gives 0.
 * - Loops ascend unless they say otherwise.
 *
 * Matrices are stored by rows:
 * - dense:     a[i,j] at i·columns + j
 * - symmetric: the lower triangle, a[i,j] = a[j,i] at i(i+1)/2 + j for j ≤ i
 * - upper:     a[i,j] at i·columns − i(i−1)/2 + (j − i) for j ≥ i, with rows ≤ columns
 */
const table = {
  /** y[i] = x[i], as if all of x were read first (memmove). */
  copy: { ...elementwise(1), operands: [write("y", first), { ...entrywise("x"), overlap: "any" }] },
  /** y[i] = a[i] + b[i] */
  add: elementwise(2, "a", "b"),
  /** y[i] = a[i] − b[i] */
  subtract: elementwise(3, "a", "b"),
  /** y[i] = a[i] · b[i] */
  multiply: elementwise(4, "a", "b"),
  /** y[i] = a[i] / b[i] */
  divide: elementwise(5, "a", "b"),
  /** y[i] = a[i] < b[i] || a[i] != a[i] ? a[i] : b[i] */
  min: elementwise(6, "a", "b"),
  /** y[i] = a[i] > b[i] || a[i] != a[i] ? a[i] : b[i] */
  max: elementwise(7, "a", "b"),
  /** y[i] = a[i] < b[i] */
  below: elementwise(8, "a", "b"),
  /** y[i] = a[i] <= b[i] */
  atMost: elementwise(9, "a", "b"),
  /** y[i] = a[i] == b[i] */
  equals: elementwise(10, "a", "b"),
  /** y[i] = a[i] != 0 && b[i] != 0 */
  and: elementwise(11, "a", "b"),
  /** y[i] = a[i] != 0 || b[i] != 0 */
  or: elementwise(12, "a", "b"),
  /** y[i] = x[i] == 0 */
  not: elementwise(13, "x"),
  /** y[i] = −x[i], the sign bit flipped */
  negate: elementwise(14, "x"),
  /** y[i] = |x[i]|, the sign bit cleared */
  abs: elementwise(15, "x"),
  /** y[i] = √x[i] */
  sqrt: elementwise(16, "x"),
  /** y[i] = ⌊x[i]⌋, which keeps −0, ±∞ and NaN */
  floor: elementwise(17, "x"),
  /** y[i] = condition[i] != 0 ? a[i] : b[i] */
  select: elementwise(18, "condition", "a", "b"),
  /** y[i] = y[i] + a[i] · b[i] */
  addScaled: {
    code: 19,
    sizes: ["n"],
    operands: [update("y", first), entrywise("a"), entrywise("b")],
    multiplyAdds: first,
    others: first,
  },

  /** s = +0; for i: s = s + x[i]; y = s */
  sum: reduction(32),
  /** s = x[0]; for i ≥ 1: s = s > x[i] || s != s ? s : x[i]; y = s */
  largest: reduction(33),
  /** s = +0; for i: s = s + a[i] · b[i]; y = s */
  dot: {
    code: 34,
    sizes: ["n"],
    operands: [write("y", one), read("a", first), read("b", first)],
    multiplyAdds: first,
    others: one,
  },
  /** k = clamp(index, count); y[i] = table[k·n + i] */
  lookUp: {
    code: 35,
    sizes: ["n", "count"],
    operands: [write("y", first), read("table", rectangle), read("index", one)],
    others: first,
  },
  /** k = clamp(index, count); table[k·n + i] = x[i] */
  store: {
    code: 36,
    sizes: ["n", "count"],
    operands: [update("table", rectangle), read("index", one), read("x", first)],
    others: first,
  },

  /** s = +0; for j: s = s + a[i,j] · x[j]; y[i] = s */
  denseProduct: product(48, write, rectangle),
  /** As denseProduct, from s = y[i]. */
  addDenseProduct: product(49, update, rectangle),
  /** s = +0; for j from 0 to n − 1: s = s + a[i,j] · x[j]; y[i] = s */
  symmetricProduct: symmetricProduct(50, write),
  /** As symmetricProduct, from s = y[i]. */
  addSymmetricProduct: symmetricProduct(51, update),
  /** s = +0; for j from i to columns − 1: s = s + a[i,j] · x[j]; y[i] = s */
  upperProduct: upperProduct(52, write),
  /** As upperProduct, from s = y[i]. */
  addUpperProduct: upperProduct(53, update),

  /**
   * LDLᵀ without pivoting. It leaves L below the diagonal and 1/D on it, so that a solve needs no division.
   *
   *     for i:
   *       for j < i: for k < j: a[i,j] = a[i,j] − a[j,k] · a[i,k]
   *       d = a[i,i]
   *       for j < i: u = a[i,j]; l = u · a[j,j]; d = d − u · l; a[i,j] = l
   *       a[i,i] = 1 / d
   */
  factorSymmetric: {
    code: 64,
    sizes: ["n"],
    operands: [update("a", triangle)],
    multiplyAdds: ([n]) => ((n - 1) * n * (n + 1)) / 6,
    others: triangle,
  },
  /**
   *     y = b
   *     for i: for k < i: y[i] = y[i] − a[i,k] · y[k]
   *     for i: y[i] = y[i] · a[i,i]
   *     for i from n − 1 down to 1: for k < i: y[k] = y[k] − a[i,k] · y[i]
   */
  solveSymmetric: {
    code: 65,
    sizes: ["n"],
    operands: [write("y", first), read("a", triangle), { ...read("b", first), overlap: "same" }],
    multiplyAdds: ([n]) => n * (n - 1),
    others: ([n]) => 2 * n,
  },
  /**
   * LU of a dense matrix with partial pivoting. It leaves L below the diagonal, U above it and 1/U[k,k] on it.
   *
   *     for k:
   *       p = k; for i > k: if |a[i,k]| > |a[p,k]| then p = i
   *       pivots[k] = p; swap the whole rows k and p
   *       a[k,k] = 1 / a[k,k]
   *       for i > k: a[i,k] = a[i,k] · a[k,k]; for j > k: a[i,j] = a[i,j] − a[k,j] · a[i,k]
   */
  factorGeneral: {
    code: 66,
    sizes: ["n"],
    operands: [update("a", square), write("pivots", first)],
    multiplyAdds: ([n]) => ((n - 1) * n * (2 * n - 1)) / 6,
    others: ([n]) => 2 * n * n,
  },
  /**
   *     y = b
   *     for k: swap y[k] and y[clamp(pivots[k], n)]
   *     for i: for k < i: y[i] = y[i] − a[i,k] · y[k]
   *     for i from n − 1 down to 0: { for k > i: y[i] = y[i] − a[i,k] · y[k] }; y[i] = y[i] · a[i,i]
   */
  solveGeneral: {
    code: 67,
    sizes: ["n"],
    operands: [write("y", first), read("a", square), read("pivots", first), { ...read("b", first), overlap: "same" }],
    multiplyAdds: ([n]) => n * (n - 1),
    others: ([n]) => 3 * n,
  },

  /** If the condition holds, the step returns at least `status`. */
  raise: {
    code: 128,
    sizes: ["status"],
    accepts: ([status]) => status <= Status.failed,
    operands: [read("condition", one)],
    others: one,
  },
  /** Runs the first block if the condition holds, and else the second. Either may be empty. */
  when: { code: 129, sizes: [], operands: [read("condition", one)], blocks: 2, others: one },
  /** for k < limit: index = k; run the block. The back end keeps k itself: the block may overwrite `index`. */
  repeat: { code: 130, sizes: ["limit"], operands: [write("index", one)], blocks: 1, others: first },
  /** As repeat, but `done` is read after each pass, and ends the loop if it holds. */
  repeatUntil: {
    code: 131,
    sizes: ["limit"],
    operands: [write("index", one), { ...read("done", one), overlap: "any" }],
    blocks: 1,
    others: first,
  },
  /** Runs `routines[routine]`. */
  call: { code: 132, sizes: ["routine"], operands: [], others: one },
} satisfies Record<string, Shape>;

export type Opcode = keyof typeof table;

export const instructionSet: Readonly<Record<Opcode, Shape>> = table;

export const opcodes = Object.keys(table) as readonly Opcode[];
