import { compacted, type Operator } from "../affine/operator.js";
import { largest, type Vector } from "../dense/vector.js";
import { isDear } from "../iterative/cost.js";
import { gamma, margin } from "../rounding/offline.js";
import { diagonal, positionOf, type SparseMatrix, withValues } from "../sparse/matrix.js";
import { SparseSolver } from "../sparse/solver.js";
import { provesByIncompleteFactor } from "./incomplete-proof.js";

/** Gershgorin's theorem: a vector u with sign · A ⪯ diag u, for a symmetric operator. */
export function rowCeilings(operator: Operator, sign: 1 | -1): Vector {
  const { matrix, slack } = compacted(operator);
  const { columnStarts, rowIndices, values } = matrix;
  const ceilings = new Float64Array(matrix.columns);
  for (let j = 0; j < ceilings.length; j++) {
    let own = 0;
    let others = 0;
    for (let p = columnStarts[j]; p < columnStarts[j + 1]; p++) {
      if (rowIndices[p] === j) own = sign * values[p];
      else others += Math.abs(values[p]);
      others += slack.values[p];
    }
    ceilings[j] = own + others + gamma(2 * (columnStarts[j + 1] - columnStarts[j]) + 4) * (Math.abs(own) + others);
  }
  return ceilings;
}

/** A number c ≥ 0 with u ≤ c · weights in each entry. */
export function ratioAbove(u: Vector, weights: Vector): number {
  return margin * largest(u.map((entry, i) => (entry <= 0 ? 0 : entry / weights[i] + Number.MIN_VALUE)));
}

/** Proves a symmetric operator positive definite, by the cheapest argument that serves an operator like a mass. */
export function provesMassDefinite(solver: SparseSolver, operator: Operator): boolean {
  if (rowCeilings(operator, -1).every((ceiling) => ceiling < 0)) return true;
  if (isDear(solver) && provesByIncompleteFactor(operator)) return true;
  return solver.provesPositiveDefinite(operator.matrix, operator.slack);
}

/** The rows and columns `kept` of a matrix that is zero in all others. */
function restricted(matrix: SparseMatrix, kept: Int32Array, places: Int32Array): SparseMatrix {
  const positions: number[] = [];
  const columnStarts = new Int32Array(kept.length + 1);
  for (const [k, j] of kept.entries()) {
    for (let p = matrix.columnStarts[j]; p < matrix.columnStarts[j + 1]; p++) {
      if (places[matrix.rowIndices[p]] >= 0) positions.push(p);
    }
    columnStarts[k + 1] = positions.length;
  }
  const rowIndices = Int32Array.from(positions, (p) => places[matrix.rowIndices[p]]);
  const values = Float64Array.from(positions, (p) => matrix.values[p]);
  return { rows: kept.length, columns: kept.length, columnStarts, rowIndices, values };
}

/** Whether A + share · diag A is proven positive definite on the rows where A is not zero. */
function provesOnSupport(solver: SparseSolver, operator: Operator, entries: Vector, share: number): boolean {
  const compact = compacted(operator);
  const sizes = [rowCeilings(compact, 1), rowCeilings(compact, -1)];
  if (entries.some((entry, i) => !(entry > 0) && (sizes[0][i] !== 0 || sizes[1][i] !== 0))) return false;
  const kept = Int32Array.from(entries.keys()).filter((i) => entries[i] > 0);
  const raised = (matrix: SparseMatrix): SparseMatrix => {
    const values = matrix.values.slice();
    for (let j = 0; j < matrix.columns; j++) {
      const p = positionOf(matrix, j, j);
      values[p] = values[p] > 0 ? values[p] + share * values[p] : 1;
    }
    return withValues(matrix, values);
  };
  // A smaller pattern must be ordered first, which has to pay for itself.
  if (kept.length > (isDear(solver) ? 0.7 : 0.1) * entries.length) {
    return solver.provesPositiveDefinite(raised(operator.matrix), operator.slack);
  }
  const places = new Int32Array(entries.length).fill(-1);
  for (const [k, i] of kept.entries()) places[i] = k;
  const [matrix, slack] = [compact.matrix, compact.slack].map((whole) => restricted(whole, kept, places));
  return new SparseSolver(matrix).provesPositiveDefinite(raised(matrix), slack);
}

/** A share of the diagonal that a proof of definiteness has room in, at its first attempt. */
const ampleShare = 2 ** -32;

/**
 * A number ε with A ⪰ −ε · diag(weights), for a symmetric operator that should be semidefinite. It is infinite unless
 * one of at most `wanted` is proven: by Gershgorin's theorem, or else by a factorisation of the rows where A acts.
 */
export function deficitOf(solver: SparseSolver, operator: Operator, weights: Vector, wanted: number): number {
  const byRows = ratioAbove(rowCeilings(operator, -1), weights);
  if (byRows <= wanted) return byRows;
  const entries = diagonal(operator.matrix);
  const ratio = ratioAbove(entries, weights);
  const share = Math.min(ampleShare, wanted / ratio / 2);
  // The raised diagonal is rounded, which adds to the share.
  const deficit = (share + gamma(3)) * ratio;
  return deficit <= wanted && provesOnSupport(solver, operator, entries, share) ? deficit : Infinity;
}
