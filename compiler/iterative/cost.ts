import { type Cost, solverCost } from "../jobs/task.js";
import type { SparseSolver } from "../sparse/solver.js";

/** Nominal seconds on one x86-64 core. They are counted from sizes and never timed, so every machine chooses alike. */
export interface Prices {
  readonly factorisation: number;
  /** One solve with a factor. */
  readonly substitution: number;
  /** One step of a Krylov method, with its multigrid cycle. */
  readonly iteration: number;
}

/** The steps of an iteration from no guess to full accuracy, where multigrid suits the matrix. */
export const usualSteps = 20;

export function pricesOf({ cost, plan: { pattern } }: SparseSolver): Prices {
  return {
    factorisation: 1e-9 * (0.15 * cost.multiplyAdds + 10 * cost.entries),
    substitution: 1e-9 * cost.entries,
    iteration: 1e-9 * (5 * pattern.values.length + 25 * pattern.columns),
  };
}

/** Whether a factorisation takes so long that it is worth some trouble to avoid one. */
export function isDear(solver: SparseSolver): boolean {
  const { factorisation, iteration } = pricesOf(solver);
  return factorisation > 0.15 && factorisation > 30 * iteration;
}

/** What a `FamilySolver` takes for some solves, with as many matrices as there are `factorisations`. */
export function familyCost(solver: SparseSolver, factorisations: number, solves: number, held = 1): Cost {
  if (!isDear(solver)) return solverCost(solver, factorisations, solves, held);
  const { values, columns } = solver.plan.pattern;
  const iterations = 30 * factorisations + 2 * solves;
  return {
    multiplyAdds: iterations * 25 * values.length,
    bytes: 100 * values.length + 8 * Math.min(solves + 20, 120) * columns,
  };
}
