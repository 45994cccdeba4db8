import { type Operator, operatorOf, symmetricPartOf } from "../../affine/operator.js";
import { affineSystem } from "../../affine/system.js";
import type { Vector } from "../../dense/vector.js";
import { binary, constantExpression } from "../../expression/expression.js";
import { InputError } from "../../input-error.js";
import type { Model } from "../../model/model.js";
import { horizonSteps } from "../../model/site-term.js";
import type { Precision } from "../../program/precision.js";
import { exactly, gamma, margin, powerOfTwoAbove } from "../../rounding/offline.js";
import { absolute, longestLine, multiply, type SparseMatrix, withValues } from "../../sparse/matrix.js";
import { Pencil } from "../../sparse/pencil.js";
import { SparseSolver } from "../../sparse/solver.js";
import { type Coercivity, proveCoercivity } from "../../stability/coercivity.js";
import { proveDecay } from "../../stability/decay.js";
import { ceilingOf, yardstickOf } from "../../stability/eigenvalue-bounds.js";
import { dualNormAbove } from "../../stability/inner-product.js";
import { tripleProduct } from "../../truth/triple-product.js";

/** A symmetric positive definite matrix, and the means to measure with it. */
export type Norm = Pick<Coercivity, "metric" | "inner">;

/** The model with the stiffness A + share · E/Δt. */
function shifted(model: Model, share: number): Model {
  const { system, time } = model;
  const [factor, step] = [share, time?.step ?? 1].map(constantExpression);
  const more = system.mass.map((term) => ({ ...term, times: binary("/", binary("*", factor, term.times), step) }));
  return { ...model, system: { ...system, stiffness: [...system.stiffness, ...more] } };
}

/** Proves sym A ⪰ X ⪰ rate · M over the certified box, for a symmetric and semidefinite M = E/Δt. */
export async function stiffnessNorm(model: Model, precision: Precision): Promise<Norm & { readonly rate: number }> {
  const system = affineSystem(model, precision);
  const coercivity = await proveCoercivity(system, precision);
  return { ...coercivity, rate: system.mass ? proveDecay(system, system.mass, coercivity, precision).rate : 0 };
}

/** Proves sym S ⪰ Y and M ⪯ contraction · sym S over the certified box, for the matrix S = M + A of a step. */
export async function stepNorm(model: Model, precision: Precision): Promise<Norm & { readonly contraction: number }> {
  // A alone may be singular or a little unstable. A shift that is proven with costs at most its size in each step.
  const shares = new Set([1, 16, Infinity].map((n) => Math.min(0.5, powerOfTwoAbove(n / horizonSteps(model)))));
  for (const share of shares) {
    try {
      const { rate } = await stiffnessNorm(shifted(model, share), precision);
      const system = affineSystem({ ...shifted(model, 1), time: undefined }, precision);
      return { ...(await proveCoercivity(system, precision)), contraction: margin / (1 - share + rate) };
    } catch (error) {
      if (!(error instanceof InputError) || share === 0.5) throw error;
    }
  }
  throw new RangeError("The last shift is a half.");
}

/** A diag(weights) Bᵀ. */
export function outerSum(a: SparseMatrix, b: SparseMatrix, weights: Vector): SparseMatrix {
  const { pattern, addTo } = tripleProduct(a, b);
  const values = new Float64Array(pattern.values.length);
  addTo(values, weights, 1);
  return withValues(pattern, values);
}

/** Bounds ‖G z‖ in the dual norm, for every z with Σ z²/weights ≤ 1. Equally, Σ weights (Gᵀx)² ≤ gain² ‖x‖². */
export function gainOf({ metric, inner }: Norm, g: SparseMatrix, weights: Vector): number {
  if (g.columns === 1)
    return margin * Math.sqrt(weights[0]) * dualNormAbove(inner, exactly(multiply(g, Float64Array.of(1))));
  const [signed, sizes] = [g, absolute(g)].map((matrix) => outerSum(matrix, matrix, weights));
  const [centres, radii] = [new Pencil([metric.matrix, signed]), new Pencil([metric.slack, sizes])];
  const operator = (own: number[], slack: number[]): Operator =>
    symmetricPartOf(operatorOf(centres.combine(own), radii.combine(slack).values));
  const yardstick = yardstickOf(new SparseSolver(centres.pattern), operator([1, 0], [1, 0]));
  return margin * Math.sqrt(ceilingOf(operator([0, 1], [0, gamma(longestLine(g) + 6)]), yardstick));
}
