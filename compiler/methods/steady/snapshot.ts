import { operatorsOf, type Split } from "../../affine/split.js";
import { type Columns, product, type Vector } from "../../dense/vector.js";
import { familyCost } from "../../iterative/cost.js";
import { FamilySolver } from "../../iterative/family.js";
import type { Task } from "../../jobs/task.js";
import type { Analysis } from "../../reduction/analysis.js";
import type { SparseSolver } from "../../sparse/solver.js";

/** What a steady truth solve needs of the analysis. */
export interface SteadyTruth {
  readonly solver: SparseSolver;
  readonly stiffness: Split;
  /** The loads, then the outputs. */
  readonly functionals: Columns;
}

export interface SteadySolve {
  readonly coefficients: readonly number[];
  /** On the functionals. */
  readonly weights: Vector;
  readonly transposed: boolean;
}

export function steadyTruth({ system, coercivity, ports }: Analysis): SteadyTruth {
  const functionals = [...ports.loads.map(({ vector }) => vector.value), ...ports.outputs.map(({ vector }) => vector)];
  return { solver: system.solver, stiffness: coercivity.stiffness, functionals };
}

/** The state or a dual of the truth model, at one point of the parameters. */
export const steadySnapshot: Task<SteadyTruth, SteadySolve, Vector> = {
  name: "steady snapshot",
  prepare: ({ solver, stiffness, functionals }) => {
    const family = new FamilySolver(solver, operatorsOf(stiffness));
    return ({ coefficients, weights, transposed }) => {
      const factor = family.at([1, ...coefficients]);
      const b = product(functionals, weights, stiffness.base.matrix.rows);
      return transposed ? factor.solveTransposed(b) : factor.solve(b);
    };
  },
  cost: ({ solver }) => familyCost(solver, 1, 1),
};
