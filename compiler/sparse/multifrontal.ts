import type { Elimination, Front } from "./front.js";
import { checkRoom, frontFor, type Room, roomFor } from "./memory.js";
import { PAGE_ROOM, type PageSink, PageWriter } from "./pages.js";
import { boundarySize, type Symbolic, widthOf } from "./symbolic.js";
import { absoluteRowSums, Triangular } from "./triangular.js";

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

/**
 * A[rows, columns] = L D Uᵀ, with L and U unit lower triangular. They are one object if A is symmetric.
 * Rows and columns go by their labels, which are their steps in the symbolic order.
 */
export interface Decomposition {
  readonly lower: Triangular;
  readonly pivots: Float64Array;
  readonly upper: Triangular;
  readonly rows: Int32Array;
  readonly columns: Int32Array;
}

/** What a front leaves to its parent: a Schur complement on the stack, with its delayed rows and columns first. */
interface Contribution {
  readonly address: number;
  readonly delayedRows: readonly number[];
  readonly delayedColumns: readonly number[];
  readonly supernode: number;
}

/** In an equilibrated matrix, a pivot this small is probably all rounding. */
const NOISE_PIVOT = 2 ** -46;

/** A dependent row that survived as rounding noise can wipe out a sound row later, and is then the one to name. */
function blamedRow({ pivots, pivotRows, count }: Elimination, failed: number): number {
  const step = pivots.subarray(0, count).findIndex((pivot) => Math.abs(pivot) < NOISE_PIVOT);
  return step < 0 ? failed : pivotRows[step];
}

const NONE: readonly number[] = [];

/** The multifrontal method of Duff and Reid. */
export class Multifrontal {
  readonly symbolic: Symbolic;
  /** Where each label stands in the current front. */
  private readonly rowPlaces: Int32Array;
  private readonly columnPlaces: Int32Array;
  readonly definiteRoom: Room;
  private pivotingRoom: Room;

  constructor(symbolic: Symbolic) {
    this.symbolic = symbolic;
    this.rowPlaces = new Int32Array(symbolic.order.length);
    this.columnPlaces = new Int32Array(symbolic.order.length);
    this.definiteRoom = roomFor(symbolic, true);
    this.pivotingRoom = roomFor(symbolic, false);
  }

  /**
   * Decomposes the matrix with these values on the pattern. A `definite` matrix is taken as symmetric and gets
   * Cholesky's method without square roots; any other gets threshold pivoting.
   */
  decompose(values: Float64Array, definite: boolean): Decomposition | Breakdown {
    const pivots = new Float64Array(this.symbolic.order.length);
    for (;;) {
      const room = definite ? this.definiteRoom : this.pivotingRoom;
      checkRoom(this.symbolic, room, definite ? 1 : 2);
      const upper = new Triangular();
      const lower = definite ? upper : new Triangular();
      const result = this.run(values, room, pivots, upper.add, definite ? undefined : lower.add);
      if (result === undefined) {
        // Delayed pivots have made the fronts larger than the pattern foretold.
        const rows = Math.min(pivots.length, Math.ceil(1.4 * room.rows));
        this.pivotingRoom = { rows, stackEntries: 2 * room.stackEntries };
      } else {
        return isBreakdown(result)
          ? result
          : { lower, pivots, upper, rows: result.pivotRows, columns: result.pivotColumns };
      }
    }
  }

  /**
   * Cholesky's method without keeping the factor: the pivots D and the row sums of |L| |D| |Lᵀ|, if all goes well.
   * If `isSigned`, it goes on past a negative pivot.
   */
  measure(values: Float64Array, isSigned = false): { pivots: Float64Array; rowSums: Float64Array } | undefined {
    checkRoom(this.symbolic, this.definiteRoom, 0);
    const pivots = new Float64Array(this.symbolic.order.length);
    const { add, sums } = absoluteRowSums(pivots);
    const result = this.run(values, this.definiteRoom, pivots, add, undefined, isSigned);
    return result === undefined || isBreakdown(result) ? undefined : { pivots, rowSums: sums() };
  }

  /** Gives nothing if the room does not suffice. */
  private run(
    values: Float64Array,
    room: Room,
    pivots: Float64Array,
    upper: PageSink,
    lower?: PageSink,
    isSigned = false,
  ): Elimination | Breakdown | undefined {
    const front = frontFor(room);
    const pivotRows = new Int32Array(pivots.length);
    const into: Elimination = {
      upper: new PageWriter(front.workspace, front.layout.pages, upper),
      lower: lower && new PageWriter(front.workspace, front.layout.pages + PAGE_ROOM, lower),
      pivots,
      pivotRows,
      pivotColumns: lower ? new Int32Array(pivots.length) : pivotRows,
      isSigned,
      count: 0,
    };
    const result = this.eliminate(front, values, into);
    into.upper.close();
    into.lower?.close();
    return result;
  }

