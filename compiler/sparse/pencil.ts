import { diagonalMatrix, positionOf, type SparseMatrix, sum, transpose } from "./matrix.js";

/** The union of the patterns of square matrices, their transposes and the diagonal. Its values are zero. */
export function symmetricPattern(terms: readonly SparseMatrix[]): SparseMatrix {
  const union = sum(terms);
  const pattern = sum([union, transpose(union), diagonalMatrix(new Float64Array(union.rows))]);
  pattern.values.fill(0);
  return pattern;
}

/** Where each stored entry of `a` lies in `pattern`, or −1 where it does not. */
export function positionsIn(pattern: SparseMatrix, a: SparseMatrix): Int32Array {
  const positions = new Int32Array(a.values.length);
  for (let j = 0; j < a.columns; j++) {
    for (let p = a.columnStarts[j]; p < a.columnStarts[j + 1]; p++) {
      positions[p] = positionOf(pattern, a.rowIndices[p], j);
    }
  }
  return positions;
}

/** Linear combinations of fixed square matrices, all on one pattern, so that one symbolic analysis serves them all. */
export class Pencil {
  /** Symmetric, with the whole diagonal. */
  readonly pattern: SparseMatrix;
  readonly terms: readonly SparseMatrix[];
  private readonly positions: readonly Int32Array[];

  constructor(terms: readonly SparseMatrix[]) {
    if (terms.length === 0) throw new RangeError("A pencil needs at least one term.");
    this.terms = [...terms];
    this.pattern = symmetricPattern(terms);
    this.positions = terms.map((term) => positionsIn(this.pattern, term));
  }

  /** Σ weights[q] · terms[q]. Each entry is the plain floating-point sum of the products, in term order. */
  combine(weights: ArrayLike<number>): SparseMatrix {
    if (weights.length !== this.terms.length) {
      throw new RangeError(`Expected ${this.terms.length} weights, got ${weights.length}.`);
    }
    const values = new Float64Array(this.pattern.values.length);
    for (let q = 0; q < weights.length; q++) {
      const weight = weights[q];
      const positions = this.positions[q];
      const entries = this.terms[q].values;
      for (let p = 0; p < entries.length; p++) values[positions[p]] += weight * entries[p];
    }
    return { ...this.pattern, values };
  }
}
