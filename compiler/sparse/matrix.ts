/** Compressed sparse columns. Row indices ascend within a column, without repeats. Both triangles are stored. */
export interface SparseMatrix {
  readonly rows: number;
  readonly columns: number;
  readonly columnStarts: Int32Array;
  readonly rowIndices: Int32Array;
  readonly values: Float64Array;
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
  const columnStarts = new Int32Array(n + 1).map((_, j) => j);
  return { rows: n, columns: n, columnStarts, rowIndices: columnStarts.slice(0, n), values: Float64Array.from(values) };
}

/** The column of each stored entry. */
export function columnIndices(a: SparseMatrix): Int32Array {
  const js = new Int32Array(a.rowIndices.length);
  for (let j = 0; j < a.columns; j++) js.fill(j, a.columnStarts[j], a.columnStarts[j + 1]);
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
  return { ...a, values: a.values.map(Math.abs) };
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
  return new Float64Array(Math.min(a.rows, a.columns)).map((_, j) => entry(a, j, j));
}

/** Exact symmetry of the values: a stored zero equals an absent entry. */
export function isSymmetric(a: SparseMatrix): boolean {
  if (a.rows !== a.columns) return false;
  for (let j = 0; j < a.columns; j++) {
    for (let p = a.columnStarts[j]; p < a.columnStarts[j + 1]; p++) {
      if (a.values[p] !== entry(a, j, a.rowIndices[p])) return false;
    }
  }
  return true;
}

/** The entries of a list of matrices of one shape, added up in order. */
export function sum(terms: readonly SparseMatrix[]): SparseMatrix {
  const { rows, columns } = terms[0];
  const count = terms.reduce((total, term) => total + term.values.length, 0);
  const is = new Int32Array(count);
  const js = new Int32Array(count);
  const values = new Float64Array(count);
  let offset = 0;
  for (const term of terms) {
    if (term.rows !== rows || term.columns !== columns) {
      throw new RangeError(`Expected a ${rows} × ${columns} matrix, got ${term.rows} × ${term.columns}.`);
    }
    is.set(term.rowIndices, offset);
    js.set(columnIndices(term), offset);
    values.set(term.values, offset);
    offset += term.values.length;
  }
  return fromTriplets(rows, columns, is, js, values);
}

/** (A + Aᵀ)/2, exactly symmetric, with one rounding in each entry (and a second if it is subnormal). */
export function symmetricPart(a: SparseMatrix): SparseMatrix {
  const twice = sum([a, transpose(a)]);
  return { ...twice, values: twice.values.map((value) => value / 2) };
}

/** The most stored entries in any row or column: the length of the longest inner product with a vector. */
export function longestLine(a: SparseMatrix): number {
  const rowStarts = bucketStarts(a.rowIndices, a.rows);
  let longest = 0;
  for (let i = 0; i < a.rows; i++) longest = Math.max(longest, rowStarts[i + 1] - rowStarts[i]);
  for (let j = 0; j < a.columns; j++) longest = Math.max(longest, a.columnStarts[j + 1] - a.columnStarts[j]);
  return longest;
}
