/** Interval arithmetic over many sites at once. An enclosure holds wherever its expression is defined. */
import { type Vector, zeros } from "../dense/vector.js";
import { enclose } from "../expression/enclosure.js";
import type { Expression } from "../expression/expression.js";

/** An interval at each site. An end that is NaN or infinite proves nothing. */
export interface Ranges {
  readonly low: Vector;
  readonly high: Vector;
}

/** Stands for whatever underflowed. Its square is still a normal number, and subnormal ones are slow. */
export const tiny = 1e-140;

const unit = 2 ** -53;

function empty(length: number): Ranges {
  return { low: zeros(length), high: zeros(length) };
}

/** Widens ends that have each met some roundings, in place. */
function outward(x: Ranges, roundings: number): Ranges {
  const [less, more] = [1 - 2 * (roundings + 2) * unit, 1 + 2 * (roundings + 2) * unit];
  const { low, high } = x;
  for (let i = 0; i < low.length; i++) {
    low[i] = low[i] * (low[i] > 0 ? less : more) - tiny;
    high[i] = high[i] * (high[i] > 0 ? more : less) + tiny;
  }
  return x;
}

export function uniformRange(length: number, low: number, high: number): Ranges {
  return { low: zeros(length).fill(low), high: zeros(length).fill(high) };
}

/** x + sign · y. */
export function sumRange(x: Ranges, y: Ranges, sign: 1 | -1): Ranges {
  const { low, high } = empty(x.low.length);
  const [least, most] = sign > 0 ? [y.low, y.high] : [y.high, y.low];
  for (let i = 0; i < low.length; i++) {
    low[i] = x.low[i] + sign * least[i];
    high[i] = x.high[i] + sign * most[i];
  }
  return outward({ low, high }, 1);
}

export function productRange(x: Ranges, y: Ranges): Ranges {
  const { low, high } = empty(x.low.length);
  for (let i = 0; i < low.length; i++) {
    const a = x.low[i] * y.low[i];
    const b = x.low[i] * y.high[i];
    const c = x.high[i] * y.low[i];
    const d = x.high[i] * y.high[i];
    low[i] = Math.min(a, b, c, d);
    high[i] = Math.max(a, b, c, d);
  }
  return outward({ low, high }, 1);
}

export function extremeRange(x: Ranges, y: Ranges, pick: (a: number, b: number) => number): Ranges {
  return { low: x.low.map((end, i) => pick(end, y.low[i])), high: x.high.map((end, i) => pick(end, y.high[i])) };
}

export function clampedRange({ low, high }: Ranges, least: number, most: number): Ranges {
  const clamp = (end: number): number => Math.min(most, Math.max(least, end));
  return { low: low.map(clamp), high: high.map(clamp) };
}

/** x to a power that is a whole number, or half of one. */
export function powerRange(x: Ranges, exponent: number): Ranges {
  const isRoot = !Number.isInteger(exponent);
  const count = Math.abs(exponent) * (isRoot ? 2 : 1);
  const { low, high } = empty(x.low.length);
  for (let i = 0; i < low.length; i++) {
    const from = isRoot ? Math.sqrt(Math.max(0, x.low[i])) : x.low[i];
    const to = isRoot ? Math.sqrt(Math.max(0, x.high[i])) : x.high[i];
    const holdsZero = from <= 0 && to >= 0;
    const left = exponent < 0 ? (holdsZero ? Number.NaN : 1 / from) : from;
    const right = exponent < 0 ? 1 / to : to;
    let a = left;
    let b = right;
    for (let k = 1; k < count; k++) {
      a *= left;
      b *= right;
    }
    low[i] = holdsZero ? Math.min(a, b, 0) : Math.min(a, b);
    high[i] = Math.max(a, b);
  }
  return outward({ low, high }, 3 * count);
}

/** The range of an expression whose variables are the operands, by the interval arithmetic of one number at a time. */
export function rangeBySite(e: Expression, operands: readonly Ranges[]): Ranges {
  const { low, high } = empty(operands[0].low.length);
  for (let i = 0; i < low.length; i++) {
    const repeats = i > 0 && operands.every((x) => x.low[i] === x.low[i - 1] && x.high[i] === x.high[i - 1]);
    const box = operands.map((x) => ({ low: x.low[i], high: x.high[i] }));
    const isKnown = box.every((side) => side.low <= side.high);
    const range = repeats ? { low: low[i - 1], high: high[i - 1] } : isKnown ? enclose(e, box) : undefined;
    low[i] = range?.low ?? Number.NaN;
    high[i] = range?.high ?? Number.NaN;
  }
  return { low, high };
}

const [knotsPerUnit, leastArgument, mostArgument] = [32, -330, 700];
const expKnots = empty((mostArgument - leastArgument) * knotsPerUnit + 1);

/**
 * One end of exp(k/32) · exp(r), with |r| ≤ 1/64 exactly, from a table of enclosures. The series leaves less than 1e-19,
 * and with the product it meets the worth of fewer than eight roundings.
 */
function expEnd(x: number, end: keyof Ranges): number {
  if (!(x <= mostArgument)) return x > 0 && end === "low" ? 1e300 : x * Infinity;
  if (x < leastArgument) return 0;
  const k = Math.round(x * knotsPerUnit);
  const [knot, index] = [k / knotsPerUnit, k - leastArgument * knotsPerUnit];
  if (expKnots.high[index] === 0) {
    const { low, high } = enclose({ kind: "call", name: "exp", operands: [{ kind: "number", value: knot }] }, []);
    expKnots.low[index] = low;
    expKnots.high[index] = high;
  }
  let series = 1;
  for (let n = 7; n > 0; n--) series = 1 + (series * (x - knot)) / n;
  return (end === "low" ? expKnots.low : expKnots.high)[index] * series;
}

export function expRange(x: Ranges): Ranges {
  const { low, high } = empty(x.low.length);
  for (let i = 0; i < low.length; i++) {
    low[i] = expEnd(x.low[i], "low");
    high[i] = expEnd(x.high[i], "high");
  }
  return outward({ low, high }, 8);
}
