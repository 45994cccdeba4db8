import { absolute, entry, multiply, multiplyTransposed, type SparseMatrix, withValues } from "./matrix.js";
import type { Breakdown } from "./multifrontal.js";

/** Powers of two for the rows and columns of a matrix. They round nothing, short of underflow. */
export interface Scaling {
  readonly rows: Float64Array;
  readonly columns: Float64Array;
}

const BALANCING_SWEEPS = 50;

const word = new DataView(new ArrayBuffer(8));

/** Within 2⁻¹⁰²² … 2¹⁰²², from the bits, because the language does not promise that `2 ** k` is exact. */
export function nearestPowerOfTwo(x: number): number {
  word.setFloat64(0, x * Math.SQRT2);
  word.setInt32(0, Math.max(1, Math.min(2045, word.getUint32(0) >>> 20)) << 20);
  word.setInt32(4, 0);
  return word.getFloat64(0);
}

export function scaled(
  a: SparseMatrix,
  { rows, columns }: Scaling,
  values: Float64Array = new Float64Array(a.values.length),
): SparseMatrix {
  const { columnStarts, rowIndices } = a;
  const entries = a.values;
  for (let j = 0, p = 0; j < a.columns; j++) {
    const scale = columns[j];
    for (const end = columnStarts[j + 1]; p < end; p++) values[p] = entries[p] * rows[rowIndices[p]] * scale;
  }
  return withValues(a, values);
}

/** The symmetric scaling that brings a finite, positive diagonal to between about 1/2 and 2. `positions` saves searching for it. */
export function diagonalScaling(a: SparseMatrix, positions?: Int32Array): Scaling | Breakdown {
  const scales = new Float64Array(a.rows);
  for (let i = 0; i < scales.length; i++) {
    const value = positions ? a.values[positions[i]] : entry(a, i, i);
    if (!(value > 0)) return { failedRow: i };
    scales[i] = nearestPowerOfTwo(1 / Math.sqrt(value));
  }
  return { rows: scales, columns: scales };
}

function invert(sums: Float64Array): Float64Array {
  for (let i = 0; i < sums.length; i++) sums[i] = Math.max(1e-307, Math.min(1e307, 1 / sums[i]));
  return sums;
}

/**
 * Brings the absolute sums of all rows and columns of a finite matrix near 1 (Sinkhorn and Knopp), so that the choice
 * of pivots does not follow the units of the equations and unknowns. An empty row or column is a breakdown.
 */
export function balancedScaling(a: SparseMatrix): Scaling | Breakdown {
  const magnitudes = absolute(a);
  let columns: Float64Array = new Float64Array(a.columns).fill(1);
  let rows = multiply(magnitudes, columns);
  const failedRow = rows.includes(0) ? rows.indexOf(0) : multiplyTransposed(magnitudes, columns).indexOf(0);
  if (failedRow >= 0) return { failedRow };
  rows = invert(rows);
  for (let sweep = 0; sweep < BALANCING_SWEEPS; sweep++) {
    columns = invert(multiplyTransposed(magnitudes, rows));
    const previous = rows;
    rows = invert(multiply(magnitudes, columns));
    if (rows.every((scale, i) => Math.abs(scale / previous[i] - 1) < 0.1)) break;
  }
  return { rows: rows.map(nearestPowerOfTwo), columns: columns.map(nearestPowerOfTwo) };
}
