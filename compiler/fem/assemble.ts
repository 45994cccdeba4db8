import { padded } from "../dense/vector.js";
import { InputError, type Place } from "../input-error.js";
import { fromTriplets, type SparseMatrix, sum } from "../sparse/matrix.js";
import type { Point, ReferenceElement, Shapes } from "./element.js";
import { gradientInSpace, type Mapping, mappingAt } from "./mapping.js";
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
  readonly density?: number | ((position: Point) => number);
  readonly place?: Place;
}

/** Most forms need only some parts of a sample, so the dear ones wait until they are asked for. */
class LazySample implements Sample {
  readonly values: readonly number[];
  readonly normal: Point;
  private knownPosition: Point | undefined;
  private knownGradients: readonly Point[] | undefined;

  constructor(
    private readonly corners: readonly Point[],
    private readonly shapes: Shapes,
    private readonly mapping: Mapping,
  ) {
    this.values = shapes.values;
    this.normal = mapping.normal;
  }

  get position(): Point {
    this.knownPosition ??= interpolate(this.corners, this.values);
    return this.knownPosition;
  }

  get gradients(): readonly Point[] {
    this.knownGradients ??= this.shapes.gradients.map((gradient) => gradientInSpace(this.mapping, gradient));
    return this.knownGradients;
  }
}

/** Sums each cell's integrals over its quadrature points with `add`, and hands them to `collect`. */
function integrate(
  { unknownsOf, ruleOf, density = 1, place }: Discretisation,
  patches: readonly Patch[],
  rank: 1 | 2,
  add: (integrals: Float64Array, count: number, weight: number, sample: Sample) => void,
  collect: (integrals: Float64Array, unknowns: readonly number[]) => void,
): void {
  let integrals = new Float64Array(0);
  for (const patch of patches) {
    const rule = ruleOf(patch.element).map(({ point, weight }) => ({ weight, ...patch.element.shapesAt(point) }));
    const isAffine = patch.element.shape === "simplex" && patch.element.order === 1;
    for (let index = 0; index < patch.cells.length; index++) {
      const corners = cornersOf(patch, patch.cells[index]);
      const unknowns = unknownsOf(patch.cells[index], index);
      const count = unknowns.length * (rank === 2 ? unknowns.length : 1);
      if (integrals.length === count) integrals.fill(0);
      else integrals = new Float64Array(count);
      let mapping: Mapping | undefined;
      for (const shapes of rule) {
        if (mapping === undefined || !isAffine) mapping = mappingAt(corners, shapes);
        const sample = new LazySample(corners, shapes, mapping);
        const factor = typeof density === "number" ? density : density(sample.position);
        add(integrals, unknowns.length, shapes.weight * mapping.measure * factor, sample);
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

class Triplets {
  rows = new Int32Array(0);
  columns = new Int32Array(0);
  entries: Float64Array = new Float64Array(0);
  count = 0;
  /** Each is the sum of more batches than the next, so that an entry is merged only a few times. */
  private readonly sums: { matrix: SparseMatrix; batches: number }[] = [];

  constructor(private readonly size: number) {}

  makeRoom(more: number): void {
    if (this.count >= batchSize) this.flush();
    if (this.count + more <= this.entries.length) return;
    const { rows, columns, entries } = this;
    const length = 2 * (this.count + more);
    [this.rows, this.columns, this.entries] = [new Int32Array(length), new Int32Array(length), padded(entries, length)];
    this.rows.set(rows);
    this.columns.set(columns);
  }

  total(): SparseMatrix {
    this.flush();
    return sum(this.sums.map(({ matrix }) => matrix).reverse());
  }

  private flush(): void {
    const { size, sums, count } = this;
    const [rows, columns, entries] = [this.rows, this.columns, this.entries].map((all) => all.subarray(0, count));
    let [matrix, batches] = [fromTriplets(size, size, rows, columns, entries), 1];
    for (; sums.at(-1)?.batches === batches; batches *= 2, sums.pop())
      matrix = sum([sums[sums.length - 1].matrix, matrix]);
    sums.push({ matrix, batches });
    this.count = 0;
  }
}

/**
 * Row i and column j hold the integral of `form` for test function i and trial function j. Mirrored entries are summed in
 * the same order, so a form that gives the same bits for (i, j) and (j, i) gives an exactly symmetric matrix.
 */
export function assembleMatrix(space: Discretisation, patches: readonly Patch[], form: BilinearForm): SparseMatrix {
  const triplets = new Triplets(space.size);
  const add = (integrals: Float64Array, n: number, weight: number, sample: Sample): void => {
    const at = form(sample);
    for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) integrals[i * n + j] += weight * at(i, j);
  };
  integrate(space, patches, 2, add, (integrals, unknowns) => {
    const n = unknowns.length;
    triplets.makeRoom(n * n);
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) {
        if (unknowns[i] < 0 || unknowns[j] < 0 || integrals[i * n + j] === 0) continue;
        const k = triplets.count++;
        triplets.rows[k] = unknowns[i];
        triplets.columns[k] = unknowns[j];
        triplets.entries[k] = integrals[i * n + j];
      }
    }
  });
  return triplets.total();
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
