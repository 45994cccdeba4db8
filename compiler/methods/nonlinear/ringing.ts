import { solverOf } from "../../dense/lu.js";
import { addProducts, crossProduct } from "../../dense/products.js";
import { type Columns, scaled } from "../../dense/vector.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import { Frame } from "../../reduction/frame.js";
import { exactly } from "../../rounding/offline.js";
import type { InnerProduct } from "../../stability/inner-product.js";
import { constantColumns } from "./forces.js";

/**
 * Crank-Nicolson lets an error change its sign at every step, and the residual of a whole step does not see that.
 * The residual r at each end of a step does, when it takes the rate that the reduced equations give there. Then, with
 * trapezoidal sums, ‖e‖² ≤ ‖r‖‖e‖ + (Δt²/8)‖r(0)‖² in the mass's dual norm. Proof: docs/nonlinear.md.
 */
export interface Ringing {
  /** The increment that belongs to each of the residual's other factors. */
  readonly rates: Columns;
  /** ‖jumps · c‖² is (Δt/8)‖r‖² in the mass's dual norm, where c are the factors of r. */
  readonly jumps: Columns;
}

/** `inertia` is the image of the basis under the mass over Δt. `columns` are those of the residual's other factors. */
export function ringingOf(
  basis: Columns,
  inertia: Columns,
  columns: Columns,
  mass: InnerProduct,
  step: number,
): Ringing {
  const solve = solverOf(crossProduct(basis, inertia));
  const rates = crossProduct(basis, columns).map((column) => scaled(solve(column), -1));
  const residuals = columns.map((column) => column.slice());
  addProducts(residuals, inertia, rates);
  const represented = new Frame(mass).representAll(residuals.map(exactly), true);
  return { rates, jumps: represented.map(({ coordinates }) => scaled(coordinates, Math.sqrt(step / 8))) };
}

/** The squared length of a triangular factor's product with c. */
export function emitSquaredNorm(p: Builder, factor: Columns, c: Value): Value {
  const rank = Math.max(...factor.map(({ length }) => length));
  const root = p.constantMatrix("upper", rank, factor.length, (i, j) => factor[j][i] ?? 0);
  const image = p.product(root, c);
  return image.dot(image);
}

/** The factors of half the change of r over a step, the increment's first, from the other factors at its two ends. */
export function emitSwing(p: Builder, { rates }: Ringing, left: Value, right: Value): Value {
  const half = right.minus(left).times(0.5);
  return p.concat([p.product(constantColumns(p, rates, rates[0].length), half), half]);
}
