import { magnitudes } from "../dense/vector.js";

/** Compressed sparse columns. Row indices ascend within a column, without repeats. Both triangles are stored. */
export interface SparseMatrix {
  readonly rows: number;
  readonly columns: number;
  readonly columnStarts: Int32Array;
  readonly rowIndices: Int32Array;
  readonly values: Float64Array;
}

/** Other values on the same pattern. A spread would give each copy a new shape, and V8 would compile every loop again. */
export function withValues(
  { rows, columns, columnStarts, rowIndices }: SparseMatrix,
  values: Float64Array,
): SparseMatrix {
  return { rows, columns, columnStarts, rowIndices, values };
}

/** Offsets of the buckets in a counting sort of `keys`, each of which lies in 0 … size − 1. */
export function bucketStarts(keys: ArrayLike<number>, size: number): Int32Array {
  const starts = new Int32Array(size + 1);
  for (let k = 0; k < keys.length; k++) starts[keys[k] + 1]++;
  for (let i = 0; i < size; i++) starts[i + 1] += starts[i];
  return starts;
}

/** Builds a matrix from 0-based triplets. Repeats are summed in the order given; zeros stay in the pattern. */
export function fromTriplets(
  rows: number,
  columns: number,
  is: ArrayLike<number>,
  js: ArrayLike<number>,
  values: ArrayLike<number>,
): SparseMatrix {
  const count = values.length;
  if (is.length !== count || js.length !== count) throw new RangeError("Triplet arrays differ in length.");
  for (let k = 0; k < count; k++) {
    if (is[k] >>> 0 !== is[k] || js[k] >>> 0 !== js[k] || is[k] >= rows || js[k] >= columns) {
      throw new RangeError(`Entry (${is[k]}, ${js[k]}) lies outside a ${rows} × ${columns} matrix.`);
    }
  }
  // Two stable counting sorts, by row and then by column, leave repeats adjacent and in their order.
  const nextInRow = bucketStarts(is, rows);
  const byRow = new Int32Array(count);
  for (let k = 0; k < count; k++) byRow[nextInRow[is[k]]++] = k;
  const nextInColumn = bucketStarts(js, columns);
  const sorted = new Int32Array(count);
  for (let p = 0; p < count; p++) sorted[nextInColumn[js[byRow[p]]]++] = byRow[p];

  const columnStarts = new Int32Array(columns + 1);
  const rowIndices = new Int32Array(count);
  const sums = new Float64Array(count);
  let size = 0;
  for (let j = 0, p = 0; j < columns; j++) {
    for (; p < nextInColumn[j]; p++) {
      const k = sorted[p];
      if (size > columnStarts[j] && rowIndices[size - 1] === is[k]) {
        sums[size - 1] += values[k];
      } else {
        rowIndices[size] = is[k];
        sums[size++] = values[k];
      }
    }
    columnStarts[j + 1] = size;
  }
  return { rows, columns, columnStarts, rowIndices: rowIndices.slice(0, size), values: sums.slice(0, size) };
}

export function diagonalMatrix(values: ArrayLike<number>): SparseMatrix {
  const n = values.length;
  const columnStarts = new Int32Array(n + 1);
  for (let j = 0; j <= n; j++) columnStarts[j] = j;
  return { rows: n, columns: n, columnStarts, rowIndices: columnStarts.slice(0, n), values: new Float64Array(values) };
}

/** The column of each stored entry. */
export function columnIndices(a: SparseMatrix): Int32Array {
  const js = new Int32Array(a.rowIndices.length);
  for (let j = 0, p = 0; j < a.columns; j++) for (const end = a.columnStarts[j + 1]; p < end; p++) js[p] = j;
  return js;
}

function checkProduct(x: Float64Array, inputs: number, out: Float64Array, outputs: number): void {
  if (x.length !== inputs || out.length !== outputs) {
    throw new RangeError(`Expected vectors of ${inputs} and ${outputs} entries, got ${x.length} and ${out.length}.`);
  }
  if (x === out) throw new RangeError("A product cannot overwrite its operand.");
}

/** A x. Each entry is summed in ascending column order. */
export function multiply(a: SparseMatrix, x: Float64Array, out: Float64Array = new Float64Array(a.rows)): Float64Array {
  const { columns, columnStarts, rowIndices, values } = a;
  checkProduct(x, columns, out, a.rows);
  out.fill(0);
  for (let j = 0, p = 0; j < columns; j++) {
    const xj = x[j];
    for (const end = columnStarts[j + 1]; p < end; p++) out[rowIndices[p]] += values[p] * xj;
  }
  return out;
}

/** Aᵀ x. For a symmetric matrix it gives the same bits as `multiply`, a little sooner. */
export function multiplyTransposed(
  a: SparseMatrix,
  x: Float64Array,
  out: Float64Array = new Float64Array(a.columns),
): Float64Array {
  const { columns, columnStarts, rowIndices, values } = a;
  checkProduct(x, a.rows, out, columns);
  for (let j = 0, p = 0; j < columns; j++) {
    let sum = 0;
    for (const end = columnStarts[j + 1]; p < end; p++) sum += values[p] * x[rowIndices[p]];
    out[j] = sum;
  }
  return out;
}

