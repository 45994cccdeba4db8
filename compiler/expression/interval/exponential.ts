/** exp, log, powers and the hyperbolic functions. Errors are counted in units of u, the unit roundoff. */
import { magnitude, multiply } from "./algebraic.js";
import { type Arithmetic, perPrecision, type Real } from "./arithmetic.js";
import { definedIf, type Enclosure, outward, slack, widen } from "./rounding.js";
import { factorial, powerOfTwo, series, splitConstant } from "./series.js";

const tables = perPrecision((precision) => {
  /** 2^limit overflows. It has a factor `stride`, so two short tables give every power of two. */
  const [limit, stride] = precision.name === "float32" ? [128, 16] : [1024, 32];
  const halvings = [limit / 2];
  for (let shift = limit / 2; shift >= 1; shift /= 2) halvings.push(shift);
  const lowest = stride - limit;
  return {
    ln2: splitConstant(precision, [Math.LN2, 2.3190468138462996e-17], 2 * limit),
    smallestArgument: precision.round(lowest * Math.LN2),
    largestArgument: precision.round((limit - 1) * Math.LN2),
    stride,
    lowest,
    coarse: Array.from({ length: (limit - lowest) / stride }, (_, i) => powerOfTwo(lowest + i * stride)),
    fine: Array.from({ length: stride }, (_, i) => powerOfTwo(i)),
    halvings,
    halvingFactors: halvings.map(powerOfTwo),
  };
});

/** (eʳ − 1) / r */
const expSeries = series((i) => 1 / factorial(i + 1), 0.35);

/**
 * Encloses eˣ − offset, for an offset of 0, or of 1 with x ≥ 0. With x = k·ln 2 + r it is 2ᵏ · (base + q), where
 * base = 1 − offset/2ᵏ and q = eʳ − 1. The reduction leaves 2|r| + |k|/2¹⁵ in r, which is 2.4|q| + |k|/2¹⁴ in q. The series
 * adds 2.1|q|, its product |q|, and moving q by the radius |q|. Scaling by 2ᵏ is exact.
 */
function expAt(a: Arithmetic, x: Real, offset: Real): Real[] {
  const { ln2, smallestArgument, largestArgument, stride, lowest, coarse, fine } = tables(a);
  const clamped = x.max(smallestArgument).min(largestArgument);
  const k = clamped.times(Math.LOG2E).plus(0.5).floor();
  const r = clamped.minus(k.times(ln2.head)).minus(k.times(ln2.tail));
  const q = r.times(expSeries(a, r));
  const position = k.minus(lowest);
  const row = position.times(1 / stride).floor();
  const scale = a.lookUp(coarse, row).times(a.lookUp(fine, position.minus(row.times(stride))));
  const base = a.constant(1).minus(offset.over(scale));
  const otherErrors = k
    .abs()
    .times(1 / 8192)
    .plus(base.times(offset).times(2));
  const radius = slack(a, q, 7).plus(otherErrors.times(a.precision.unitRoundoff));
  const { low, high } = outward(a, base.plus(q.minus(radius)), base.plus(q.plus(radius)));
  // Dividing by a false condition gives +∞.
  return [a.select(x.below(smallestArgument), 0, low.times(scale)), high.times(scale).over(x.atMost(largestArgument))];
}

function shiftedExp(a: Arithmetic, x: Enclosure, offset: 0 | 1): Enclosure {
  const [low, high] = a.call(expAt, x.low, a.constant(offset));
  return { low, high: x.low === x.high ? high : a.call(expAt, x.high, a.constant(offset))[1] };
}

export function exp(a: Arithmetic, x: Enclosure): Enclosure {
  return shiftedExp(a, x, 0);
}

/** atanh(z) / z as a series in z² */
const logSeries = series((i) => 1 / (2 * i + 1), 0.03);

/**
 * Encloses log x for x > 0. A search by exact scalings writes x = 2ᵉ·m with m within a factor √2 of 1, and
 * log m = 2 atanh((m − 1) / (m + 1)). That has a relative error of 2 from the quotient, 1.4 from the series and 1 from
 * their product, and two sums add 1 each. The tail of e·ln 2 adds less than |e|/2¹³.
 */
