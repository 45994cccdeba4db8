import { certifiedBox } from "../../affine/box.js";
import { operatorOf } from "../../affine/operator.js";
import { scaled } from "../../dense/vector.js";
import { rangeOver } from "../../expression/enclosure.js";
import { variablesOf } from "../../expression/expression.js";
import { supNorm } from "../../interpolation/interpolation.js";
import type { Model } from "../../model/model.js";
import type { Precision } from "../../program/precision.js";
import { diagonal, type SparseMatrix, sum, symmetricPart } from "../../sparse/matrix.js";
import { isBreakdown } from "../../sparse/solver.js";
import { yardstickOf } from "../../stability/eigenvalue-bounds.js";
import { type InnerProduct, innerProductOf } from "../../stability/inner-product.js";
import { stiffnessOf } from "../../truth/site-values.js";
import { type Monotonicity, monotonicityOf } from "./monotonicity.js";
import type { Survey } from "./survey.js";

/** A matrix X with (F(x) − F(y))·(x − y) ≥ ‖x − y‖²_X for all parameters in range. Its rounding is not accounted for. */
export interface MonotoneNorm {
  readonly matrix: SparseMatrix;
  readonly inner: InnerProduct;
  /** By term. Absent for a load. */
  readonly terms: readonly (Monotonicity | undefined)[];
}

export const times = (matrix: SparseMatrix, factor: number): SparseMatrix => ({
  ...matrix,
  values: scaled(matrix.values, factor),
});

/** Every coefficient at its weakest. */
export function monotoneNorm(model: Model, survey: Survey, precision: Precision): MonotoneNorm | { refusal: string } {
  const { system, nonaffine = [] } = model;
  const box = certifiedBox(model, precision);
  const terms: (Monotonicity | undefined)[] = [];
  const parts: SparseMatrix[] = [];
  for (const [j, term] of nonaffine.entries()) {
    if (term.loads.length > 0 && (term.locals.length > 0 || term.sites > 1)) {
      return { refusal: `"${term.key}" gives a load that depends on the field, or does not separate` };
    }
    const reaches = term.locals.map((_, l) => survey.reach(j, l));
    const seen = Math.hypot(...reaches.map(({ low, high }) => Math.max(-low, high)));
    const found = term.stiffness.length > 0 ? monotonicityOf(model, term, box, seen) : undefined;
    terms.push(found);
    if (found) parts.push(stiffnessOf(term, new Float64Array(term.sites).fill(found.constant)));
    else if (term.stiffness.length > 0)
      return { refusal: `"${term.key}" is not shown to give a flux that grows with the gradient alone` };
  }
  const affine = system.stiffness.map((term) => ({
    part: symmetricPart(term.matrix),
    ...rangeOver(term.times, box),
    term,
  }));
  const matrix = symmetricPart(sum([...parts, ...affine.map(({ part, low }) => times(part, low))]));
  const yardstick = yardstickOf(survey.solver, operatorOf(matrix));
  if (yardstick === undefined) return { refusal: "no boundary holds or cools it" };
  for (const { part, term } of affine) {
    const lift = times(matrix, (1e-9 * supNorm(part.values)) / supNorm(matrix.values));
    if (variablesOf(term.times).length > 0 && isBreakdown(survey.solver.cholesky(sum([part, lift])))) {
      return { refusal: "a part of its stiffness depends on parameters and is not semidefinite" };
    }
  }
  return { matrix, inner: innerProductOf(yardstick, diagonal(matrix), 1), terms };
}
