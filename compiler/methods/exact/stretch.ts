import { binary, type Expression, product } from "../../expression/expression.js";
import { InputError } from "../../input-error.js";
import { isZero } from "./ball.js";
import type { Problem, Square } from "./problem.js";
import { crossSquares, diagonalLaw } from "./statement/laws.js";

/** The squares of a law, times t^extra, for a strain whose components are multiplied by these powers of t. */
function rescaled(squares: readonly Square[], t: Expression, powers: readonly number[], extra: number): Square[] {
  const withPower = (e: Expression, power: number): Expression =>
    power === 0 ? e : withPower(binary(power > 0 ? "*" : "/", e, t), power - Math.sign(power));
  return squares.flatMap(({ coefficient, direction }) => {
    const entry = (a: number, b: number): Expression =>
      withPower(product(direction[a] * direction[b], coefficient), extra + powers[a] + powers[b]);
    const diagonal = diagonalLaw(powers.map((_, a) => entry(a, a))).stiffness;
    return [...diagonal, ...crossSquares(entry(0, 1), powers.length, 0, 1)];
  });
}

/**
 * A plane solid that is t times as long along x, on its own mesh. With t·uₓ as the first unknown, the strain is
 * (εxx / t², εyy, 2εxy / t) in terms of the drawing's, and each area is t times as large. Loads keep their totals.
 */
export function stretched(problem: Problem, t: Expression): Problem {
  const isAcross = problem.loads.every(({ data }) =>
    data.every(({ role, component, weight }) => isZero(weight) || (role === "load" && component === 1)),
  );
  if (problem.components !== 2 || !isAcross) {
    throw new InputError('"stretch" needs a model of elasticity whose loads all point along y. Leave it out.');
  }
  const media = problem.media.map((medium) => ({
    ...medium,
    stiffness: rescaled(medium.stiffness, t, [-2, 0, -1], 1),
    compliance: rescaled(medium.compliance, t, [2, 0, 1], -1),
    positives: [...medium.positives, t],
  }));
  return { ...problem, media };
}
