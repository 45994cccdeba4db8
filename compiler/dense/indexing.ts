import { type Expression, type Statement, select, type Variable, whileLoop } from "../../runtime/wasm/code.js";
import { i32 } from "../../runtime/wasm/operations.js";

/* Counts, addresses and loops for the compiler's WebAssembly kernels. None is negative, and addresses may pass 2³¹. */

export type Index = Expression<"i32"> | number;

export const index = (x: Index): Expression<"i32"> => (typeof x === "number" ? i32.const(x) : x);

export const plus = (first: Index, ...others: Index[]): Expression<"i32"> =>
  others.reduce<Expression<"i32">>((total, x) => (x === 0 ? total : i32.add(total, index(x))), index(first));

export const minus = (a: Index, b: Index): Expression<"i32"> => i32.sub(index(a), index(b));

export const times = (a: Index, b: Index): Expression<"i32"> => i32.mul(index(a), index(b));

export const below = (a: Index, b: Index): Expression<"i32"> => i32.ltU(index(a), index(b));

export const least = (a: Index, b: Index): Expression<"i32"> => select(below(a, b), index(a), index(b));

export const advance = (x: Variable<"i32">, step: Index): Statement => x.set(plus(x, step));

/** for (x = from; x < to; x += step) body */
export function forRange(x: Variable<"i32">, from: Index, to: Index, step: Index, body: Statement): Statement {
  return [x.set(index(from)), whileLoop(below(x, to), [body, advance(x, step)])];
}

/** Writes out one piece of code for each of 0 … count − 1. */
export function unrolled<T>(count: number, write: (k: number) => T): T[] {
  return Array.from({ length: count }, (_, k) => write(k));
}

/** The types of `count` parameters that are all counts or addresses. */
export const indices = (count: number): "i32"[] => unrolled(count, () => "i32");
