import { solverOf } from "../dense/lu.js";
import { pod } from "../dense/pod.js";
import { addProducts, crossProduct } from "../dense/products.js";
import { addScaled, type Columns, joined, type Vector, vectorOf } from "../dense/vector.js";
import { type Model, sideCodes } from "../model/model.js";
import { columnIndices, fromTriplets, multiply, type SparseMatrix } from "../sparse/matrix.js";

const gathered = (x: Vector, indices: readonly number[]): Vector => vectorOf(indices.length, (i) => x[indices[i]]);

/** The rows and columns with these indices. */
function among(matrix: SparseMatrix, indices: readonly number[]): SparseMatrix {
  const labels = new Int32Array(matrix.rows).fill(-1);
  for (const [i, index] of indices.entries()) labels[index] = i;
  const [is, js] = [matrix.rowIndices, columnIndices(matrix)].map((all) => all.map((index) => labels[index]));
  const isKept = (_: number, p: number): boolean => is[p] >= 0 && js[p] >= 0;
  return fromTriplets(
    indices.length,
    indices.length,
    is.filter(isKept),
    js.filter(isKept),
    matrix.values.filter(isKept),
  );
}

/** One POD for the stator and one for the rotor, with the interface left whole. A model without a rotor is all stator. */
export class BlockBasis {
  readonly sizes: { readonly stator: number; readonly rotor: number; readonly interface: number };
  private readonly blocks: { indices: number[]; modes: Columns }[];
  private readonly whole: number[];
  private readonly columns: Columns;
  private readonly base: Columns;

  /** The root of the sum of the squares that each POD leaves is at most `least`, in the norm of `metric`. */
  constructor(
    private readonly model: Model,
    snapshots: Columns,
    metric: SparseMatrix,
    least: number,
  ) {
    const { size } = model.system;
    const on = (side: number): number[] =>
      Array.from({ length: size }, (_, i) => i).filter((i) => (model.sides?.[i] ?? sideCodes.stator) === side);
    this.whole = on(sideCodes.interface);
    this.blocks = [sideCodes.stator, sideCodes.rotor].map(on).map((indices) => {
      const own = among(metric, indices);
      const parts = snapshots.map((snapshot) => gathered(snapshot, indices));
      return { indices, modes: pod(parts, Infinity, (x) => multiply(own, x), least) };
    });
    const [stator, rotor] = this.blocks.map(({ modes }) => modes.length);
    this.sizes = { stator, rotor, interface: this.whole.length };
    const count = stator + rotor + this.whole.length;
    this.columns = this.lift(Array.from({ length: count }, (_, j) => new Float64Array(count).fill(1, j, j + 1)));
    this.base = this.restrict(this.columns.map((column) => multiply(metric, column)));
  }

  /** The Galerkin solve with the metric plus `excess`, from and to vectors of the full size. */
  solverWith(excess: SparseMatrix | undefined): (sides: Columns) => Vector[] {
    let matrix = this.base;
    if (excess) {
      const support = [...new Set(excess.rowIndices)];
      const own = among(excess, support);
      const parts = this.columns.map((column) => gathered(column, support));
      const added = crossProduct(
        parts,
        parts.map((part) => multiply(own, part)),
      );
      matrix = added.map((column, j) => addScaled(column, this.base[j], 1));
    }
    const solve = solverOf(matrix);
    return (sides) => this.lift(this.restrict(sides).map(solve));
  }

  private restrict(vectors: Columns): Vector[] {
    const parts = this.blocks
      .filter(({ modes }) => modes.length > 0)
      .map(({ indices, modes }) =>
        crossProduct(
          modes,
          vectors.map((x) => gathered(x, indices)),
        ),
      );
    return vectors.map((x, j) => joined([...parts.map((part) => part[j]), gathered(x, this.whole)]));
  }

  private lift(weights: Columns): Vector[] {
    const vectors = weights.map(() => new Float64Array(this.model.system.size));
    const scatter = (parts: Columns, indices: readonly number[]): void => {
      for (const [j, part] of parts.entries())
        for (let i = 0; i < indices.length; i++) vectors[j][indices[i]] = part[i];
    };
    let start = 0;
    for (const { indices, modes } of this.blocks) {
      if (modes.length === 0) continue;
      const parts = weights.map(() => new Float64Array(indices.length));
      addProducts(
        parts,
        modes,
        weights.map((own) => own.subarray(start, start + modes.length)),
      );
      scatter(parts, indices);
      start += modes.length;
    }
    scatter(
      weights.map((own) => own.subarray(start)),
      this.whole,
    );
    return vectors;
  }
}
