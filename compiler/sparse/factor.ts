import type { Columns, Vector } from "../dense/vector.js";
import { identityOrder } from "./graph.js";
import type { Breakdown, Decomposition } from "./multifrontal.js";
import type { Scaling } from "./scaling.js";
import { Triangular, VECTORS } from "./triangular.js";

/** A factored matrix. With `out`, which may be `b` itself, a solve allocates no vector. */
export interface Factor {
  solve(b: Vector, out?: Vector): Vector;
  solveTransposed(b: Vector, out?: Vector): Vector;
  /** The bits of `solve` for each column, but sooner. */
  solveMany(columns: Columns): Vector[];
  solveManyTransposed(columns: Columns): Vector[];
}

/** A solution this sensitive to the rounding in the factors has about one correct digit. */
const SINGULAR_SENSITIVITY = 2 ** 48;

/**
 * A definite matrix with a diagonal near 1 that magnifies an irregular vector less than this is far from singular:
 * to reach SINGULAR_SENSITIVITY, its null vector would have to be orthogonal to that vector to several digits.
 */
const HARMLESS_GROWTH = 2 ** 20;

/** The right-hand sides that share one pass over the factor. */
const BATCH = 16;

/** The rows or the columns of a factored matrix. */
interface Side {
  readonly triangle: Triangular;
  /** The label of each pivot. */
  readonly labels: Int32Array;
  /** For each label, its place in a vector and its scale. */
  readonly order: Int32Array;
  readonly scales: Vector;
}

function gather(numbers: Vector, at: number, lanes: number, b: Vector, { order, scales }: Side): void {
  for (let k = 0; k < order.length; k++, at += lanes) numbers[at] = b[order[k]] * scales[k];
}

function scatter(numbers: Vector, at: number, lanes: number, out: Vector, { order, scales }: Side): void {
  for (let k = 0; k < order.length; k++, at += lanes) out[order[k]] = numbers[at] * scales[k];
}

/** Divides by the pivots, and moves from the labels of one side to those of the other. */
function divide(numbers: Vector, x: number, y: number, lanes: number, from: Side, pivots: Vector, to: Side): void {
  const [sources, targets] = [from.labels, to.labels];
  for (let k = 0; k < pivots.length; k++) {
    const source = x + lanes * sources[k];
    const target = y + lanes * targets[k];
    const pivot = pivots[k];
    numbers[target] = numbers[source] / pivot;
    if (lanes === 1) continue;
    numbers[target + 1] = numbers[source + 1] / pivot;
    numbers[target + 2] = numbers[source + 2] / pivot;
    numbers[target + 3] = numbers[source + 3] / pivot;
  }
}

/** Solves for one right-hand side, or for several in interleaved groups of four. */
function substitute(from: Side, pivots: Vector, to: Side, columns: Columns, results: Columns): void {
  const size = pivots.length;
  const lanes = columns.length === 1 ? 1 : 4;
  const group = lanes * size;
  const entries = Math.ceil(columns.length / lanes) * group;
  const isSymmetric = from.triangle === to.triangle;
  const space = Triangular.workspaceFor((isSymmetric ? 1 : 2) * entries, [from.triangle, to.triangle]);
  const { numbers, kernels } = space;
  const [x, y] = [VECTORS, isSymmetric ? VECTORS : VECTORS + entries];
  const offsetOf = (j: number): number => (j >> 2) * group + (j & 3);
  const forward = lanes === 1 ? kernels.solveForward : kernels.solveFourForward;
  const backward = lanes === 1 ? kernels.solveBackward : kernels.solveFourBackward;

  if (columns.length % lanes > 0) numbers.fill(0, x + entries - group, x + entries);
  for (let j = 0; j < columns.length; j++) gather(numbers, x + offsetOf(j), lanes, columns[j], from);
  from.triangle.sweep(space, false, (page) => {
    for (let at = x; at < x + entries; at += group) forward(page, 8 * at, 8 * at);
  });
  for (let at = 0; at < entries; at += group) divide(numbers, x + at, y + at, lanes, from, pivots, to);
  to.triangle.sweep(space, true, (page) => {
    for (let at = y; at < y + entries; at += group) backward(page, 8 * at, 8 * at);
  });
  for (let j = 0; j < results.length; j++) scatter(numbers, y + offsetOf(j), lanes, results[j], to);
}

