import { diagonal, type SparseMatrix, transpose } from "../sparse/matrix.js";

/** A coupling is strong if it is negative, and has this share of the strongest in its row. */
const strongShare = 0.3;
/** The damping of the Jacobi step that smooths a prolongator: 4/3 over the spectral radius, which is at most 2. */
const damping = 2 / 3;

/** A·B, by Gustavson's method. */
export function matrixProduct(a: SparseMatrix, b: SparseMatrix): SparseMatrix {
  const { columnStarts: starts, rowIndices: indices, values: entries } = a;
  const seenBy = new Int32Array(a.rows).fill(-1);
  const sums = new Float64Array(a.rows);
  const columnStarts = new Int32Array(b.columns + 1);
  let rowIndices = new Int32Array(a.rows);
  let values = new Float64Array(a.rows);
  for (let j = 0, top = 0; j < b.columns; columnStarts[++j] = top) {
    if (top + a.rows > values.length) {
      const [moreIndices, moreValues] = [new Int32Array(2 * values.length), new Float64Array(2 * values.length)];
      moreIndices.set(rowIndices);
      moreValues.set(values);
      [rowIndices, values] = [moreIndices, moreValues];
    }
    for (let q = b.columnStarts[j]; q < b.columnStarts[j + 1]; q++) {
      const k = b.rowIndices[q];
      const factor = b.values[q];
      for (let p = starts[k], end = starts[k + 1]; p < end; p++) {
        const i = indices[p];
        if (seenBy[i] !== j) {
          seenBy[i] = j;
          rowIndices[top++] = i;
          sums[i] = 0;
        }
        sums[i] += entries[p] * factor;
      }
    }
    if (top - columnStarts[j] > 1) rowIndices.subarray(columnStarts[j], top).sort();
    for (let p = columnStarts[j]; p < top; p++) values[p] = sums[rowIndices[p]];
  }
  const count = columnStarts[b.columns];
  const stored = { rowIndices: rowIndices.slice(0, count), values: values.slice(0, count) };
  return { rows: a.rows, columns: b.columns, columnStarts, ...stored };
}

/**
 * One damped Jacobi step on the strong couplings of a symmetric matrix, with row j in column j. The weak ones are
 * moved to the diagonal, so that a constant stays a constant. A row without strong couplings is empty.
 */
function smootherOf(a: SparseMatrix): SparseMatrix {
  const roots = diagonal(a).map(Math.sqrt);
  const columnStarts = new Int32Array(a.columns + 1);
  const rowIndices = new Int32Array(a.values.length);
  const values = new Float64Array(a.values.length);
  let top = 0;
  for (let j = 0; j < a.columns; columnStarts[++j] = top) {
    const [start, end] = [a.columnStarts[j], a.columnStarts[j + 1]];
    let strongest = 0;
    for (let p = start; p < end; p++) strongest = Math.max(strongest, -a.values[p] / roots[a.rowIndices[p]]);
    if (!(strongest > 0.01 * roots[j])) continue;
    let strong = 0;
    let rowSum = 0;
    for (let p = start; p < end; p++) {
      const i = a.rowIndices[p];
      rowSum += a.values[p];
      if (i !== j && -a.values[p] / roots[i] < strongShare * strongest) continue;
      if (i !== j) strong -= a.values[p];
      rowIndices[top] = i;
      values[top++] = -a.values[p];
    }
    const factor = damping / (strong + Math.max(0, rowSum));
    for (let p = columnStarts[j]; p < top; p++) values[p] = rowIndices[p] === j ? 1 - damping : factor * values[p];
  }
  return { ...a, columnStarts, rowIndices: rowIndices.slice(0, top), values: values.slice(0, top) };
}

/** Gathers each unknown with its strong neighbours, and lets the rest join the aggregate that pulls hardest. */
function aggregatesOf({ columns, columnStarts, rowIndices, values }: SparseMatrix): SparseMatrix {
  const roots = new Int32Array(columns).fill(-1);
  let count = 0;
  for (let j = 0; j < columns; j++) {
    let isFree = columnStarts[j] < columnStarts[j + 1];
    for (let p = columnStarts[j]; p < columnStarts[j + 1] && isFree; p++) isFree = roots[rowIndices[p]] < 0;
    if (!isFree) continue;
    for (let p = columnStarts[j]; p < columnStarts[j + 1]; p++) roots[rowIndices[p]] = count;
    count++;
  }
  const starts = new Int32Array(columns + 1);
  const owners = new Int32Array(columns);
  let top = 0;
  for (let j = 0; j < columns; starts[++j] = top) {
    let owner = roots[j];
    for (let p = columnStarts[j], pull = 0; p < columnStarts[j + 1] && roots[j] < 0; p++) {
      if (roots[rowIndices[p]] < 0 || values[p] <= pull) continue;
      owner = roots[rowIndices[p]];
      pull = values[p];
    }
    if (owner >= 0) owners[top++] = owner;
  }
  const ones = new Float64Array(top).fill(1);
  return { rows: count, columns, columnStarts: starts, rowIndices: owners.slice(0, top), values: ones };
}

/** Takes vectors from one level to the next coarser one, and back. Each is the other's transpose. */
export interface Transfer {
  readonly restriction: SparseMatrix;
  readonly prolongation: SparseMatrix;
}

/**
 * Smoothed aggregation, for a symmetric matrix like that of diffusion (Vaněk, Mandel and Brezina, "Algebraic multigrid
 * by smoothed aggregation for second and fourth order elliptic problems").
 */
export function transferOf(a: SparseMatrix): Transfer {
  const smoother = smootherOf(a);
  const restriction = matrixProduct(aggregatesOf(smoother), smoother);
  return { restriction, prolongation: transpose(restriction) };
}

/** The Galerkin product PᵀAP. */
export function coarsened(a: SparseMatrix, { restriction, prolongation }: Transfer): SparseMatrix {
  return matrixProduct(restriction, matrixProduct(a, prolongation));
}
