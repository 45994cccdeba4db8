import { apply, type Operator, operatorOf } from "../affine/operator.js";
import { dot, dotRoundings, norm, type Vector } from "../dense/vector.js";
import { type Enclosed, enclosedSum, exactly, gamma } from "../rounding/offline.js";
import { positionOf, type SparseMatrix, withValues } from "../sparse/matrix.js";
import type { Yardstick } from "./eigenvalue-bounds.js";

/** An inner product with the matrix X, and what proofs about its norms need. */
export interface InnerProduct {
  readonly size: number;
  readonly apply: (x: Vector) => Enclosed;
  /** Approximately X⁻¹z. */
  readonly solve: (z: Vector) => Vector;
  readonly solveMany?: (zs: readonly Vector[]) => Vector[];
  /** Bounds ‖z‖_X⁻¹ for every z that is no larger than this vector in any entry. Coarse: meant for rounding errors. */
  readonly coarse: (z: Vector) => number;
  /** The companion of `coarse`: |x|·|z| ≤ fine(x) · coarse(z). */
  readonly fine: (x: Vector) => number;
}

export function euclidean(size: number): InnerProduct {
  return { size, apply: exactly, solve: (z) => z.slice(), coarse: norm, fine: norm };
}

export function diagonalOperator(pattern: SparseMatrix, entries: Vector): Operator {
  const values = new Float64Array(pattern.values.length);
  for (let i = 0; i < entries.length; i++) values[positionOf(pattern, i, i)] = entries[i];
  return operatorOf(withValues(pattern, values));
}

/** The inner product of an operator X, given a proof that diag(entries) ⪯ lumping · X. */
export function innerProductOf(
  { operator: x, solve, solveMany }: Yardstick,
  entries: Vector,
  lumping: number,
): InnerProduct {
  // Hence X⁻¹ ⪯ lumping · diag(entries)⁻¹.
  const weights = entries.map((entry) => Math.sqrt(lumping / entry));
  const inverses = weights.map((weight) => 1 / weight);
  return {
    size: entries.length,
    apply: (v) => apply(x, v),
    solve,
    solveMany,
    coarse: (z) => weighedNorm(weights, z),
    fine: (v) => weighedNorm(inverses, v),
  };
}

export function weighedNorm(weights: Vector, x: Vector): number {
  let sum = 0;
  for (let i = 0; i < x.length; i++) {
    const entry = x[i] * weights[i];
    sum += entry * entry;
  }
  return Math.sqrt(sum);
}

/** How far the exact x·z may lie from the computed one. */
export function dotError(x: Vector, z: Enclosed): number {
  const { value, error } = z;
  const rounding = gamma(dotRoundings(x.length));
  let total = 0;
  for (let i = 0; i < x.length; i++) total += Math.abs(x[i]) * (error[i] + rounding * Math.abs(value[i]));
  return total;
}

/** Bounds |x·z|. */
export function dotAbove(x: Vector, z: Enclosed): number {
  return Math.abs(dot(x, z.value)) + dotError(x, z);
}

/** Bounds ‖x‖_X. */
export function normAbove(inner: InnerProduct, x: Vector): number {
  return Math.sqrt(dotAbove(x, inner.apply(x)));
}

/** Bounds ‖z‖_X⁻¹ from any w, by ‖z‖²_* = ‖w‖²_X + 2 w·r + ‖r‖²_* with the rest r = z − Xw. */
export function dualNormFrom(
  inner: InnerProduct,
  z: Enclosed,
  w: Vector,
): { bound: number; length: number; rest: Vector } {
  const image = inner.apply(w);
  const rest = enclosedSum(inner.size, [
    [1, z],
    [-1, image],
  ]);
  const energy = dotAbove(w, image);
  const bound = Math.hypot(Math.sqrt(energy + 2 * dotAbove(w, rest)), coarseAbove(inner, rest));
  return { bound, length: Math.sqrt(energy), rest: rest.value };
}

/** Bounds ‖z‖_X⁻¹, with one solve. */
export function dualNormAbove(inner: InnerProduct, z: Enclosed): number {
  return dualNormFrom(inner, z, inner.solve(z.value)).bound;
}

export function coarseAbove(inner: InnerProduct, z: Enclosed): number {
  return inner.coarse(z.value) + inner.coarse(z.error);
}
