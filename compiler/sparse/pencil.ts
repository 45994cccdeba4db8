import { addScaled } from "../dense/vector.js";
import {
  diagonalMatrix,
  mirrorPositions,
  positionOf,
  type SparseMatrix,
  sum,
  transpose,
  withValues,
} from "./matrix.js";

/** Whether a pattern is symmetric and holds its whole diagonal. */
export function isComplete(a: SparseMatrix): boolean {
  if (a.rows !== a.columns) return false;
  for (let j = 0; j < a.columns; j++) if (positionOf(a, j, j) < 0) return false;
  return !mirrorPositions(a).includes(-1);
}

/** The union of the patterns of square matrices, their transposes and the diagonal. Its values are zero. */
export function symmetricPattern(terms: readonly SparseMatrix[]): SparseMatrix {
  const union = sum(terms);
  const pattern = isComplete(union)
    ? union
    : sum([union, transpose(union), diagonalMatrix(new Float64Array(union.rows))]);
  pattern.values.fill(0);
  return pattern;
}

/** Where each stored entry of `a` lies in `pattern`, or −1 where it does not. */
export function positionsIn(pattern: SparseMatrix, a: SparseMatrix): Int32Array {
  const positions = new Int32Array(a.values.length);
  const { columnStarts, rowIndices } = pattern;
  for (let j = 0, p = 0; j < a.columns; j++) {
    const end = columnStarts[j + 1];
    for (let q = columnStarts[j]; p < a.columnStarts[j + 1]; p++) {
      const i = a.rowIndices[p];
      while (q < end && rowIndices[q] < i) q++;
      positions[p] = q < end && rowIndices[q] === i ? q : -1;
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
  combine(weights: ArrayLike<number>, out?: Float64Array): SparseMatrix {
    if (weights.length !== this.terms.length) {
      throw new RangeError(`Expected ${this.terms.length} weights, got ${weights.length}.`);
    }
    const values = out?.fill(0) ?? new Float64Array(this.pattern.values.length);
    for (let q = 0; q < weights.length; q++) {
      const weight = weights[q];
      const positions = this.positions[q];
      const entries = this.terms[q].values;
      if (entries.length === values.length) addScaled(values, entries, weight);
      else for (let p = 0; p < entries.length; p++) values[positions[p]] += weight * entries[p];
    }
    return withValues(this.pattern, values);
  }
}
