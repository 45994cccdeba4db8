import type { Arithmetic, Real } from "./arithmetic.js";

/**
 * Encloses a real number: low ≤ x ≤ high. After an overflow `low` may be −∞ and `high` +∞.
 * Both ends are NaN where the number may be undefined.
 */
export interface Enclosure {
  readonly low: Real;
  readonly high: Real;
}

export function constantEnclosure(a: Arithmetic, low: number, high = low): Enclosure {
  return { low: a.constant(a.precision.down(low)), high: a.constant(a.precision.up(high)) };
}

/**
 * A lower bound on the exact result of the one operation that gave `x`, unless it underflowed (a sum or a root cannot).
 * In the normal range 2u|x| is at least one unit in the last place of x, and stays so when it is rounded.
 * Zero stays zero, and nothing changes sign.
 */
export function roundDown(a: Arithmetic, x: Real): Real {
  if (a.isExact(x)) return x;
  const finite = x.min(a.precision.largest);
  return finite.minus(finite.abs().times(2 * a.precision.unitRoundoff));
}

/** The mirror image of `roundDown`. */
export function roundUp(a: Arithmetic, x: Real): Real {
  if (a.isExact(x)) return x;
  const finite = x.max(-a.precision.largest);
  return finite.plus(finite.abs().times(2 * a.precision.unitRoundoff));
}

/** Ends that each come from one sum or one root. */
export function outward(a: Arithmetic, low: Real, high: Real): Enclosure {
  return { low: roundDown(a, low), high: roundUp(a, high) };
}

/** About `roundings` · u · |x|, and more where x is so small that this would underflow. Never more than 2|x|. */
export function slack(a: Arithmetic, x: Real, roundings: number): Real {
  const { unitRoundoff, smallestNormal, largest } = a.precision;
  const size = x.abs().min(largest);
  return size.times(roundings * unitRoundoff).plus(size.min(smallestNormal));
}

/** Widens ends whose relative error is at most `roundings` · u. One more covers this sum, and one all higher orders. */
export function widen(a: Arithmetic, low: Real, high: Real, roundings: number): Enclosure {
  return { low: low.minus(slack(a, low, roundings + 2)), high: high.plus(slack(a, high, roundings + 2)) };
}

/** `x` if the condition holds, else NaN at both ends. */
export function definedIf(a: Arithmetic, condition: Real, x: Enclosure): Enclosure {
  const zeroOrNaN = a.constant(0).over(condition);
  return { low: x.low.plus(zeroOrNaN), high: x.high.plus(zeroOrNaN) };
}
