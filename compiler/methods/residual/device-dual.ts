import { crossProduct } from "../../dense/products.js";
import { type Columns, coordinates, norm, scaled, type Vector } from "../../dense/vector.js";
import { whenChanged } from "../../device/coefficients.js";
import type { Builder } from "../../program/builder.js";
import { denseMatrix } from "../../program/matrix.js";
import type { Value } from "../../program/value.js";
import { type Enclosed, exactly, powerOfTwoAbove } from "../../rounding/offline.js";
import { euclidean } from "../../stability/inner-product.js";
import { constantColumns } from "../nonlinear/forces.js";
import type { Reduced } from "../nonlinear/reduced.js";
import type { DualSpaces } from "./dual-spaces.js";
import { ResidualFactor } from "./factor.js";
import { type Factors, matrixPieces } from "./pieces.js";

/** What a step needs of the reduced dual ψ̃ of one output. */
export interface DualFigures {
  /** ‖ψ̃‖. */
  readonly size: Value;
  /** ‖V_e ê‖, or else ‖S⁻¹‖ ‖r_du‖. */
  readonly error: Value;
  /** ψ̃ times each piece of the residual, if those were given. */
  readonly row: Value;
}

export interface DualDesign extends DualSpaces {
  readonly c: Vector;
  /** About ‖ψ‖. */
  readonly size: number;
  /** The largest ‖S⁻¹‖ of the training set. */
  readonly inverseNorm: number;
}

/** Projects the dual. The function returned emits its solution, which the device repeats only when a parameter moves. */
export function deviceDual(
  reduced: Reduced,
  design: DualDesign,
  pieces: readonly Enclosed[],
): (p: Builder, factors: Factors) => DualFigures {
  const { c, dual, error, inverseNorm } = design;
  const unit = powerOfTwoAbove(design.size);
  const scale = unit / powerOfTwoAbove(norm(c));
  const projected = (basis: Columns): { images: Enclosed[]; matrices: Columns; load: Vector } => {
    const images = matrixPieces(reduced, basis, true);
    const values = images.map(({ value }) => scaled(value, -scale));
    return { images, matrices: crossProduct(basis, values), load: scaled(coordinates(basis, c), scale / unit) };
  };
  const [own, wider] = [projected(dual), error && projected(error)];
  const residual = wider ? undefined : new ResidualFactor(euclidean(c.length), [exactly(c), ...own.images]);
  const values = pieces.map(({ value }) => scaled(value, unit));
  const pairings = crossProduct(values, dual);

  return (p, { mass, stiffness }) => {
    if (dual.length === 0) return { size: p.constant(0), error: p.constant(0), row: p.constant(values.map(() => 0)) };
    const weights = p.concat([mass.centre, stiffness.centre]);
    const byTerm = Array.from({ length: weights.length }, (_, q) => weights.at(q));
    const solve = ({ matrices, load }: typeof own): Value => {
      const n = load.length;
      const [matrix, pivots] = [denseMatrix(n, n, p.variable(n * n)), p.variable(n)];
      matrix.entries.set(0);
      pivots.set(0);
      for (const [q, weight] of byTerm.entries()) {
        p.addScaled(matrix.entries, constantColumns(p, matrices.slice(q * n, (q + 1) * n), n).entries, weight);
      }
      p.factorGeneral(matrix, pivots);
      return p.solveGeneral(matrix, pivots, p.constant(load));
    };
    const figures = { size: p.cache("dual"), error: p.cache("dual error"), row: p.cache("dual row", pieces.length) };
    const lengthOf = (z: Value): Value => z.dot(z).sqrt().times(unit);
    whenChanged(p, "dual coefficients", weights, () => {
      const z = solve(own);
      figures.size.set(lengthOf(z));
      if (pieces.length > 0) figures.row.set(p.product(constantColumns(p, pairings, pieces.length), z));
      if (wider) {
        // V_e begins with V_du, so the error's Galerkin solution is the difference of two duals.
        const shorter = p.concat([z, p.constant(new Float64Array(wider.load.length - z.length))]);
        figures.error.set(lengthOf(solve(wider).minus(shorter)));
      } else if (residual) {
        const all = p.concat([1, ...byTerm.map((weight) => z.times(weight.times(unit)))]);
        figures.error.set(residual.norm(p, all).times(inverseNorm));
      }
    });
    return figures;
  };
}
