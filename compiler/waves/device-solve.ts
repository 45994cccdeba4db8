import { type Columns, largest, norm, type Vector, vectorOf } from "../dense/vector.js";
import type { Builder } from "../program/builder.js";
import { denseMatrix, type Matrix } from "../program/matrix.js";
import type { Value } from "../program/value.js";
import { powerOfTwoAbove } from "../rounding/offline.js";
import type { Weights } from "./residual.js";
import type { ReducedSystem } from "./space.js";

/** The state is `stateUnit` times `x`. `residual` counts the rounding of the coefficients and of the solve too. */
export interface DeviceSolution {
  readonly x: Value;
  readonly stateUnit: number;
  readonly residual: Value;
}

/** So many roundings of each term of a residual are expected. */
export const roundings = 4;

const lengthOf = (x: Value): Value => x.dot(x).sqrt();

function matrixOf(p: Builder, columns: Columns, rows: number, unit: number): Matrix {
  return p.constantMatrix("dense", rows, columns.length, (i, j) => (columns[j][i] ?? 0) / unit);
}

/** Modified Gram-Schmidt on the columns and the right-hand side, which is the last of them. */
function emitLeastSquares(p: Builder, columns: Value, size: number, rows: number): { x: Value; residual: Value } {
  const [triangle, x] = [p.variable(size * (size + 1)), p.variable(size + 1)];
  triangle.set(0);
  p.repeat(size, (k) => {
    const column = columns.lookUp(k, rows);
    const products = p.product(denseMatrix(size + 1, rows, columns), column);
    const shares = p.select(k.below(p.constant(vectorOf(size + 1, (j) => j))), products.over(products.lookUp(k)), 0);
    triangle.store(k, shares);
    p.repeat(size, (step) => {
      const j = step.plus(k).plus(1);
      columns.store(j, columns.lookUp(j, rows).minus(column.times(shares.lookUp(j))));
      return j.equals(size);
    });
  });
  x.set(p.constant(vectorOf(size + 1, (j) => (j === size ? -1 : 0))));
  p.repeat(size, (step) => {
    const k = p.constant(size - 1).minus(step);
    x.store(
      k,
      triangle
        .lookUp(k, size + 1)
        .dot(x)
        .negated(),
    );
  });
  return { x: x.slice(0, size), residual: lengthOf(columns.slice(size * rows)) };
}

/** `loads` holds the weights of every source's loads in turn. Sizes are brought near 1 for the `typical` weights. */
export function emitSolve(
  p: Builder,
  system: ReducedSystem,
  terms: Value,
  loads: Value,
  typical: Weights,
): DeviceSolution {
  const { residuals } = system;
  const [{ rows }, size] = [residuals, system.vectors.length];
  const images = residuals.images.map((byTerm) => byTerm.map(({ coordinates }) => coordinates));
  const loadColumns = residuals.loads.flat().map(({ coordinates }) => coordinates);
  const loadUnit = powerOfTwoAbove(largest(residuals.loadsAt(typical).map(norm)));
  const termUnit = powerOfTwoAbove(largest(residuals.operatorAt(typical).map(norm)));
  const lengths = (columns: Columns): Vector => vectorOf(columns.length, (k) => norm(columns[k]));
  const longest = (columns: Columns): number => largest(columns.map(({ length }) => length));

  const galerkin = (): { x: Value; residual: Value } => {
    const { matrices, loads: projected } = system.galerkin;
    const entries = p.variable(size * size);
    const byRows = matrices.map((matrix) => matrix.map((_, k) => matrix[(k % size) * size + Math.floor(k / size)]));
    p.productInto(entries, matrixOf(p, byRows, size * size, termUnit), terms);
    const [matrix, pivots] = [denseMatrix(size, size, entries), p.variable(size)];
    p.factorGeneral(matrix, pivots);
    const x = p.solveGeneral(matrix, pivots, p.product(matrixOf(p, projected.flat(), size, loadUnit), loads));
    const all = [...loadColumns, ...images.flat()];
    const unitOf = (k: number): number => (k < loadColumns.length ? loadUnit : -termUnit);
    const factor = p.constantMatrix("upper", rows, all.length, (i, k) => (all[k][i] ?? 0) / unitOf(k));
    return {
      x,
      residual: lengthOf(p.product(factor, p.concat([loads, ...images.map((_, j) => terms.times(x.at(j)))]))),
    };
  };
  const leastSquares = (): { x: Value; residual: Value } => {
    const columns = p.variable((size + 1) * rows);
    columns.set(0);
    for (const [j, byTerm] of [...images, loadColumns].entries()) {
      const [unit, weights] = j < size ? [termUnit, terms] : [loadUnit, loads];
      p.productInto(
        columns.slice(j * rows, j * rows + longest(byTerm)),
        matrixOf(p, byTerm, longest(byTerm), unit),
        weights,
      );
    }
    return emitLeastSquares(p, columns, size, rows);
  };
  const { x, residual } = system.projection === "galerkin" ? galerkin() : leastSquares();
  const sizes = images.map(lengths);
  const parts = p
    .product(
      p.constantMatrix("dense", size, terms.length, (j, q) => sizes[j][q] / termUnit),
      terms.abs(),
    )
    .dot(x.abs())
    .plus(loads.abs().dot(p.constant(lengths(loadColumns).map((length) => length / loadUnit))));
  const noise = parts.times(roundings * p.precision.unitRoundoff);
  return { x, stateUnit: loadUnit / termUnit, residual: residual.plus(noise).times(loadUnit) };
}
