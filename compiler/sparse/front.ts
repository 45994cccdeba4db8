import { PADDING, PRODUCT_SCRATCH } from "../dense/product-kernel.js";
import type { Workspace } from "../dense/workspace.js";
import { type FrontKernels, frontWorkspace, PANEL_DEPTH } from "./kernels.js";
import { PAGE_ROOM, type PageWriter } from "./pages.js";

/** The search for pivots goes line by line, which costs the more the deeper the panel is. */
const PIVOTING_DEPTH = 24;

/** A pivot is at least this fraction of the largest entry in its row. */
const PIVOT_THRESHOLD = 0.1;

/** Where a front puts what it eliminates. For a symmetric matrix, `lower` is absent: it would equal `upper`. */
export interface Elimination {
  readonly lower: PageWriter | undefined;
  readonly upper: PageWriter;
  readonly pivots: Float64Array;
  readonly pivotRows: Int32Array;
  readonly pivotColumns: Int32Array;
  /** Whether a symmetric matrix may have negative pivots. */
  readonly isSigned: boolean;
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

/** An odd number of tiles, so that the rows fall in different sets of the cache. */
const strideFor = (size: number): number => ((size + PADDING + 3) & ~3) | 4;

/** The addresses of the parts of a workspace for fronts of up to `capacity` rows. The stack takes all that is left. */
export function frontLayout(capacity: number) {
  const line = 8 * strideFor(capacity);
  const pages = PRODUCT_SCRATCH;
  const places = pages + 2 * PAGE_ROOM;
  const left = places + line;
  const right = left + PIVOTING_DEPTH * line;
  const values = right + PANEL_DEPTH * line;
  return { pages, places, left, right, values, stack: values + capacity * line };
}

/**
 * The dense matrix in which one supernode is eliminated, reused from one to the next. Pivots gather in two panels,
 * and reach the rest of the front a panel at a time.
 */
export class Front {
  readonly capacity: number;
  readonly workspace: Workspace<FrontKernels>;
  readonly layout: ReturnType<typeof frontLayout>;
  /** By rows. A symmetric front keeps its upper triangle only. */
  readonly values: Float64Array;
  /** The label of each row and column: its step in the symbolic order. */
  readonly rows: Int32Array;
  readonly columns: Int32Array;
  size = 0;
  stride = 0;
  /** The rows and columns eliminated so far, which stand first. */
  done = 0;
  /** The columns under the pending pivots, and their rows divided by the pivot. */
  private readonly left: Float64Array;
  private readonly right: Float64Array;
  private pending = 0;

  constructor(capacity: number, bytes: number) {
    this.capacity = capacity;
    this.workspace = frontWorkspace(bytes);
    this.layout = frontLayout(capacity);
    this.values = this.workspace.numbers.subarray(this.layout.values / 8);
    this.left = this.workspace.numbers.subarray(this.layout.left / 8);
    this.right = this.workspace.numbers.subarray(this.layout.right / 8);
    this.rows = new Int32Array(capacity);
    this.columns = new Int32Array(capacity);
  }

  clear(size: number, upperOnly: 0 | 1): void {
    this.size = size;
    this.stride = strideFor(size);
    this.done = 0;
    this.pending = 0;
    this.workspace.kernels.clear(this.layout.values, 8 * this.stride, size, upperOnly);
  }

  /** The address of the diagonal entry in row k. */
  diagonalAt(k: number): number {
    return this.layout.values + 8 * k * (this.stride + 1);
  }

  /** Eliminates the first `count` rows in order. Returns the label of a row whose pivot is not allowed, or −1. */
  eliminateDefinite(count: number, into: Elimination): number {
    const { values, stride, size, layout } = this;
    while (this.done < count) {
      const from = this.done;
      const depth = Math.min(PANEL_DEPTH, count - from);
      this.workspace.kernels.eliminatePanel(
        this.diagonalAt(from),
        layout.right + 8 * from,
        8 * stride,
        size - from,
        depth,
      );
      for (let k = from; k < from + depth; k++) {
        const pivot = values[k * (stride + 1)];
        if (!(pivot > 0 || (into.isSigned && pivot < 0))) return this.rows[k];
        this.record(pivot, into);
      }
      // By symmetry, the columns under the pivots are their rows in the front itself.
      this.flush(layout.values + 8 * from * stride, into);
    }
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
      this.applyPending(this.layout.left, this.layout.right, done);
      this.acceptPivot(into);
    }
    this.flush(this.layout.left, into);
    return -1;
  }

  /** Puts a row, with the pending pivots applied, in the next line of the right panel. */
  private loadRow(row: number): void {
    const { values, right, stride, size, done, pending } = this;
    for (let j = done; j < size; j++) right[pending * stride + j] = values[row * stride + j];
    this.applyPending(this.layout.right, this.layout.left, row);
  }

  /** Updates the next line of a panel, which holds row or column `line`, with the weights in the other panel. */
  private applyPending(panel: number, other: number, line: number): void {
    const { size, done, pending } = this;
    if (pending === 0) return;
    const step = 8 * this.stride;
    const start = panel + 8 * done;
    this.workspace.kernels.subtractLine(start + pending * step, other + 8 * line, start, step, size - done, pending);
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
    this.record(pivot, into);
    if (this.pending === PIVOTING_DEPTH) this.flush(this.layout.left, into);
  }

  private record(pivot: number, into: Elimination): void {
    into.pivots[into.count] = pivot;
    into.pivotRows[into.count] = this.rows[this.done];
    into.pivotColumns[into.count++] = this.columns[this.done++];
    this.pending++;
  }

  /** Applies the pending pivots, whose columns lie at `leftAt`, to the rest of the front, and writes them out. */
  private flush(leftAt: number, into: Elimination): void {
    const { left, stride, size, done, pending, layout } = this;
    if (pending === 0) return;
    const from = done - pending;
    const step = 8 * stride;
    const rest = size - done;
    const columns = leftAt + 8 * done;
    const rows = layout.right + 8 * done;
    const { subtractProduct } = this.workspace.kernels;
    subtractProduct(this.diagonalAt(done), step, columns, step, 8, rows, step, rest, rest, pending, into.lower ? 0 : 1);
    into.upper.append(layout.right, step, pending, this.columns, from, size);
    if (into.lower) {
      for (let k = 0; k < pending; k++) {
        const pivot = into.pivots[into.count - pending + k];
        for (let i = from + k + 1; i < size; i++) left[k * stride + i] /= pivot;
      }
      into.lower.append(layout.left, step, pending, this.rows, from, size);
    }
    this.pending = 0;
  }
}