export function transpose(a: SparseMatrix): SparseMatrix {
  const columnStarts = bucketStarts(a.rowIndices, a.rows);
  const next = columnStarts.slice();
  const rowIndices = new Int32Array(a.rowIndices.length);
  const values = new Float64Array(rowIndices.length);
  for (let j = 0; j < a.columns; j++) {
    for (let p = a.columnStarts[j]; p < a.columnStarts[j + 1]; p++) {
      const q = next[a.rowIndices[p]]++;
      rowIndices[q] = j;
      values[q] = a.values[p];
    }
  }
  return { rows: a.columns, columns: a.rows, columnStarts, rowIndices, values };
}

export function absolute(a: SparseMatrix): SparseMatrix {
  return withValues(a, magnitudes(a.values));
}

/** Where entry (i, j) is stored, or −1. */
export function positionOf(a: SparseMatrix, i: number, j: number): number {
  let low = a.columnStarts[j];
  let high = a.columnStarts[j + 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (a.rowIndices[middle] === i) return middle;
    if (a.rowIndices[middle] < i) low = middle + 1;
    else high = middle;
  }
  return -1;
}

export function entry(a: SparseMatrix, i: number, j: number): number {
  const p = positionOf(a, i, j);
  return p < 0 ? 0 : a.values[p];
}

export function diagonal(a: SparseMatrix): Float64Array {
  const values = new Float64Array(Math.min(a.rows, a.columns));
  for (let j = 0; j < values.length; j++) values[j] = entry(a, j, j);
  return values;
}

/** For each stored entry (i, j) of a square matrix, where (j, i) is stored, or −1. */
export function mirrorPositions({ columns, columnStarts, rowIndices }: SparseMatrix): Int32Array {
  const mirrors = new Int32Array(rowIndices.length).fill(-1);
  // Column i is asked for its rows in ascending order, so each search goes on where the last one ended.
  const next = columnStarts.slice();
  for (let j = 0; j < columns; j++) {
    for (let p = columnStarts[j + 1] - 1; p >= columnStarts[j] && rowIndices[p] >= j; p--) {
      const i = rowIndices[p];
      let q = next[i];
      const end = columnStarts[i + 1];
      while (q < end && rowIndices[q] < j) q++;
      if (q < end && rowIndices[q] === j) {
        mirrors[p] = q;
        mirrors[q++] = p;
      }
      next[i] = q;
    }
  }
  return mirrors;
}

/** Exact symmetry of the values: a stored zero equals an absent entry. */
export function isSymmetric(a: SparseMatrix): boolean {
  if (a.rows !== a.columns) return false;
  const { values } = a;
  const mirrors = mirrorPositions(a);
  for (let p = 0; p < values.length; p++) if (values[p] !== (mirrors[p] < 0 ? 0 : values[mirrors[p]])) return false;
  return true;
}

/** A + B on the union of their patterns, by merging each pair of columns. */
function merged(a: SparseMatrix, b: SparseMatrix): SparseMatrix {
  const { rows, columns } = a;
  if (b.rows !== rows || b.columns !== columns) {
    throw new RangeError(`Expected a ${rows} × ${columns} matrix, got ${b.rows} × ${b.columns}.`);
  }
  const columnStarts = new Int32Array(columns + 1);
  const rowIndices = new Int32Array(a.values.length + b.values.length);
  const values = new Float64Array(rowIndices.length);
  let size = 0;
  for (let j = 0, p = 0, q = 0; j < columns; j++) {
    for (const aEnd = a.columnStarts[j + 1], bEnd = b.columnStarts[j + 1]; p < aEnd || q < bEnd; size++) {
      const i = p < aEnd ? a.rowIndices[p] : rows;
      const k = q < bEnd ? b.rowIndices[q] : rows;
      rowIndices[size] = Math.min(i, k);
      values[size] = i < k ? a.values[p++] : k < i ? b.values[q++] : a.values[p++] + b.values[q++];
    }
    columnStarts[j + 1] = size;
  }
  return { rows, columns, columnStarts, rowIndices: rowIndices.slice(0, size), values: values.slice(0, size) };
}

/** The entries of a list of matrices of one shape, added up in order. */
export function sum(terms: readonly SparseMatrix[]): SparseMatrix {
  return terms.length === 1 ? withValues(terms[0], terms[0].values.slice()) : terms.reduce(merged);
}

/** (A + Aᵀ)/2, exactly symmetric, with one rounding in each entry (and a second if it is subnormal). */
export function symmetricPart(a: SparseMatrix): SparseMatrix {
  const twice = sum([a, transpose(a)]);
  for (let p = 0; p < twice.values.length; p++) twice.values[p] /= 2;
  return twice;
}

/** The most stored entries in any row or column: the length of the longest inner product with a vector. */
export function longestLine(a: SparseMatrix): number {
  const rowStarts = bucketStarts(a.rowIndices, a.rows);
  let longest = 0;
  for (let i = 0; i < a.rows; i++) longest = Math.max(longest, rowStarts[i + 1] - rowStarts[i]);
  for (let j = 0; j < a.columns; j++) longest = Math.max(longest, a.columnStarts[j + 1] - a.columnStarts[j]);
  return longest;
}
