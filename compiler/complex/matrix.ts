import type { SparseMatrix } from "../sparse/matrix.js";

/**
 * The real matrix, twice the size, that acts on a `ComplexVector` as `a` does, or as i·`a` does if `isImaginary`.
 * The transpose of such a real form is the real form of the conjugate transpose, and the singular values are the same.
 */
export function realFormOf(a: SparseMatrix, isImaginary: boolean): SparseMatrix {
  const columnStarts = new Int32Array(2 * a.columns + 1);
  const rowIndices = new Int32Array(2 * a.values.length);
  const values = new Float64Array(2 * a.values.length);
  for (let column = 0, q = 0; column < 2 * a.columns; column++) {
    const [j, part] = [column >> 1, column & 1];
    const sign = isImaginary && part === 1 ? -1 : 1;
    for (let p = a.columnStarts[j]; p < a.columnStarts[j + 1]; p++, q++) {
      rowIndices[q] = 2 * a.rowIndices[p] + (isImaginary ? 1 - part : part);
      values[q] = sign * a.values[p];
    }
    columnStarts[column + 1] = q;
  }
  return { rows: 2 * a.rows, columns: 2 * a.columns, columnStarts, rowIndices, values };
}
