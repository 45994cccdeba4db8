import type { Arithmetic, Real } from "./arithmetic.js";
import { constantEnclosure, definedIf, type Enclosure, outward, roundDown, roundUp } from "./rounding.js";

export function negate(x: Enclosure): Enclosure {
  return { low: x.high.negated(), high: x.low.negated() };
}

export function add(a: Arithmetic, x: Enclosure, y: Enclosure): Enclosure {
  return outward(a, x.low.plus(y.low), x.high.plus(y.high));
}

export function subtract(a: Arithmetic, x: Enclosure, y: Enclosure): Enclosure {
  return outward(a, x.low.minus(y.high), x.high.minus(y.low));
}

export function minimum(x: Enclosure, y: Enclosure): Enclosure {
  return { low: x.low.min(y.low), high: x.high.min(y.high) };
}

export function maximum(x: Enclosure, y: Enclosure): Enclosure {
  return { low: x.low.max(y.low), high: x.high.max(y.high) };
}

export function magnitude(x: Enclosure): Enclosure {
  const reflected = negate(x);
  return { low: x.low.max(reflected.low).max(0), high: x.high.max(reflected.high) };
}

export function squareRoot(a: Arithmetic, x: Enclosure): Enclosure {
  const { low, high } = outward(a, x.low.sqrt(), x.high.sqrt());
  return { low, high: high.max(low) };
}

/**
 * The hull of the four products or quotients of the ends of x and y. An end moves out by the smallest normal number too,
 * in case it underflowed, but does not cross zero where the signs of x and y rule that out.
 */
function cornerHull(a: Arithmetic, ends: Real[], operation: (x: Real, y: Real) => Real): Real[] {
  const [xLow, xHigh, yLow, yHigh] = ends;
  const corners = [xLow, xHigh].flatMap((x) => [operation(x, yLow), operation(x, yHigh)]);
  const least = corners.reduce((x, y) => x.min(y));
  const most = corners.reduce((x, y) => x.max(y));
  const low = a.isExact(least) ? least : roundDown(a, least).minus(a.precision.smallestNormal);
  const high = a.isExact(most) ? most : roundUp(a, most).plus(a.precision.smallestNormal);
  const [xNegative, yNegative] = [xLow, yLow].map((end) => end.below(0));
  const [xPositive, yPositive] = [xHigh, yHigh].map((end) => a.constant(0).below(end));
  return [
    a.select(xNegative.and(yPositive).or(xPositive.and(yNegative)), low, low.max(0)),
    a.select(xPositive.and(yPositive).or(xNegative.and(yNegative)), high, high.min(0)),
  ];
}

const productHull = (a: Arithmetic, ...ends: Real[]): Real[] => cornerHull(a, ends, (x, y) => x.times(y));

function quotientHull(a: Arithmetic, ...ends: Real[]): Real[] {
  const [low, high] = cornerHull(a, ends, (x, y) => x.over(y));
  const excludesZero = a.constant(0).below(ends[2]).or(ends[3].below(0));
  const quotient = definedIf(a, excludesZero, { low, high });
  return [quotient.low, quotient.high];
}

export function multiply(a: Arithmetic, x: Enclosure, y: Enclosure): Enclosure {
  const [low, high] = a.call(productHull, x.low, x.high, y.low, y.high);
  return { low, high };
}

export function divide(a: Arithmetic, x: Enclosure, y: Enclosure): Enclosure {
  const [low, high] = a.call(quotientHull, x.low, x.high, y.low, y.high);
  return { low, high };
}

/** xⁿ by repeated squaring. x⁰ is 1 wherever x is defined. */
export function integerPower(a: Arithmetic, x: Enclosure, n: number): Enclosure {
  if (n < 0) return integerPower(a, divide(a, constantEnclosure(a, 1), x), -n);
  if (n === 0) return definedIf(a, x.low.atMost(x.high), constantEnclosure(a, 1));
  if (n === 1) return x;
  if (n % 2 === 1) return multiply(a, x, integerPower(a, x, n - 1));
  const size = magnitude(x);
  return integerPower(a, multiply(a, size, size), n / 2);
}
