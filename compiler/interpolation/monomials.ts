import { addScaled, sum, type Vector } from "../dense/vector.js";

/** The monomials in some variables up to a total degree, by ascending degree. The first is 1, and then come the variables. */
export interface Monomials {
  readonly order: number;
  readonly exponents: readonly (readonly number[])[];
  readonly degrees: readonly number[];
  /** For each monomial, the pairs of monomials whose product it is. */
  readonly factors: readonly (readonly (readonly [number, number])[])[];
  /** For each monomial and variable, the monomial with that exponent lowered by two, if there is one. */
  readonly lowered: readonly (readonly (number | undefined)[])[];
}

function exponentsOf(variables: number, degree: number): number[][] {
  if (variables === 0) return degree === 0 ? [[]] : [];
  return Array.from({ length: degree + 1 }, (_, rest) =>
    exponentsOf(variables - 1, rest).map((others) => [degree - rest, ...others]),
  ).flat();
}

export function monomialsOf(variables: number, order: number): Monomials {
  const exponents = Array.from({ length: order + 1 }, (_, degree) => exponentsOf(variables, degree)).flat();
  const indices = new Map(exponents.map((powers, k) => [`${powers}`, k]));
  const factors = exponents.map((powers) =>
    exponents.flatMap((part, left) => {
      const right = indices.get(`${powers.map((power, axis) => power - part[axis])}`);
      return right === undefined ? [] : [[left, right] as const];
    }),
  );
  const lowered = exponents.map((powers) =>
    powers.map((power, axis) => indices.get(`${powers.with(axis, power - 2)}`)),
  );
  return { order, exponents, degrees: exponents.map(sum), factors, lowered };
}

/**
 * Rewrites coefficients of monomials as those of products of Chebyshev polynomials, in place. Their sizes then add up to
 * little more than the polynomial's largest value on [−1, 1]. The weights are exact, positive, and add up to 1.
 */
export function toChebyshev({ exponents, lowered }: Monomials, coefficients: readonly Vector[]): void {
  for (const axis of exponents[0].keys()) {
    for (const [k, powers] of exponents.entries()) {
      const [power, source] = [powers[axis], coefficients[k]];
      if (power < 2) continue;
      const leading = 2 ** (1 - power);
      for (let j = 1, binomial = power, to = lowered[k][axis]; to !== undefined; to = lowered[to][axis]) {
        addScaled(coefficients[to], source, leading * binomial * (2 * j === power ? 0.5 : 1));
        binomial = (binomial * (power - j)) / ++j;
      }
      for (let i = 0; i < source.length; i++) source[i] *= leading;
    }
  }
}
