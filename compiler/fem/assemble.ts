import { InputError, type Place } from "../input-error.js";
import { fromTriplets, type SparseMatrix, sum } from "../sparse/matrix.js";
import type { Point, ReferenceElement } from "./element.js";
import { gradientInSpace, mappingAt } from "./mapping.js";
import { cornersOf, interpolate, type Patch } from "./mesh.js";
import type { Rule } from "./quadrature.js";

/** A quadrature point of one cell, with the shape functions and their gradients in space. */
export interface Sample {
  readonly position: Point;
  readonly values: readonly number[];
  readonly gradients: readonly Point[];
  readonly normal: Point;
}

/** Integrands at a sample, for the local unknowns of its cell. */
export type BilinearForm = (sample: Sample) => (test: number, trial: number) => number;
export type LinearForm = (sample: Sample) => (test: number) => number;

export interface Discretisation {
  readonly size: number;
  /** The local unknowns of the cell that stands at `index` in its patch. One that is held at zero is −1. */
  unknownsOf(cell: readonly number[], index: number): readonly number[];
  ruleOf(element: ReferenceElement): Rule;
  /** Multiplies every integrand. */
  readonly density?: (position: Point) => number;
  readonly place?: Place;
}

/** Sums each cell's integrals over its quadrature points with `add`, and hands them to `collect`. */
function integrate(
  { unknownsOf, ruleOf, density, place }: Discretisation,
  patches: readonly Patch[],
  rank: number,
  add: (integrals: Float64Array, count: number, weight: number, sample: Sample) => void,
  collect: (integrals: Float64Array, unknowns: readonly number[]) => void,
): void {
  let integrals = new Float64Array(0);
  for (const patch of patches) {
    const rule = ruleOf(patch.element).map(({ point, weight }) => ({ weight, ...patch.element.shapesAt(point) }));
    for (const [index, cell] of patch.cells.entries()) {
      const corners = cornersOf(patch, cell);
      const unknowns = unknownsOf(cell, index);
      if (integrals.length !== unknowns.length ** rank) integrals = new Float64Array(unknowns.length ** rank);
      integrals.fill(0);
      for (const shapes of rule) {
        const mapping = mappingAt(corners, shapes);
        const position = interpolate(corners, shapes.values);
        const gradients = shapes.gradients.map((gradient) => gradientInSpace(mapping, gradient));
        const weight = shapes.weight * mapping.measure * (density?.(position) ?? 1);
        add(integrals, unknowns.length, weight, { position, values: shapes.values, gradients, normal: mapping.normal });
      }
      for (let k = 0; k < integrals.length; k++) {
        if (Number.isFinite(integrals[k])) continue;
        const fault = `the integral over the cell at (${corners[0].join(", ")}) is not finite`;
        throw new InputError(`${fault}. Check its coefficient.`, place);
      }
      collect(integrals, unknowns);
    }
  }
}

/** Triplets are summed in batches of this many, so that memory grows with the matrix and not with the cells. */
const batchSize = 2 ** 20;

/**
 * Row i and column j hold the integral of `form` for test function i and trial function j. Mirrored entries are summed in
 * the same order, so a form that gives the same bits for (i, j) and (j, i) gives an exactly symmetric matrix.
 */
export function assembleMatrix(space: Discretisation, patches: readonly Patch[], form: BilinearForm): SparseMatrix {
  const batches: SparseMatrix[] = [];
  let [rows, columns, entries]: number[][] = [[], [], []];
  const flush = (): void => {
    batches.push(fromTriplets(space.size, space.size, rows, columns, entries));
    [rows, columns, entries] = [[], [], []];
  };
  const add = (integrals: Float64Array, n: number, weight: number, sample: Sample): void => {
    const at = form(sample);
    for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) integrals[i * n + j] += weight * at(i, j);
  };
  integrate(space, patches, 2, add, (integrals, unknowns) => {
    const n = unknowns.length;
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) {
        if (unknowns[i] < 0 || unknowns[j] < 0 || integrals[i * n + j] === 0) continue;
        rows.push(unknowns[i]);
        columns.push(unknowns[j]);
        entries.push(integrals[i * n + j]);
      }
    }
    if (entries.length >= batchSize) flush();
  });
  flush();
  return batches.length === 1 ? batches[0] : sum(batches);
}

export function assembleVector(space: Discretisation, patches: readonly Patch[], form: LinearForm): Float64Array {
  const vector = new Float64Array(space.size);
  const add = (integrals: Float64Array, n: number, weight: number, sample: Sample): void => {
    const at = form(sample);
    for (let i = 0; i < n; i++) integrals[i] += weight * at(i);
  };
  integrate(space, patches, 1, add, (integrals, unknowns) => {
    for (const [i, unknown] of unknowns.entries()) if (unknown >= 0) vector[unknown] += integrals[i];
  });
  return vector;
}
