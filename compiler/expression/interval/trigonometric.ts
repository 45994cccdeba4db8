/** The trigonometric functions and their inverses. Errors are counted in units of u, the unit roundoff. */
import { divide, magnitude } from "./algebraic.js";
import { type Arithmetic, perPrecision, type Real } from "./arithmetic.js";
import { definedIf, type Enclosure, slack, widen } from "./rounding.js";
import { factorial, series, splitConstant } from "./series.js";

const reduction = perPrecision((precision) => {
  const largestMultiple = precision.name === "float32" ? 4096 : 67108864;
  return {
    quarterTurn: splitConstant(precision, [Math.PI / 2, 6.123233995736766e-17], largestMultiple),
    /** Beyond this, sine and cosine are only known to lie in [−1, 1]. */
    largestArgument: 1.5 * largestMultiple,
  };
});

const alternating = (i: number): number => (i % 2 === 0 ? 1 : -1);
/** sin(r) / r, cos r and atan(z) / z as series in the square of their argument */
const sineSeries = series((i) => alternating(i) / factorial(2 * i + 1), 0.625);
const cosineSeries = series((i) => alternating(i) / factorial(2 * i), 0.625);
const arctangentSeries = series((i) => alternating(i) / (2 * i + 1), 0.172);

function modulo(n: Real, powerOfTwo: number): Real {
  return n.minus(
    n
      .times(1 / powerOfTwo)
      .floor()
      .times(powerOfTwo),
  );
}

/**
 * Encloses sin(x + shift·π/2), and gives the first multiple of π/2 that may be at or above its argument, and the last
 * that may be at or below. With x = k·π/2 + r and |r| ≤ 0.79, the reduction leaves 2|r| + 3|k·tail| in r. The first part
 * is a relative error of at most 2 in the result, the series add at most 3.3, and the last sum 1.
 */
function sineAt(a: Arithmetic, x: Real, shift: Real): Real[] {
  const { quarterTurn } = reduction(a);
  const k = x
    .times(2 / Math.PI)
    .plus(0.5)
    .floor();
  const tail = k.times(quarterTurn.tail);
  const r = x.minus(k.times(quarterTurn.head)).minus(tail);
  const drift = tail.abs().times(4 * a.precision.unitRoundoff);
  const square = r.times(r);
  const nearest = k.plus(shift);
  const size = a.select(modulo(nearest, 2), cosineSeries(a, square), r.times(sineSeries(a, square)));
  const value = a.select(modulo(nearest, 4).below(2), size, size.negated());
  const radius = slack(a, value, 7).plus(drift);
  const [isPast, isBefore] = [drift.below(r), r.below(drift.negated())];
  return [value.minus(radius), value.plus(radius), nearest.plus(isPast), nearest.minus(isBefore)];
}

/** Between its ends the sine has a peak at each multiple 4n + 1 of π/2, and a trough at each 4n + 3. */
function sineHull(a: Arithmetic, low: Real, high: Real, shift: Real): Real[] {
  const [leftLow, leftHigh, first] = a.call(sineAt, low, shift);
  const [rightLow, rightHigh, , last] = a.call(sineAt, high, shift);
  const tooFar = a.constant(reduction(a).largestArgument).below(magnitude({ low, high }).high);
  const passes = (residue: number): Real => first.atMost(last.minus(modulo(last.minus(residue), 4))).or(tooFar);
  return [
    a.select(passes(3), -1, leftLow.min(rightLow).max(-1)),
    a.select(passes(1), 1, leftHigh.max(rightHigh).min(1)),
  ];
}

function shiftedSine(a: Arithmetic, x: Enclosure, quarterTurns: number): Enclosure {
  const [low, high] = a.call(sineHull, x.low, x.high, a.constant(quarterTurns));
  return { low, high };
}

export function sin(a: Arithmetic, x: Enclosure): Enclosure {
  return shiftedSine(a, x, 0);
}

export function cos(a: Arithmetic, x: Enclosure): Enclosure {
  return shiftedSine(a, x, 1);
}

export function tan(a: Arithmetic, x: Enclosure): Enclosure {
  return divide(a, sin(a, x), cos(a, x));
}

/**
 * atan |x| = base + atan z, with a base of 0, π/4 or π/2 and |z| ≤ 0.4143. The second part has a relative error of 3 from z,
 * 1.6 from the series and 1 from their product, and is at most 1.01 of the sum. The base has 1, and is at most 2.01 of it.
 */
function arctangentAt(a: Arithmetic, x: Real): Real[] {
  const t = x.abs();
  const [isSmall, isModerate] = [t.below(0.4142), t.below(2.4142)];
  const z = a.select(isSmall, t, a.select(isModerate, t.minus(1).over(t.plus(1)), a.constant(-1).over(t)));
  const base = a.select(isSmall, 0, a.select(isModerate, Math.PI / 4, Math.PI / 2));
  const angle = base.plus(z.times(arctangentSeries(a, z.times(z))));
  return [a.select(x.below(0), angle.negated(), angle)];
}

const arctangentRoundings = 9;

/** The ends have a relative error of `roundings`, which the arctangent does not enlarge. */
function arctangent(a: Arithmetic, ends: Real[], roundings: number): Enclosure {
  const [low, high] = ends.map((end) => a.call(arctangentAt, end)[0]);
  return widen(a, low, high, arctangentRoundings + roundings);
}

export function atan(a: Arithmetic, x: Enclosure): Enclosure {
  return arctangent(a, [x.low, x.high], 0);
}

/** asin x = atan(x / √((1 − x)(1 + x))) */
export function asin(a: Arithmetic, x: Enclosure): Enclosure {
  const tangents = [x.low, x.high].map((end) => end.over(a.constant(1).minus(end).times(end.plus(1)).sqrt()));
  return definedIf(a, magnitude(x).high.atMost(1), arctangent(a, tangents, 3.5));
}

/** acos x = 2 atan √((1 − x) / (1 + x)) */
export function acos(a: Arithmetic, x: Enclosure): Enclosure {
  const tangents = [x.high, x.low].map((end) => a.constant(1).minus(end).over(end.plus(1)).sqrt());
  const half = arctangent(a, tangents, 2.5);
  return definedIf(a, magnitude(x).high.atMost(1), { low: half.low.times(2), high: half.high.times(2) });
}