function logAt(a: Arithmetic, x: Real): Real[] {
  const { ln2, halvings, halvingFactors } = tables(a);
  const { largest, unitRoundoff } = a.precision;
  const [m, e] = a.iterate(halvings.length, [x.min(largest), a.constant(0)], ([rest, exponent], i) => {
    const factor = a.lookUp(halvingFactors, i);
    const raised = rest.times(factor);
    const large = factor.times(Math.SQRT1_2).atMost(rest);
    const small = raised.below(Math.SQRT2);
    return [
      a.select(large, rest.over(factor), a.select(small, raised, rest)),
      exponent.plus(large.minus(small).times(a.lookUp(halvings, i))),
    ];
  });
  const z = m.minus(1).over(m.plus(1));
  const logM = z.plus(z).times(logSeries(a, z.times(z)));
  const head = e.times(ln2.head);
  const tail = e.times(ln2.tail).plus(logM);
  const radius = logM
    .abs()
    .plus(e.abs().times(1 / 8192))
    .times(7 * unitRoundoff);
  const { low, high } = outward(a, head.plus(tail.minus(radius)), head.plus(tail.plus(radius)));
  // Dividing by a false condition gives −∞ at x = 0 and +∞ at x = +∞.
  return [low.over(a.constant(0).below(x)), a.select(x.atMost(0), -largest, high.over(x.atMost(largest)))];
}

/** For x ≥ 0, with log 0 = −∞. */
function extendedLog(a: Arithmetic, x: Enclosure): Enclosure {
  const [low, high] = a.call(logAt, x.low);
  return { low, high: x.low === x.high ? high : a.call(logAt, x.high)[1] };
}

export function log(a: Arithmetic, x: Enclosure): Enclosure {
  return definedIf(a, a.constant(0).below(x.low), extendedLog(a, x));
}

/** xʸ for x > 0, or for x ≥ 0 and y > 0. */
export function realPower(a: Arithmetic, x: Enclosure, y: Enclosure): Enclosure {
  const zero = a.constant(0);
  const defined = zero.atMost(x.low).and(zero.below(x.low.max(y.low)));
  return definedIf(a, defined, exp(a, multiply(a, y, extendedLog(a, x))));
}

/** Encloses an odd increasing function, given its enclosure at a point t ≥ 0. */
function oddIncreasing(atPoint: (a: Arithmetic, t: Real) => Enclosure): (a: Arithmetic, x: Enclosure) => Enclosure {
  const lowerBound = (a: Arithmetic, x: Real): Real[] => {
    const { low, high } = atPoint(a, x.abs());
    return [a.select(x.below(0), high.negated(), low)];
  };
  return (a, x) => ({ low: a.call(lowerBound, x.low)[0], high: a.call(lowerBound, x.high.negated())[0].negated() });
}

/** With E = eᵗ − 1, sinh t = E · (1/2 + 1/(2E + 2)), which grows with E and takes 4 roundings. */
export const sinh = oddIncreasing((a, t) => {
  const [low, high] = a.call(expAt, t, a.constant(1)).map((e) => e.times(a.constant(0.5).over(e.plus(1)).plus(0.5)));
  return widen(a, low, high, 4);
});

/** With E = e²ᵗ − 1, tanh t = E / (E + 2), which takes 2 roundings. Beyond t = 20 it is within u/8 of 1. */
export const tanh = oddIncreasing((a, t) => {
  const [low, high] = a.call(expAt, t.min(20).times(2), a.constant(1)).map((e) => e.over(e.plus(2)));
  const wide = widen(a, low, high, 2);
  return { low: wide.low, high: wide.high.min(1) };
});

/** With E = e^|x| ≥ 1, cosh x = (E + 1/E) / 2, which grows with E and takes 2 roundings. */
export function cosh(a: Arithmetic, x: Enclosure): Enclosure {
  const growth = exp(a, magnitude(x));
  const [low, high] = [growth.low.max(1), growth.high].map((e) => e.plus(a.constant(1).over(e)).times(0.5));
  const wide = widen(a, low, high, 2);
  return { low: wide.low.max(1), high: wide.high };
}
