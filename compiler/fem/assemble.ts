import { InputError } from "../input-error.js";
import { fromTriplets, type SparseMatrix } from "../sparse/matrix.js";
import type { Point, Quadrature } from "./element.js";
import { mappingAt } from "./mapping.js";
import { cornersOf, type Patch } from "./mesh.js";

/** A quadrature point of one cell, with the shape functions and their gradients in space. */
export interface Sample {
  readonly position: Point;
  readonly values: readonly number[];
  readonly gradients: readonly Point[];
}

/** What every integral over one mesh shares. */
export interface Discretisation {
  readonly size: number;
  /** The unknown of each node, or −1 where it is held at zero. */
  readonly unknowns: Int32Array;
  readonly quadrature: Quadrature;
}

/** Integrates `count` functions over each cell, and hands the integrals to `collect`. */
function integrate(
  patch: Patch,
  quadrature: Quadrature,
  count: number,
  integrand: (sample: Sample) => (k: number) => number,
  collect: (cell: readonly number[], integrals: Float64Array) => void,
): void {
  const rule = patch.element.rules[quadrature].map(({ point, weight }) => ({
    weight,
    ...patch.element.shapesAt(point),
  }));
  for (const cell of patch.cells) {
    const corners = cornersOf(patch, cell);
    const integrals = new Float64Array(count);
    for (const shapes of rule) {
      const { position, measure, duals } = mappingAt(corners, shapes);
      const gradients = shapes.gradients.map((gradient) =>
        position.map((_, axis) => gradient.reduce((sum, slope, k) => sum + slope * duals[k][axis], 0)),
      );
      const at = integrand({ position, values: shapes.values, gradients });
      for (let k = 0; k < count; k++) integrals[k] += shapes.weight * measure * at(k);
    }
    if (!integrals.every(Number.isFinite)) {
      throw new InputError(
        `the integral over the cell at (${corners[0].join(", ")}) is not finite. Check its coefficient.`,
      );
    }
    collect(cell, integrals);
  }
}

/**
 * Row i and column j hold the integral of `form` for test function i and trial function j. Mirrored entries are summed in
 * the same order, so a form that gives the same bits for (i, j) and (j, i) gives an exactly symmetric matrix.
 */
export function assembleMatrix(
  { size, unknowns, quadrature }: Discretisation,
  patch: Patch,
  form: (sample: Sample) => (test: number, trial: number) => number,
): SparseMatrix {
  const n = patch.element.nodeCount;
  const [rows, columns, entries]: number[][] = [[], [], []];
  const flattened = (sample: Sample): ((k: number) => number) => {
    const at = form(sample);
    return (k) => at(Math.floor(k / n), k % n);
  };
  integrate(patch, quadrature, n * n, flattened, (cell, integrals) => {
    for (const [k, integral] of integrals.entries()) {
      const [row, column] = [unknowns[cell[Math.floor(k / n)]], unknowns[cell[k % n]]];
      if (row < 0 || column < 0 || integral === 0) continue;
      rows.push(row);
      columns.push(column);
      entries.push(integral);
    }
  });
  return fromTriplets(size, size, rows, columns, entries);
}

/** The integral of `density` times each node's shape function, held nodes included. */
export function assembleNodal(
  patch: Patch,
  quadrature: Quadrature,
  density: (position: Point) => number,
): Float64Array {
  const vector = new Float64Array(patch.nodes.length);
  const integrand = ({ position, values }: Sample): ((k: number) => number) => {
    const factor = density(position);
    return (k) => factor * values[k];
  };
  integrate(patch, quadrature, patch.element.nodeCount, integrand, (cell, integrals) => {
    for (const [k, node] of cell.entries()) vector[node] += integrals[k];
  });
  return vector;
}