function factorOf(rows: Side, pivots: Vector, columns: Side): Factor {
  const size = pivots.length;
  const checked = (x: Vector): Vector => {
    if (x.length !== size) throw new RangeError(`Expected a vector of ${size} entries, got ${x.length}.`);
    return x;
  };
  const solveOne = (from: Side, to: Side, b: Vector, out: Vector = new Float64Array(size)): Vector => {
    substitute(from, pivots, to, [checked(b)], [checked(out)]);
    return out;
  };
  const solveAll = (from: Side, to: Side, all: Columns): Vector[] => {
    const results = all.map((b) => new Float64Array(checked(b).length));
    for (let j = 0; j < all.length; j += BATCH) {
      substitute(from, pivots, to, all.slice(j, j + BATCH), results.slice(j, j + BATCH));
    }
    return results;
  };
  return {
    solve: (b, out) => solveOne(rows, columns, b, out),
    solveTransposed: (b, out) => solveOne(columns, rows, b, out),
    solveMany: (all) => solveAll(rows, columns, all),
    solveManyTransposed: (all) => solveAll(columns, rows, all),
  };
}

/** Numbers between 1/2 and 3/2 without a pattern. */
function irregular(size: number): Vector {
  const x = new Float64Array(size);
  for (let k = 0, state = 1; k < size; k++) {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    x[k] = 1 + state / 2 ** 32;
  }
  return x;
}

function staysBelow(x: Vector, limit: number): boolean {
  for (let k = 0; k < x.length; k++) if (!(Math.abs(x[k]) < limit)) return false;
  return true;
}

function inOrder(x: Vector, order: Int32Array): Vector {
  const result = new Float64Array(order.length);
  for (let k = 0; k < order.length; k++) result[k] = x[order[k]];
  return result;
}

/**
 * The size of a pivot says little about singularity: rounding leaves a floating body a last pivot that grows with the
 * mesh and with the contrast of its materials. So this solves A x = b for an irregular b, and Aᵀ y = sign x. Rounding
 * changes A by about u |L| |D| |Uᵀ|, and hence ‖x‖₁ by about u |y|ᵀ |L| |D| |Uᵀ| |x|. Where that rivals ‖x‖₁, y is
 * nearly a left null vector, and its largest entry marks a row that depends on the others. Returns its label or −1.
 */
function dependentRow({ lower, pivots, upper, rows, columns }: Decomposition): number {
  const size = pivots.length;
  const order = identityOrder(size);
  const scales = new Float64Array(size).fill(1);
  const x = irregular(size);
  const side = (triangle: Triangular, labels: Int32Array): Side => ({ triangle, labels, order, scales });
  const factor = factorOf(side(lower, rows), pivots, side(upper, columns));
  factor.solve(x, x);
  if (lower === upper && staysBelow(x, HARMLESS_GROWTH)) return -1;
  const y = x.map(Math.sign);
  factor.solveTransposed(y, y);
  const left = lower.absoluteTransposedProduct(y);
  const right = upper.absoluteTransposedProduct(x);
  let change = 0;
  let norm = 0;
  let largest = 0;
  for (let k = 0; k < size; k++) {
    change += left[rows[k]] * Math.abs(pivots[k]) * right[columns[k]];
    norm += Math.abs(x[k]);
    if (Math.abs(y[k]) > Math.abs(y[largest])) largest = k;
  }
  return norm < Infinity && change <= SINGULAR_SENSITIVITY * norm ? -1 : largest;
}

/** The factor of a matrix from the decomposition of its scaled form, unless it is singular to working precision. */
export function checkedFactor(decomposition: Decomposition, order: Int32Array, scaling: Scaling): Factor | Breakdown {
  const label = dependentRow(decomposition);
  return label >= 0 ? { failedRow: order[label] } : uncheckedFactor(decomposition, order, scaling);
}

/** The same however near to singular the matrix is. Its solves may have no correct digit. */
export function uncheckedFactor(decomposition: Decomposition, order: Int32Array, scaling: Scaling): Factor {
  const { lower, pivots, upper, rows, columns } = decomposition;
  const rowSide = { triangle: lower, labels: rows, order, scales: inOrder(scaling.rows, order) };
  if (lower === upper) return factorOf(rowSide, pivots, rowSide);
  return factorOf(rowSide, pivots, {
    triangle: upper,
    labels: columns,
    order,
    scales: inOrder(scaling.columns, order),
  });
}
