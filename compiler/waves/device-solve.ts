import { type Columns, largest, norm, padded, scaled, type Vector, vectorOf } from "../dense/vector.js";
import { LeastSquares } from "../methods/indefinite/least-squares.js";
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

/** `loads` holds the weights of every source's loads in turn. Sizes are brought near 1 for the `typical` weights. */
export function emitSolve(
  p: Builder,
  name: string,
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

  const galerkin = (): Value => {
    const { matrices, loads: projected } = system.galerkin;
    const entries = p.variable(size * size);
    const byRows = matrices.map((matrix) => matrix.map((_, k) => matrix[(k % size) * size + Math.floor(k / size)]));
    p.productInto(entries, matrixOf(p, byRows, size * size, termUnit), terms);
    const [matrix, pivots] = [denseMatrix(size, size, entries), p.variable(size)];
    p.factorGeneral(matrix, pivots);
    return p.solveGeneral(matrix, pivots, p.product(matrixOf(p, projected.flat(), size, loadUnit), loads));
  };
  const leastSquares = (): Value => {
    const blockOf = (columns: Columns, unit: number) => ({
      inside: columns.map((column) => padded(scaled(column.subarray(0, size), 1 / unit), size)),
      outside: columns.map((column) => scaled(column.subarray(size), 1 / unit)),
    });
    const blocks = images[0].map((_, q) =>
      blockOf(
        images.map((byTerm) => byTerm[q]),
        termUnit,
      ),
    );
    const shape = { size, rows: Math.max(0, rows - size), blocks: [...blocks, blockOf(loadColumns, loadUnit)] };
    const solver = new LeastSquares(p, name, shape);
    solver.factor(blocks.map((_, q) => terms.at(q)));
    return solver.solve(loads);
  };
  const x = system.projection === "galerkin" ? galerkin() : leastSquares();
  const all = [...loadColumns, ...images.flat()];
  const unitOf = (k: number): number => (k < loadColumns.length ? loadUnit : -termUnit);
  const factor = p.constantMatrix("upper", rows, all.length, (i, k) => (all[k][i] ?? 0) / unitOf(k));
  const residual = lengthOf(p.product(factor, p.concat([loads, ...images.map((_, j) => terms.times(x.at(j)))])));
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
