import type { Operator } from "../affine/operator.js";
import { gamma, margin } from "../rounding/offline.js";
import { multiply, type SparseMatrix } from "../sparse/matrix.js";
import { diagonalScaling, scaled } from "../sparse/scaling.js";
import { isBreakdown } from "../sparse/solver.js";

/** Entries below these sizes are dropped, in one attempt after another. */
const dropSizes = [2 ** -7, 2 ** -10];
/** An attempt gives up once its factor has this many times the entries of the matrix. */
const mostFill = 4;

/**
 * True only if a symmetric operator is positive definite. It takes linear time, and succeeds where the operator is
 * well conditioned beside its diagonal, as a mass is. False proves nothing.
 *
 * Let B be the matrix scaled by powers of two to a diagonal within [1/4, 4]. An incomplete factorisation gives
 * B = LLᵀ + E, where E holds the entries that were dropped and all rounding. Each pivot is first lowered by the sum of
 * the magnitudes in its row of E and of the slack. So E, plus any matrix within the slack, is diagonally dominant, while
 * LLᵀ is positive definite. Positive pivots keep each row of L shorter than 2.1, and then each entry of B below 9,
 * so the rounding in one entry of E, underflow included, is less than 16 γ_{n+4}.
 */
export function provesByIncompleteFactor({ matrix, slack }: Operator): boolean {
  const scaling = diagonalScaling(matrix);
  if (isBreakdown(scaling)) return false;
  const b = scaled(matrix, scaling);
  const radii = multiply(slack, scaling.columns).map((sum, i) => sum * scaling.rows[i]);
  return dropSizes.some((dropSize) => eliminates(b, radii.slice(), dropSize));
}

/** Left-looking. `owed` starts with the row sums of the slack, and gains those of E. */
function eliminates(b: SparseMatrix, owed: Float64Array, dropSize: number): boolean {
  const size = b.columns;
  const rounding = 16 * gamma(size + 4);
  const rows = new Int32Array(Math.min(2 ** 30, mostFill * b.values.length));
  const values = new Float64Array(rows.length);
  const ends = new Int32Array(size);
  // Each finished column waits in the list of the row of its next entry, which is at its cursor.
  const [cursors, firstWaiting, nextWaiting] = [0, -1, -1].map((start) => new Int32Array(size).fill(start));
  const wait = (k: number, p: number): void => {
    if (p === ends[k]) return;
    cursors[k] = p;
    nextWaiting[k] = firstWaiting[rows[p]];
    firstWaiting[rows[p]] = k;
  };
  const column = new Float64Array(size);
  const touched = new Int32Array(size);
  const touchedBy = new Int32Array(size).fill(-1);
  for (let j = 0, top = 0; j < size; j++) {
    let count = 0;
    touchedBy[j] = j;
    for (let p = b.columnStarts[j]; p < b.columnStarts[j + 1]; p++) {
      const i = b.rowIndices[p];
      if (i >= j) column[i] = b.values[p];
      if (i <= j) continue;
      touchedBy[i] = j;
      touched[count++] = i;
    }
    for (let k = firstWaiting[j]; k >= 0; ) {
      const following = nextWaiting[k];
      const factor = values[cursors[k]];
      for (let p = cursors[k], end = ends[k]; p < end; p++) {
        const i = rows[p];
        if (touchedBy[i] !== j) {
          touchedBy[i] = j;
          touched[count++] = i;
          column[i] = 0;
        }
        column[i] -= factor * values[p];
      }
      wait(k, cursors[k] + 1);
      k = following;
    }
    if (top + count > rows.length) return false;
    const start = top;
    for (let t = 0; t < count; t++) {
      const i = touched[t];
      const isDropped = Math.abs(column[i]) < dropSize;
      const debt = rounding + (isDropped ? Math.abs(column[i]) : 0);
      owed[i] += debt;
      owed[j] += debt;
      if (!isDropped) rows[top++] = i;
    }
    const pivot = column[j] - margin * (owed[j] + 2 * rounding);
    if (!(pivot > rounding)) return false;
    rows.subarray(start, top).sort();
    const root = Math.sqrt(pivot);
    for (let p = start; p < top; p++) values[p] = column[rows[p]] / root;
    ends[j] = top;
    wait(j, start);
  }
  return true;
}