  private eliminate(front: Front, values: Float64Array, into: Elimination): Elimination | Breakdown | undefined {
    const { order, supernodes } = this.symbolic;
    const upperOnly = into.lower ? 0 : 1;
    const { kernels, bytes } = front.workspace;
    const waiting: Contribution[] = [];
    let height = 0;
    let top = front.layout.stack;
    for (let s = 0; s < supernodes.parents.length; s++) {
      const boundary = boundarySize(supernodes, s);
      let complete = widthOf(supernodes, s);
      let bottom = height;
      while (bottom > 0 && supernodes.parents[waiting[bottom - 1].supernode] === s)
        complete += waiting[--bottom].delayedRows.length;
      if (complete + boundary > front.capacity) return undefined;
      this.layOut(front, s, waiting, bottom, height);
      front.clear(complete + boundary, upperOnly);
      this.addEntries(front, s, values, upperOnly);
      for (let c = bottom; c < height; c++) this.addContribution(front, waiting[c], upperOnly);
      if (bottom < height) top = waiting[bottom].address;
      height = bottom;

      const failed = upperOnly ? front.eliminateDefinite(complete, into) : front.eliminatePivoting(complete, into);
      if (failed >= 0) return { failedRow: order[blamedRow(into, failed)] };
      if (boundary === 0) continue;
      const { done } = front;
      const rest = front.size - done;
      const end = top + (upperOnly ? 4 * rest * (rest + 1) : 8 * rest * rest);
      if (end + 8 > bytes.length) return undefined;
      kernels.pack(top, front.diagonalAt(done), 8 * front.stride, rest, upperOnly);
      const delayedRows = done < complete ? [...front.rows.subarray(done, complete)] : NONE;
      const delayedColumns = done < complete ? [...front.columns.subarray(done, complete)] : NONE;
      waiting[height++] = { address: top, delayedRows, delayedColumns, supernode: s };
      top = end;
    }
    return into;
  }

  /** Labels the front: own steps, those that the children waiting[from … to − 1] have delayed, boundary. */
  private layOut(
    { rows, columns }: Front,
    s: number,
    waiting: readonly Contribution[],
    from: number,
    to: number,
  ): void {
    const { firsts, boundaries, boundaryStarts } = this.symbolic.supernodes;
    const { rowPlaces, columnPlaces } = this;
    let size = 0;
    for (let k = firsts[s]; k < firsts[s + 1]; k++, size++) rows[size] = columns[size] = k;
    for (let c = from; c < to; c++) {
      const { delayedRows, delayedColumns } = waiting[c];
      for (let k = 0; k < delayedRows.length; k++, size++) {
        rows[size] = delayedRows[k];
        columns[size] = delayedColumns[k];
      }
    }
    for (let p = boundaryStarts[s], end = boundaryStarts[s + 1]; p < end; p++, size++)
      rows[size] = columns[size] = boundaries[p];
    for (let k = 0; k < size; k++) rowPlaces[rows[k]] = columnPlaces[columns[k]] = k;
  }

  private addEntries({ values, stride }: Front, s: number, entries: Float64Array, upperOnly: 0 | 1): void {
    const { columnPlaces } = this;
    const { entryStarts, entrySteps, upperPositions, lowerPositions, supernodes } = this.symbolic;
    const first = supernodes.firsts[s];
    for (let i = 0, width = widthOf(supernodes, s); i < width; i++) {
      for (let p = entryStarts[first + i], end = entryStarts[first + i + 1]; p < end; p++) {
        const j = columnPlaces[entrySteps[p]];
        values[i * stride + j] = entries[upperPositions[p]];
        if (!upperOnly) values[j * stride + i] = entries[lowerPositions[p]];
      }
    }
  }

  private addContribution({ workspace, layout, stride }: Front, child: Contribution, upperOnly: 0 | 1): void {
    const { address, delayedRows, delayedColumns, supernode } = child;
    const { supernodes } = this.symbolic;
    const { boundaries } = supernodes;
    const { rowPlaces, columnPlaces } = this;
    const { integers, kernels } = workspace;
    const { places, values } = layout;
    const delayed = delayedRows.length;
    const size = delayed + boundarySize(supernodes, supernode);
    const shift = supernodes.boundaryStarts[supernode] - delayed;
    for (let k = 0, p = places >> 2; k < size; k++, p++) {
      integers[p] = values + 8 * stride * rowPlaces[k < delayed ? delayedRows[k] : boundaries[k + shift]];
      integers[p + size] = 8 * columnPlaces[k < delayed ? delayedColumns[k] : boundaries[k + shift]];
    }
    kernels.extendAdd(address, places, places + 4 * size, size, upperOnly);
  }
}
