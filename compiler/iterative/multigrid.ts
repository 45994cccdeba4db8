import { addScaled, sum, type Vector } from "../dense/vector.js";
import { positionOf, type SparseMatrix } from "../sparse/matrix.js";
import { Pencil } from "../sparse/pencil.js";
import { type Factor, isBreakdown, SparseSolver } from "../sparse/solver.js";
import { coarsened, type Transfer, transferOf } from "./aggregation.js";
import type { Preconditioned } from "./krylov.js";
import { RowStore, type Rows } from "./row-store.js";

/** A level this small is factored. */
const coarsestSize = 400;

interface Level {
  readonly pencil: Pencil;
  readonly rows: Rows;
  /** The parts of the rows to the left and to the right of the diagonal. */
  readonly lower: Rows;
  readonly upper: Rows;
  readonly load: Vector;
  readonly solution: Vector;
  readonly work: Vector;
}

function levelOf(store: RowStore, pencil: Pencil): Level {
  const { pattern } = pencil;
  const rows = store.rows(pattern);
  const [load, solution, work] = [0, 1, 2].map(() => store.vector(pattern.columns));
  const diagonals = new Int32Array(pattern.columns).map((_, j) => positionOf(pattern, j, j));
  const lower = { ...rows, ends: store.list(diagonals) };
  const upper = { ...rows, starts: store.list(diagonals.map((p) => p + 1)) };
  return { pencil, rows, lower, upper, load, solution, work };
}

/**
 * A multigrid V-cycle for every combination of some terms. The transfers come from one guide and the terms are
 * coarsened once, so new weights cost one sum on each level.
 */
export class Multigrid {
  private readonly store: RowStore;
  private readonly levels: Level[];
  private readonly transfers: { readonly down: Rows; readonly up: Rows }[];
  private coarsest?: SparseSolver;
  private last?: { readonly weights: readonly number[]; readonly system: Preconditioned | undefined };

  /** The guide is symmetric. The terms are transposed: each holds row j in column j. */
  constructor(guide: SparseMatrix, terms: readonly SparseMatrix[]) {
    const pencils = [new Pencil(terms)];
    const transfers: Transfer[] = [];
    for (let matrix = guide, fine = terms; matrix.columns > coarsestSize; ) {
      const transfer = transferOf(matrix);
      const size = transfer.restriction.rows;
      if (size === 0 || size > 0.7 * matrix.columns) break;
      const isFirst = fine[0] === matrix;
      fine = fine.map((term) => coarsened(term, transfer));
      matrix = isFirst ? fine[0] : coarsened(matrix, transfer);
      transfers.push(transfer);
      pencils.push(new Pencil(fine));
    }
    const patterns = pencils.map(({ pattern }) => pattern);
    const matrices = [
      ...patterns,
      ...transfers.flatMap(({ restriction, prolongation }) => [restriction, prolongation]),
    ];
    const store = new RowStore(matrices, sum(patterns.map(({ columns }) => 4 * columns + 2)));
    this.store = store;
    this.levels = pencils.map((pencil) => levelOf(store, pencil));
    this.transfers = transfers.map((one) => ({ down: store.rows(one.prolongation), up: store.rows(one.restriction) }));
  }

  /** It serves until other weights are asked for. Undefined if the matrix does not coarsen, or is singular then. */
  at(weights: readonly number[]): Preconditioned | undefined {
    const { store, levels, transfers } = this;
    if (this.last?.weights.every((weight, q) => weight === weights[q])) return this.last.system;
    if (transfers.length === 0) return undefined;
    for (const { pencil, rows } of levels) pencil.combine(weights, rows.values);
    const bottom = levels[transfers.length];
    this.coarsest ??= new SparseSolver(bottom.pencil.pattern);
    const factor = this.coarsest.factor({ ...bottom.pencil.pattern, values: bottom.rows.values });
    const [{ rows, load, solution }] = levels;
    const through =
      (act: () => void) =>
      (x: Vector, out: Vector): Vector => {
        load.set(x);
        act();
        out.set(solution);
        return out;
      };
    const system = isBreakdown(factor)
      ? undefined
      : {
          times: through(() => store.multiply(rows, load, solution)),
          precondition: through(() => this.cycle(factor, 0)),
        };
    this.last = { weights, system };
    return system;
  }

  /** From the load of a level to its solution. The two sweeps mirror each other, so a symmetric matrix gets a symmetric cycle. */
  private cycle(factor: Factor, depth: number): void {
    const { store, levels, transfers } = this;
    const { rows, lower, upper, load, solution, work } = levels[depth];
    if (depth === transfers.length) {
      factor.solveTransposed(load, solution);
      return;
    }
    const [coarse, { down, up }] = [levels[depth + 1], transfers[depth]];
    store.relax(lower, lower.ends, load, solution.fill(0), 1);
    // After a forward sweep from zero, the upper part alone gives the residual, with its sign reversed.
    store.multiply(down, store.multiply(upper, solution, work), coarse.load);
    this.cycle(factor, depth + 1);
    addScaled(solution, store.multiply(up, coarse.solution, work), -1);
    store.relax(rows, lower.ends, load, solution, -1);
  }
}
