import { addScaled, type Vector } from "../dense/vector.js";
import { multiply, multiplyTransposed, positionOf, type SparseMatrix } from "../sparse/matrix.js";
import { Pencil } from "../sparse/pencil.js";
import { type Factor, isBreakdown, SparseSolver } from "../sparse/solver.js";
import { coarsened, type Transfer, transferOf } from "./aggregation.js";
import type { Preconditioned } from "./krylov.js";

/** A level this small is factored. */
const coarsestSize = 400;

/** Every matrix here holds row j in column j, since Gauss-Seidel goes by rows. */
interface Level {
  readonly pencil: Pencil;
  readonly diagonals: Int32Array;
  readonly load: Vector;
  readonly solution: Vector;
  readonly work: Vector;
}

function levelOf(terms: readonly SparseMatrix[]): Level {
  const pencil = new Pencil(terms);
  const { columns } = pencil.pattern;
  const [load, solution, work] = [0, 1, 2].map(() => new Float64Array(columns));
  const diagonals = new Int32Array(columns).map((_, j) => positionOf(pencil.pattern, j, j));
  return { pencil, diagonals, load, solution, work };
}

/** A forward sweep of Gauss-Seidel from zero, and the residual that it leaves. */
function sweepFromZero(rows: SparseMatrix, diagonals: Int32Array, b: Vector, x: Vector, residual: Vector): void {
  const { columnStarts, rowIndices, values } = rows;
  for (let j = 0; j < x.length; j++) {
    let sum = b[j];
    const end = diagonals[j];
    for (let p = columnStarts[j]; p < end; p++) sum -= values[p] * x[rowIndices[p]];
    x[j] = sum / values[end];
  }
  for (let j = 0; j < x.length; j++) {
    let sum = 0;
    for (let p = diagonals[j] + 1, end = columnStarts[j + 1]; p < end; p++) sum -= values[p] * x[rowIndices[p]];
    residual[j] = sum;
  }
}

function sweepBackward(rows: SparseMatrix, diagonals: Int32Array, b: Vector, x: Vector): void {
  const { columnStarts, rowIndices, values } = rows;
  for (let j = x.length - 1; j >= 0; j--) {
    let sum = b[j];
    for (let p = columnStarts[j + 1] - 1, start = columnStarts[j]; p >= start; p--) sum -= values[p] * x[rowIndices[p]];
    x[j] += sum / values[diagonals[j]];
  }
}

/**
 * A multigrid V-cycle for every combination of some terms. The transfers come from one guide and the terms are
 * coarsened once, so new weights cost one sum on each level. It holds the matrices of the last weights alone.
 */
export class Multigrid {
  private readonly levels: Level[];
  private readonly transfers: Transfer[] = [];
  private readonly coarsest: SparseSolver;
  private last?: { readonly weights: readonly number[]; readonly system: Preconditioned | undefined };

  /** The guide is symmetric. The terms are transposed: each holds row j in column j. */
  constructor(guide: SparseMatrix, terms: readonly SparseMatrix[]) {
    this.levels = [levelOf(terms)];
    for (let matrix = guide, fine = terms; matrix.columns > coarsestSize; ) {
      const transfer = transferOf(matrix);
      if (transfer.restriction.rows > 0.7 * matrix.columns) break;
      const isFirst = fine[0] === matrix;
      fine = fine.map((term) => coarsened(term, transfer));
      matrix = isFirst ? fine[0] : coarsened(matrix, transfer);
      this.transfers.push(transfer);
      this.levels.push(levelOf(fine));
    }
    this.coarsest = new SparseSolver(this.levels[this.transfers.length].pencil.pattern);
  }

  /** Undefined if the coarsest matrix is singular. */
  at(weights: readonly number[]): Preconditioned | undefined {
    if (this.last?.weights.every((weight, q) => weight === weights[q])) return this.last.system;
    const matrices = this.levels.map(({ pencil }) => pencil.combine(weights));
    const factor = this.coarsest.factor(matrices[this.transfers.length]);
    const system: Preconditioned | undefined = isBreakdown(factor)
      ? undefined
      : {
          times: (x, out) => multiplyTransposed(matrices[0], x, out),
          precondition: (b, out) => this.cycle(matrices, factor, 0, b, out),
        };
    this.last = { weights, system };
    return system;
  }

  private cycle(matrices: readonly SparseMatrix[], factor: Factor, depth: number, b: Vector, x: Vector): Vector {
    if (depth === this.transfers.length) return factor.solveTransposed(b, x);
    const { diagonals, work } = this.levels[depth];
    const { load, solution } = this.levels[depth + 1];
    const { restriction } = this.transfers[depth];
    sweepFromZero(matrices[depth], diagonals, b, x, work);
    this.cycle(matrices, factor, depth + 1, multiply(restriction, work, load), solution);
    addScaled(x, multiplyTransposed(restriction, solution, work), 1);
    sweepBackward(matrices[depth], diagonals, b, x);
    return x;
  }
}
