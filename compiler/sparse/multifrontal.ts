import { type Elimination, Front } from "./front.js";
import { inverseOrder } from "./graph.js";
import type { Supernode, Symbolic } from "./symbolic.js";
import { type Triangular, TriangularBuilder, withRoom } from "./triangular.js";

/**
 * A factorisation that failed, and the row at which it did: 0-based, in the matrix's own numbering.
 * For an unknown that appears in no equation, it is the number of that unknown.
 */
export interface Breakdown {
  readonly failedRow: number;
}

export function isBreakdown(result: object): result is Breakdown {
  return "failedRow" in result;
}

/** A[rows, columns] = L D Uᵀ, with L and U unit lower triangular. They are one object if A is symmetric. */
export interface Decomposition {
  readonly lower: Triangular;
  readonly pivots: Float64Array;
  readonly upper: Triangular;
  readonly rows: Int32Array;
  readonly columns: Int32Array;
}

/** What a front leaves to its parent: a Schur complement on the stack, with its delayed rows and columns first. */
interface Contribution {
  readonly offset: number;
  readonly delayedRows: readonly number[];
  readonly delayedColumns: readonly number[];
  readonly boundary: Int32Array;
}

/** In an equilibrated matrix, a pivot this small is probably all rounding. */
const NOISE_PIVOT = 2 ** -46;

/** A dependent row that survived as rounding noise can wipe out a sound row later, and is then the one to name. */
function blamedRow({ pivots, pivotRows, count }: Elimination, failed: number): number {
  const step = pivots.subarray(0, count).findIndex((pivot) => Math.abs(pivot) < NOISE_PIVOT);
  return step < 0 ? failed : pivotRows[step];
}

/** The multifrontal method of Duff and Reid, with the working memory that successive factorisations share. */
export class Multifrontal {
  readonly symbolic: Symbolic;
  private readonly front: Front;
  /** Where each label stands in the current front. */
  private readonly rowPlaces: Int32Array;
  private readonly columnPlaces: Int32Array;
  private readonly childPlaces: Int32Array;
  private stack: Float64Array = new Float64Array(0);
  private top = 0;

  constructor(symbolic: Symbolic) {
    const size = symbolic.order.length;
    this.symbolic = symbolic;
    this.front = new Front(size);
    this.rowPlaces = new Int32Array(size);
    this.columnPlaces = new Int32Array(size);
    this.childPlaces = new Int32Array(size);
  }

  /**
   * Decomposes the matrix with these values on the pattern. A `definite` matrix is taken as symmetric and gets
   * Cholesky's method without square roots; any other gets threshold pivoting.
   */
  decompose(values: Float64Array, definite: boolean): Decomposition | Breakdown {
    const { front } = this;
    const { order, supernodes, factorEntries } = this.symbolic;
    const into: Elimination = {
      lower: definite ? undefined : new TriangularBuilder(factorEntries),
      upper: new TriangularBuilder(factorEntries),
      pivots: new Float64Array(order.length),
      pivotRows: new Int32Array(order.length),
      pivotColumns: new Int32Array(order.length),
      count: 0,
    };
    const waiting: Contribution[] = [];
    this.top = 0;
    for (const supernode of supernodes) {
      const children = waiting.splice(waiting.length - supernode.children.length);
      const count = this.layOut(supernode, children);
      this.addEntries(supernode, values, definite);
      for (const child of children) this.addContribution(child, definite);
      if (children.length > 0) this.top = children[0].offset;
      const failed = definite ? front.eliminateDefinite(count, into) : front.eliminatePivoting(count, into);
      if (failed >= 0) return { failedRow: order[blamedRow(into, failed)] };
      if (supernode.boundary.length > 0) waiting.push(this.pushContribution(supernode, count, definite));
    }
    const upper = into.upper.finish(inverseOrder(into.pivotColumns));
    return {
      lower: into.lower?.finish(inverseOrder(into.pivotRows)) ?? upper,
      pivots: into.pivots,
      upper,
      rows: into.pivotRows.map((label) => order[label]),
      columns: into.pivotColumns.map((label) => order[label]),
    };
  }

  /** Labels the front: own steps, delayed ones, boundary. Returns how many rows are complete and may hold pivots. */
  private layOut({ first, width, boundary }: Supernode, children: readonly Contribution[]): number {
    const { rows, columns } = this.front;
    let size = 0;
    for (; size < width; size++) rows[size] = columns[size] = first + size;
    for (const { delayedRows, delayedColumns } of children) {
      for (let k = 0; k < delayedRows.length; k++, size++) {
        rows[size] = delayedRows[k];
        columns[size] = delayedColumns[k];
      }
    }
    for (let k = 0; k < boundary.length; k++, size++) rows[size] = columns[size] = boundary[k];
    for (let k = 0; k < size; k++) this.rowPlaces[rows[k]] = this.columnPlaces[columns[k]] = k;
    this.front.clear(size);
    return size - boundary.length;
  }

  private addEntries({ first, width }: Supernode, entries: Float64Array, upperOnly: boolean): void {
    const { values, stride } = this.front;
    const { entryStarts, entrySteps, upperPositions, lowerPositions } = this.symbolic;
    for (let i = 0; i < width; i++) {
      for (let p = entryStarts[first + i]; p < entryStarts[first + i + 1]; p++) {
        const j = this.columnPlaces[entrySteps[p]];
        values[i * stride + j] = entries[upperPositions[p]];
        if (!upperOnly) values[j * stride + i] = entries[lowerPositions[p]];
      }
    }
  }

  private addContribution({ offset, delayedRows, delayedColumns, boundary }: Contribution, upperOnly: boolean): void {
    const { stack, rowPlaces, columnPlaces, childPlaces } = this;
    const { values, stride } = this.front;
    const delayed = delayedRows.length;
    const size = delayed + boundary.length;
    for (let j = 0; j < size; j++)
      childPlaces[j] = columnPlaces[j < delayed ? delayedColumns[j] : boundary[j - delayed]];
    for (let i = 0, p = offset; i < size; i++) {
      const row = stride * rowPlaces[i < delayed ? delayedRows[i] : boundary[i - delayed]];
      for (let j = upperOnly ? i : 0; j < size; j++) values[row + childPlaces[j]] += stack[p++];
    }
  }

  private pushContribution({ boundary }: Supernode, complete: number, upperOnly: boolean): Contribution {
    const { values, rows, columns, stride, size, done } = this.front;
    const offset = this.top;
    const stack = withRoom(this.stack, offset + (size - done) ** 2);
    let top = offset;
    for (let i = done; i < size; i++) {
      for (let p = i * stride + (upperOnly ? i : done), end = i * stride + size; p < end; p++) stack[top++] = values[p];
    }
    this.stack = stack;
    this.top = top;
    const delayedRows: number[] = [];
    const delayedColumns: number[] = [];
    for (let k = done; k < complete; k++) {
      delayedRows.push(rows[k]);
      delayedColumns.push(columns[k]);
    }
    return { offset, delayedRows, delayedColumns, boundary };
  }
}
