import { fromTriplets, positionOf, type SparseMatrix } from "../sparse/matrix.js";

/** Σₖ d[k] · aₖ bₖᵀ over the columns of two matrices, with the place of every product worked out once. */
export interface TripleProduct {
  readonly pattern: SparseMatrix;
  /** Adds `factor` times the sum to the entries of a matrix with that pattern. */
  addTo(values: Float64Array, d: Float64Array, factor: number): void;
  /** The same sum, for another layout: `places` has the new place of each entry of the pattern. */
  movedTo(places: Int32Array): TripleProduct["addTo"];
}

export function tripleProduct(a: SparseMatrix, b: SparseMatrix): TripleProduct {
  const count = a.columns;
  const starts = new Int32Array(count + 1);
  const lengthOf = ({ columnStarts }: SparseMatrix, k: number): number => columnStarts[k + 1] - columnStarts[k];
  for (let k = 0; k < count; k++) starts[k + 1] = starts[k] + lengthOf(a, k) * lengthOf(b, k);
  const [is, js] = [new Int32Array(starts[count]), new Int32Array(starts[count])];
  const products = new Float64Array(starts[count]);
  for (let k = 0, next = 0; k < count; k++) {
    for (let q = b.columnStarts[k]; q < b.columnStarts[k + 1]; q++) {
      for (let p = a.columnStarts[k]; p < a.columnStarts[k + 1]; p++, next++) {
        is[next] = a.rowIndices[p];
        js[next] = b.rowIndices[q];
        products[next] = a.values[p] * b.values[q];
      }
    }
  }
  const pattern = fromTriplets(a.rows, b.rows, is, js, products);
  const targets = is.map((i, k) => positionOf(pattern, i, js[k]));
  return {
    pattern,
    addTo: scatter(starts, products, targets),
    movedTo: (places) =>
      scatter(
        starts,
        products,
        targets.map((target) => places[target]),
      ),
  };
}

function scatter(starts: Int32Array, products: Float64Array, targets: Int32Array): TripleProduct["addTo"] {
  return (values, d, factor) => {
    for (let k = 0, p = 0; k < d.length; k++) {
      const weight = factor * d[k];
      for (const end = starts[k + 1]; p < end; p++) values[targets[p]] += weight * products[p];
    }
  };
}
