import { adjoint, hasNoEntries, type Operator } from "../affine/operator.js";
import type { Columns, Vector } from "../dense/vector.js";
import { margin, powerOfTwoAbove } from "../rounding/offline.js";
import type { SparseMatrix } from "../sparse/matrix.js";
import { SparseSolver } from "../sparse/solver.js";

/** A symmetric matrix of k × k blocks, which are operators on one pattern, and a border of dense columns. */
export interface Blocks {
  /** Row a holds the blocks from column 0 to a. One that is absent is zero. Those on the diagonal are symmetric. */
  readonly lower: readonly (readonly (Operator | undefined)[])[];
  /** The size of the entries in each row of a block. It only guides the scaling. */
  readonly sizes: Vector;
  /** Block row a holds signs[a] times the columns, and the corner is `corner` times the identity. */
  readonly border?: { readonly columns: Columns; readonly signs: readonly number[]; readonly corner: number };
}

/** The matrix, scaled by powers of two, and the row sums of its slack. A block that is all slack takes no entries. */
function assembled({ lower, sizes, border }: Blocks): { matrix: SparseMatrix; radii: Vector } {
  const [size, count, columns] = [sizes.length, lower.length, border?.columns ?? []];
  const total = count * size + columns.length;
  const scales = sizes.map((entry) => 1 / powerOfTwoAbove(Math.sqrt(entry)));
  const grid = lower.map((_, b) =>
    lower.map((row, a) => {
      const block = a >= b ? row[b] : lower[b][a];
      return block && { block: a >= b ? block : adjoint(block), isStored: a === b || !hasNoEntries(block) };
    }),
  );
  const stored = grid.flat().reduce((sum, cell) => sum + (cell?.isStored ? cell.block.matrix.values.length : 0), 0);
  const room = stored + columns.length * (2 * count * size + 1);
  const [columnStarts, rowIndices, values] = [new Int32Array(total + 1), new Int32Array(room), new Float64Array(room)];
  const radii = new Float64Array(total);
  let next = 0;
  const put = (row: number, value: number): void => {
    rowIndices[next] = row;
    values[next++] = value;
  };
  for (const [b, cells] of grid.entries()) {
    for (let j = 0; j < size; j++) {
      for (let a = 0; a < count; a++) {
        const cell = cells[a];
        if (cell === undefined) continue;
        const { matrix, slack } = cell.block;
        for (let p = matrix.columnStarts[j]; p < matrix.columnStarts[j + 1]; p++) {
          const i = matrix.rowIndices[p];
          const scale = scales[i] * scales[j];
          radii[b * size + j] += margin * slack.values[p] * scale;
          if (cell.isStored) put(a * size + i, matrix.values[p] * scale);
        }
      }
      for (let k = 0; border && k < columns.length; k++) {
        put(count * size + k, border.signs[b] * columns[k][j] * scales[j]);
      }
      columnStarts[b * size + j + 1] = next;
    }
  }
  for (let k = 0; border && k < columns.length; k++) {
    for (let a = 0; a < count; a++) {
      for (let i = 0; i < size; i++) put(a * size + i, border.signs[a] * columns[k][i] * scales[i]);
    }
    put(count * size + k, border.corner);
    columnStarts[count * size + k + 1] = next;
  }
  return { matrix: { rows: total, columns: total, columnStarts, rowIndices, values }, radii };
}

/** Proves how many positive eigenvalues block matrices have. It orders a pattern again only when that changes. */
export class Inertia {
  /** Of all its factorisations so far. */
  multiplyAdds = 0;
  private last?: { readonly pattern: SparseMatrix; readonly solver: SparseSolver };

  /** The exact matrix has at least this many. */
  positivesOf(blocks: Blocks): number {
    const { matrix, radii } = assembled(blocks);
    const known = this.last?.pattern.rowIndices;
    const isSame = known?.length === matrix.rowIndices.length && known.every((row, p) => row === matrix.rowIndices[p]);
    if (this.last === undefined || !isSame) this.last = { pattern: matrix, solver: new SparseSolver(matrix) };
    const { pattern, solver } = this.last;
    this.multiplyAdds += solver.cost.multiplyAdds + 100 * matrix.values.length;
    return solver.provenPositives({ ...pattern, values: matrix.values }, radii);
  }
}
