import type { SparseMatrix } from "../sparse/matrix.js";
import type { SparseSolver } from "../sparse/solver.js";

/** Nominal seconds on one x86-64 core. They are counted from sizes and never timed, so every machine chooses alike. */
export function factorSeconds({ cost }: SparseSolver): number {
  return 1e-9 * (0.2 * cost.multiplyAdds + 10 * cost.entries);
}

/** One step of a Krylov method, with its multigrid cycle. */
export function iterationSeconds({ values, columns }: SparseMatrix): number {
  return 1e-9 * (4 * values.length + 25 * columns);
}

/** Whether a factorisation takes so long that it is worth some trouble to avoid one. */
export function isDear(solver: SparseSolver): boolean {
  return factorSeconds(solver) > 0.15;
}
