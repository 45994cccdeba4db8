import type { Precision } from "../../program/precision.js";
import { type Arithmetic, perPrecision, type Real } from "./arithmetic.js";

/**
 * Sums Σ coefficient(i) · xⁱ for |x| ≤ reach by Horner's rule. It stops before the first term below u/8. Each later term
 * must be at most half the one before, so the remainder is at most u/4. With coefficient(0) = 1, and a relative error
 * of d·u in x, rounding adds at most u · (|sum| + Σ_{i ≥ 1} (2i + 1 + d·i) · |coefficient(i) · xⁱ|) to first order.
 */
export function series(coefficient: (i: number) => number, reach: number): (a: Arithmetic, x: Real) => Real {
  const descending = perPrecision(({ unitRoundoff }) => {
    const kept: number[] = [];
    for (let i = 0, power = 1; Math.abs(coefficient(i)) * power > unitRoundoff / 8; i++, power *= reach) {
      kept.unshift(coefficient(i));
    }
    return kept;
  });
  return (a, x) => {
    const table = descending(a);
    return a.iterate(table.length, [a.constant(0)], ([sum], i) => [sum.times(x).plus(a.lookUp(table, i))])[0];
  };
}

/** Exact up to 22!. */
export function factorial(n: number): number {
  return n < 2 ? 1 : n * factorial(n - 1);
}

/** 2ⁿ without trusting the host's power function. */
export function powerOfTwo(n: number): number {
  return n < 0 ? 1 / powerOfTwo(-n) : Number(1n << BigInt(n));
}

/**
 * Splits the constant leading + trailing, which lies in [1/2, 2), after Cody and Waite: a multiple of `head` by an
 * integer up to `largestMultiple` is exact, and `tail` is the rest, to be rounded once.
 */
export function splitConstant(
  { unitRoundoff }: Precision,
  [leading, trailing]: readonly [number, number],
  largestMultiple: number,
): { head: number; tail: number } {
  const grain = unitRoundoff * largestMultiple * (leading < 1 ? 1 : 2);
  const head = Math.floor(leading / grain) * grain;
  return { head, tail: leading - head + trailing };
}
