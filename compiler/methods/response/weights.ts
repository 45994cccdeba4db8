import { modulus, plus, stretched, times, zero } from "../../complex/scalar.js";
import type { Complex } from "../../complex/vector.js";
import { enclose } from "../../expression/enclosure.js";
import { binary, constantExpression, type Expression, product, variablesOf } from "../../expression/expression.js";
import type { ComplexExpression } from "../../model/complex.js";
import { gamma } from "../../rounding/offline.js";

/** A complex number that is known to within a radius. */
export interface Disc extends Complex {
  readonly radius: number;
}

/** The coefficients of 1, f and f². */
export type Weight = readonly [Disc, Disc, Disc];

type Coefficients = readonly (Expression | undefined)[];

export const nothing: Disc = { ...zero, radius: 0 };
export const isNothing = ({ re, im, radius }: Disc): boolean => re === 0 && im === 0 && radius === 0;
export const reachOf = (disc: Disc): number => modulus(disc) + disc.radius;

function added(a: Coefficients, b: Coefficients): Coefficients {
  return Array.from({ length: Math.max(a.length, b.length) }, (_, d) => {
    const [x, y] = [a[d], b[d]];
    return x && y ? binary("+", x, y) : (x ?? y);
  });
}

function multiplied(a: Coefficients, b: Coefficients): Coefficients {
  return a.reduce<Coefficients>(
    (total, x, d) => (x ? added(total, [...Array(d), ...b.map((y) => y && product(x, y))]) : total),
    [],
  );
}

/** The coefficients of e as a polynomial in one parameter, as formulas without variables. Undefined beyond degree 2. */
export function polynomialOf(e: Expression, parameter: number): Coefficients | undefined {
  if (e.kind === "number") return e.value === 0 ? [] : [e];
  if (variablesOf(e).length === 0) return [e];
  if (e.kind === "variable") return e.index === parameter ? [undefined, constantExpression(1)] : undefined;
  if (e.kind === "call") return undefined;
  const negated = (a: Coefficients): Coefficients => a.map((x) => x && product(-1, x));
  const left = polynomialOf(e.kind === "negate" ? e.operand : e.left, parameter);
  if (left === undefined || e.kind === "negate") return left && negated(left);
  const right = polynomialOf(e.right, parameter);
  if (right === undefined) return undefined;
  const exponent = e.right.kind === "number" ? e.right.value : Number.NaN;
  const result = {
    "+": () => added(left, right),
    "-": () => added(left, negated(right)),
    "*": () => multiplied(left, right),
    "/": () => (right.length === 1 ? left.map((x) => x && binary("/", x, e.right)) : undefined),
    "^": () => (exponent === 2 ? multiplied(left, left) : exponent === 1 ? left : undefined),
  }[e.operator]();
  return result && result.length <= 3 ? result : undefined;
}

/** Of a coefficient whose parts `polynomialOf` accepts. */
export function weightOf({ re, im }: ComplexExpression, parameter: number): Weight {
  const parts = [re, im].map((part) => polynomialOf(part, parameter) ?? []);
  const ofDegree = (d: number): Disc => {
    const [x, y] = parts.map((part) => enclose(part[d] ?? constantExpression(0), []));
    return { re: x.low, im: y.low, radius: x.high - x.low + (y.high - y.low) };
  };
  return [ofDegree(0), ofDegree(1), ofDegree(2)];
}

/** Σ factor · disc, where a factor may itself be off by three roundings. One disc times 1 stays as it is. */
export function combination(terms: readonly (readonly [Complex, Disc])[]): Disc {
  const present = terms.filter(([factor, disc]) => modulus(factor) !== 0 && !isNothing(disc));
  if (present.length === 1 && present[0][0] === one) return present[0][1];
  return present.reduce<Disc>(
    (total, [factor, disc]) => ({
      ...plus(total, times(factor, disc)),
      radius: total.radius + modulus(factor) * (disc.radius + gamma(present.length + 6) * reachOf(disc)),
    }),
    nothing,
  );
}

export const one: Complex = { re: 1, im: 0 };

const dotted = (factors: readonly Complex[], weight: Weight): Disc =>
  combination(factors.map((factor, d) => [factor, weight[d]]));

export function sumOfWeights(weights: readonly Weight[]): Weight {
  const ofDegree = (d: number): Disc => combination(weights.map((weight) => [one, weight[d]]));
  return [ofDegree(0), ofDegree(1), ofDegree(2)];
}

/** The same polynomial in θ, where f = centre + step · θ. */
export function recentred(weight: Weight, centre: Complex, step: number): Weight {
  return [
    dotted([one, centre, times(centre, centre)], weight),
    dotted([zero, stretched(one, step), stretched(centre, 2 * step)], weight),
    dotted([zero, zero, stretched(one, step * step)], weight),
  ];
}

/** The polar form: the value at f for a = b = f. From a to b, the values are convex combinations of those at (a, a), (a, b) and (b, b). */
export function blossom(weight: Weight, a: number, b: number): Disc {
  return dotted([one, stretched(one, a / 2 + b / 2), stretched(one, a * b)], weight);
}
