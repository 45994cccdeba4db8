import { adjoint, apply, combine, type Operator } from "../affine/operator.js";
import { dot, scaled, type Vector, vectorOf } from "../dense/vector.js";
import { enclosedSum, margin } from "../rounding/offline.js";
import { isBreakdown } from "../sparse/solver.js";
import { NaturalNorm } from "../stability/inf-sup-natural.js";
import { dualNormAbove } from "../stability/inner-product.js";
import { type ConstraintOptions, Constraints, type Finding } from "./constraints.js";
import type { Representer } from "./residual.js";
import type { Setting } from "./setting.js";
import type { Coefficients } from "./stability.js";

export interface Anchor {
  readonly theta: Vector;
  readonly operator: Operator;
  /** Proven. */
  readonly infSup: number;
  /** The training points that were open when it was placed. */
  readonly cases: readonly Coefficients[];
}

/** Measures a functional z by ‖Ā⁻¹z‖. For any y, Ā⁻¹z lies within ‖z − Āy‖_* / α(Ā) of y. */
export function representerOf({ solver, norm: { inner } }: Setting, { operator, infSup }: Anchor): Representer {
  let factor: ReturnType<typeof solver.lu> | undefined;
  return (frame, functionals) => {
    factor ??= solver.lu(operator.matrix);
    if (isBreakdown(factor)) throw new RangeError("An anchor with a proven inf-sup constant has no factor.");
    const solutions = factor.solveMany(functionals.map(({ value }) => value));
    const images = solutions.map((solution) => ({ ...inner.apply(solution), solution }));
    return frame.representAll(images, true).map(({ coordinates, slack }, k) => {
      const rest = enclosedSum(inner.size, [
        [1, functionals[k]],
        [-1, apply(operator, solutions[k])],
      ]);
      return { coordinates, slack: slack + dualNormAbove(inner, rest) / infSup };
    });
  };
}

/** The successive constraint method on one natural-norm constant, which is linear in θ. The dual one takes adjoints. */
export function constraintsAbout(
  setting: Setting,
  anchor: Anchor,
  side: (operator: Operator) => Operator,
  norms: () => readonly number[],
  settings: Required<ConstraintOptions>,
  threshold: number,
): { bounds: Constraints; solved: number } {
  const prover = new NaturalNorm(setting.norm.yardstick, side(anchor.operator));
  const terms = setting.operators.map(side);
  const quotientsOf = (v: Vector): Vector | undefined =>
    v.length === 0 ? undefined : vectorOf(terms.length, (q) => prover.quotientOf(terms[q], v));
  const ends = terms.map((term) => [1, -1].map((sign) => prover.floorOf(combine([[sign, term]]))));
  const box = ends.map((pair, q) => {
    const [low, high] = pair.map(({ floor }) => (floor > -Infinity ? floor : (-margin * norms()[q]) / anchor.infSup));
    return { low, high: -high };
  });
  const bounds = new Constraints(box);
  for (const { vector } of ends.flat()) bounds.add({ quotients: quotientsOf(vector) });
  // At the anchor, every quotient is 1.
  for (const sign of [1, -1]) bounds.add({ constraint: { row: scaled(anchor.theta, sign), floor: sign } });
  const solve = (k: number): Finding => {
    const { values: row } = anchor.cases[k];
    const operator = side(setting.operatorOf(row));
    const { floor, estimate, vector } = prover.floorOf(operator);
    const isNear = floor < estimate / 2 && estimate > 0 && prover.proves(operator, estimate / 2);
    return { constraint: { row, floor: isNear ? estimate / 2 : floor }, quotients: quotientsOf(vector) };
  };
  return { bounds, solved: bounds.refine(anchor.cases, solve, settings, threshold) };
}

/** How many cases an anchor at θ may cover, by upper bounds from each term's extreme directions. It proves nothing. */
export function reachOf(setting: Setting, theta: Vector, cases: readonly Coefficients[], threshold: number): number {
  const prover = new NaturalNorm(setting.norm.yardstick, adjoint(setting.operatorOf(theta)));
  const terms = setting.operators.map(adjoint);
  const vectors = terms.flatMap((term) => [1, -1].map((sign) => prover.estimateOf(combine([[sign, term]])).vector));
  if (vectors.some(({ length }) => length === 0)) return 0;
  const samples = vectors.map((v) => vectorOf(terms.length, (q) => prover.quotientOf(terms[q], v)));
  return cases.filter(({ values }) => samples.every((y) => dot(values, y) > threshold)).length;
}
