import { absolute, diagonal, multiply, multiplyTransposed, type SparseMatrix } from "./matrix.js";
import type { Breakdown } from "./multifrontal.js";

/** Powers of two for the rows and columns of a matrix. They round nothing, short of underflow. */
export interface Scaling {
  readonly rows: Float64Array;
  readonly columns: Float64Array;
}

const BALANCING_SWEEPS = 50;

/** 2⁻¹⁰²² … 2¹⁰²², by doubling, because the language does not promise that `2 ** k` is exact. */
const POWERS_OF_TWO = new Float64Array(2045);
POWERS_OF_TWO[1022] = 1;
for (let k = 1; k <= 1022; k++) {
  POWERS_OF_TWO[1022 + k] = 2 * POWERS_OF_TWO[1021 + k];
  POWERS_OF_TWO[1022 - k] = 1 / POWERS_OF_TWO[1022 + k];
}

function nearestPowerOfTwo(x: number): number {
  return POWERS_OF_TWO[1022 + Math.max(-1022, Math.min(1022, Math.round(Math.log2(x))))];
}

export function scaled(a: SparseMatrix, { rows, columns }: Scaling): SparseMatrix {
  const { columnStarts, rowIndices } = a;
  const values = new Float64Array(a.values.length);
  for (let j = 0; j < a.columns; j++) {
    for (let p = columnStarts[j]; p < columnStarts[j + 1]; p++)
      values[p] = a.values[p] * rows[rowIndices[p]] * columns[j];
  }
  return { ...a, values };
}

/** The symmetric scaling that brings a finite, positive diagonal to between about 1/2 and 2. */
export function diagonalScaling(a: SparseMatrix): Scaling | Breakdown {
  const entries = diagonal(a);
  const failedRow = entries.findIndex((value) => !(value > 0));
  if (failedRow >= 0) return { failedRow };
  const scales = entries.map((value) => nearestPowerOfTwo(1 / Math.sqrt(value)));
  return { rows: scales, columns: scales };
}

/**
 * Brings the absolute sums of all rows and columns of a finite matrix near 1 (Sinkhorn and Knopp), so that the choice
 * of pivots does not follow the units of the equations and unknowns. An empty row or column is a breakdown.
 */
export function balancedScaling(a: SparseMatrix): Scaling | Breakdown {
  const magnitudes = absolute(a);
  const reciprocal = (sum: number): number => Math.max(1e-307, Math.min(1e307, 1 / sum));
  let columns: Float64Array = new Float64Array(a.columns).fill(1);
  let rows = multiply(magnitudes, columns);
  const failedRow = rows.includes(0) ? rows.indexOf(0) : multiplyTransposed(magnitudes, columns).indexOf(0);
  if (failedRow >= 0) return { failedRow };
  rows = rows.map(reciprocal);
  for (let sweep = 0; sweep < BALANCING_SWEEPS; sweep++) {
    columns = multiplyTransposed(magnitudes, rows).map(reciprocal);
    const previous = rows;
    rows = multiply(magnitudes, columns).map(reciprocal);
    if (rows.every((scale, i) => Math.abs(scale / previous[i] - 1) < 0.1)) break;
  }
  return { rows: rows.map(nearestPowerOfTwo), columns: columns.map(nearestPowerOfTwo) };
}
