import { apply, combine } from "../../affine/operator.js";
import { operatorAt, type Split } from "../../affine/split.js";
import { type Columns, product, type Vector } from "../../dense/vector.js";
import { solverCost, type Task } from "../../jobs/task.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import { factorOf } from "../../reduction/dual-path.js";
import type { SparseSolver } from "../../sparse/solver.js";
import { type Dynamics, integrator, type Schedule } from "./simulate.js";

/** What a run of the truth model needs of the analysis. */
export interface TransientTruth {
  readonly solver: SparseSolver;
  readonly stiffness: Split;
  readonly mass: Split;
  readonly loads: Columns;
  readonly uniform: Vector;
}

export interface TruthRun {
  readonly schedule: Schedule;
  /** The legs of the cycle whose points are wanted, ascending. */
  readonly kept: readonly number[];
}

/** A run keeps its factors for later legs while they take less than this. */
const factorMemory = 2 ** 30;

export function transientTruth({ system, coercivity, decay, ports }: TransientAnalysis): TransientTruth {
  return {
    solver: system.solver,
    stiffness: coercivity.stiffness,
    mass: decay.mass,
    loads: ports.loads.map(({ vector }) => vector.value),
    uniform: ports.uniform.vector,
  };
}

export function truthDynamics({ solver, stiffness, mass, loads, uniform }: TransientTruth): Dynamics {
  return {
    uniform,
    load: (strengths) => product(loads, strengths, uniform.length),
    mass: (setting) => {
      const operator = operatorAt(mass, setting.mass);
      return (x) => apply(operator, x).value;
    },
    inverse: (setting, shift) => {
      const operator = combine([
        [shift, operatorAt(mass, setting.mass)],
        [1, operatorAt(stiffness, setting.stiffness)],
      ]);
      const factor = factorOf(solver, operator);
      return (b) => factor.solve(b);
    },
  };
}

function factorsKept(solver: SparseSolver): number {
  return Math.max(1, Math.floor(factorMemory / solverCost(solver, 0, 0, 0).bytes));
}

/** Some points of the truth model's way through a scenario. */
export const transientSnapshots: Task<TransientTruth, TruthRun, Vector[]> = {
  name: "transient snapshots",
  prepare: (truth) => {
    const integrate = integrator(truthDynamics(truth), factorsKept(truth.solver));
    return ({ schedule, kept }) => {
      const points: Vector[] = [];
      integrate(schedule, ({ point }, k) => {
        if (k === kept[points.length]) points.push(point);
      });
      return points;
    };
  },
  cost: ({ solver, uniform }, { schedule, kept }) => {
    const drives = [...schedule.leadIn, ...schedule.cycle];
    const factors = new Set(drives.map(({ leg }) => `${leg.parameters} ${leg.stride}`)).size;
    const { multiplyAdds, bytes } = solverCost(solver, factors, drives.length, Math.min(factors, factorsKept(solver)));
    return { multiplyAdds, bytes: bytes + 2 * kept.length * uniform.byteLength };
  },
};
