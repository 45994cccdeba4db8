import { type Vector, zeros } from "../dense/vector.js";
import { float64 } from "../program/precision.js";

/**
 * Sums and products of nonnegative numbers cannot cancel, so the compiler does not track their rounding: a billion
 * roundings in a row stay within this factor, and every such figure is multiplied by it before the device gets it.
 * Whatever can cancel carries an error bound of its own.
 */
export const margin = 1 + 2 ** -20;

/** Bounds the relative effect of n roundings on the desktop. */
export function gamma(n: number): number {
  return float64.gamma(n);
}

/** A computed vector, and how far the exact one may lie from it in each entry. */
export interface Enclosed {
  readonly value: Vector;
  readonly error: Vector;
}

export function exactly(value: Vector): Enclosed {
  return { value, error: zeros(value.length) };
}

/** Σ weight · vector, with the rounding of the sum. A weight may itself be off by a few roundings. */
export function enclosedSum(size: number, terms: readonly (readonly [number, Enclosed])[]): Enclosed {
  const total = exactly(zeros(size));
  const rounding = gamma(terms.length + 4);
  for (const [weight, term] of terms) accumulate(total, term, weight, rounding);
  return total;
}

/** total += weight · term, with `rounding` times the size of each summand added to the error. */
export function accumulate(total: Enclosed, { value, error }: Enclosed, weight: number, rounding: number): void {
  const { value: sums, error: errors } = total;
  const magnitude = Math.abs(weight);
  for (let i = 0; i < value.length; i++) {
    sums[i] += weight * value[i];
    errors[i] += magnitude * (error[i] + rounding * Math.abs(value[i]));
  }
}

/** A power of two from x up to 2x, or 1 for 0. Scaling by it is exact. */
export function powerOfTwoAbove(x: number): number {
  return x > 0 ? 2 ** Math.ceil(Math.log2(x)) : 1;
}
