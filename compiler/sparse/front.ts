import { PADDING, PANEL_DEPTH, updateFront, updateLine } from "./kernels.js";
import { type TriangularBuilder, withRoom } from "./triangular.js";

/** A pivot is at least this fraction of the largest entry in its row. */
const PIVOT_THRESHOLD = 0.1;

/** Where a front puts what it eliminates. For a symmetric matrix, `lower` is absent: it would equal `upper`. */
export interface Elimination {
  readonly lower: TriangularBuilder | undefined;
  readonly upper: TriangularBuilder;
  readonly pivots: Float64Array;
  readonly pivotRows: Int32Array;
  readonly pivotColumns: Int32Array;
  count: number;
}

function swap(array: Float64Array | Int32Array, a: number, b: number, count = 1, step = 1): void {
  if (a === b) return;
  for (let offset = 0; offset < count * step; offset += step) {
    const held = array[a + offset];
    array[a + offset] = array[b + offset];
    array[b + offset] = held;
  }
}

/**
 * The dense matrix in which one supernode is eliminated, reused from one to the next. Pivots gather in two panels,
 * and reach the rest of the front a panel at a time.
 */
export class Front {
  /** By rows. A symmetric front keeps its upper triangle only. */
  values: Float64Array = new Float64Array(0);
  /** The label of each row and column: its step in the symbolic order. */
  readonly rows: Int32Array;
  readonly columns: Int32Array;
  size = 0;
  stride = 0;
  /** The rows and columns eliminated so far, which stand first. */
  done = 0;
  /** The columns under the pending pivots, and their rows divided by the pivot. */
  private left: Float64Array = new Float64Array(0);
  private right: Float64Array = new Float64Array(0);
  private pending = 0;

  constructor(unknowns: number) {
    this.rows = new Int32Array(unknowns);
    this.columns = new Int32Array(unknowns);
  }

  clear(size: number): void {
    const stride = size + PADDING;
    this.size = size;
    this.stride = stride;
    this.done = 0;
    this.pending = 0;
    this.values = withRoom(this.values, stride * stride).fill(0, 0, stride * stride);
    this.left = withRoom(this.left, PANEL_DEPTH * stride);
    this.right = withRoom(this.right, PANEL_DEPTH * stride);
  }

  /** Eliminates the first `count` rows in order. Returns the label of a row whose pivot is not positive, or −1. */
  eliminateDefinite(count: number, into: Elimination): number {
    const { left, right, stride, size } = this;
    while (this.done < count) {
      const line = this.pending * stride;
      this.loadRow(this.done);
      if (!(right[line + this.done] > 0)) return this.rows[this.done];
      for (let p = line + this.done; p < line + size; p++) left[p] = right[p];
      this.acceptPivot(into);
    }
    this.flush(into);
    return -1;
  }

  /**
   * Eliminates as many of the first `count` rows and columns as have a stable pivot among them, and leaves the others
   * to the parent front. Returns the label of a row that has vanished or overflowed, or −1.
   */
  eliminatePivoting(count: number, into: Elimination): number {
    const { values, left, right, stride, size } = this;
    for (let row = 0, refusals = 0; refusals < count - this.done; row = row + 1 < count ? row + 1 : this.done) {
      const { done, pending } = this;
      const line = pending * stride;
      this.loadRow(row);
      let largest = 0;
      for (let p = line + done; p < line + size; p++) largest = Math.max(largest, Math.abs(right[p]));
      if (!(largest > 0 && largest < Infinity)) return this.rows[row];
      const isStable = (j: number): boolean => Math.abs(right[line + j]) / largest >= PIVOT_THRESHOLD;
      let column = row;
      if (!isStable(column)) {
        for (let j = done; j < count; j++) if (Math.abs(right[line + j]) > Math.abs(right[line + column])) column = j;
      }
      if (!isStable(column)) {
        refusals++;
        continue;
      }
      refusals = 0;
      // Moving the row's own column along keeps the diagonal entries of the other rows on the diagonal.
      this.swapColumns(row, column);
      this.swapColumns(done, row);
      this.swapRows(done, row);
      for (let i = done; i < size; i++) left[line + i] = values[i * stride + done];
      updateLine(left, right, done, stride, pending, done, size);
      this.acceptPivot(into);
    }
    this.flush(into);
    return -1;
  }

  /** Puts a row, with the pending pivots applied, in the next line of the right panel. */
  private loadRow(row: number): void {
    const { values, right, stride, size, done, pending } = this;
    for (let j = done; j < size; j++) right[pending * stride + j] = values[row * stride + j];
    if (pending > 0) updateLine(right, this.left, row, stride, pending, done, size);
  }

  private swapRows(a: number, b: number): void {
    const { stride, done } = this;
    swap(this.rows, a, b);
    swap(this.values, a * stride + done, b * stride + done, this.size - done);
    swap(this.left, a, b, this.pending, stride);
  }

  private swapColumns(a: number, b: number): void {
    const { stride, done } = this;
    swap(this.columns, a, b);
    swap(this.values, done * stride + a, done * stride + b, this.size - done, stride);
    swap(this.right, a, b, this.pending + 1, stride);
  }

  private acceptPivot(into: Elimination): void {
    const { right, done, size } = this;
    const line = this.pending * this.stride;
    const pivot = right[line + done];
    for (let p = line + done + 1; p < line + size; p++) right[p] /= pivot;
    into.pivots[into.count] = pivot;
    into.pivotRows[into.count] = this.rows[done];
    into.pivotColumns[into.count++] = this.columns[done];
    this.done++;
    if (++this.pending === PANEL_DEPTH) this.flush(into);
  }

  private flush(into: Elimination): void {
    const { left, right, stride, size, done, pending } = this;
    if (pending === 0) return;
    const from = done - pending;
    updateFront(this.values, left, right, stride, pending, done, size, into.lower === undefined);
    into.upper.append(right, stride, pending, this.columns, from, size);
    if (into.lower) {
      for (let k = 0; k < pending; k++) {
        const pivot = into.pivots[into.count - pending + k];
        for (let i = from + k + 1; i < size; i++) left[k * stride + i] /= pivot;
      }
      into.lower.append(left, stride, pending, this.rows, from, size);
    }
    this.pending = 0;
  }
}
