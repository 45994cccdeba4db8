import { times } from "../../affine/operator.js";
import { operatorAt, operatorsOf, type Split } from "../../affine/split.js";
import { type Columns, product, type Vector } from "../../dense/vector.js";
import { familyCost, isDear } from "../../iterative/cost.js";
import { FamilySolver } from "../../iterative/family.js";
import { solverCost, type Task } from "../../jobs/task.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import type { SparseSolver } from "../../sparse/solver.js";
import { blockFactors, type Dynamics, integrator, type Schedule } from "./simulate.js";

/** What a run of the truth model needs of the analysis. */
export interface TransientTruth {
  readonly solver: SparseSolver;
  readonly stiffness: Split;
  readonly mass: Split;
  readonly loads: Columns;
  readonly uniform: Vector;
  /** What an iteration may leave of each step, beside the state. */
  readonly accuracy: number;
}

export interface TruthRun {
  readonly schedule: Schedule;
  /** The legs of the cycle whose points are wanted, ascending. */
  readonly kept: readonly number[];
}

/** A run keeps its factors for later legs while they take less than this. */
const factorMemory = 2 ** 30;

export function transientTruth({ model, system, coercivity, decay, ports }: TransientAnalysis): TransientTruth {
  const shares = model.outputs.map(({ tolerance = Infinity }, o) => tolerance / ports.outputs[o].unit);
  return {
    solver: system.solver,
    stiffness: coercivity.stiffness,
    mass: decay.mass,
    loads: ports.loads.map(({ vector }) => vector.value),
    uniform: ports.uniform.vector,
    accuracy: 0.05 * Math.min(1e-3, ...shares),
  };
}

function truthDynamics({ mass, loads, uniform, accuracy }: TransientTruth, family: FamilySolver): Dynamics {
  const inverseAt = family.run(accuracy);
  return {
    uniform,
    load: (strengths) => product(loads, strengths, uniform.length),
    mass: (setting) => {
      const operator = operatorAt(mass, setting.mass);
      return (x) => times(operator, x);
    },
    inverse: (setting, shift) => {
      const factor = inverseAt(blockFactors(setting, 1, shift));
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
    const { solver, stiffness, mass } = truth;
    const family = new FamilySolver(solver, [stiffness, mass].flatMap(operatorsOf));
    const fresh = (): ReturnType<typeof integrator> => integrator(truthDynamics(truth, family), factorsKept(solver));
    // Factors may serve the next job, but recycled solutions would change its bits.
    const shared = isDear(solver) ? undefined : fresh();
    return ({ schedule, kept }) => {
      const integrate = shared ?? fresh();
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
    const { multiplyAdds, bytes } = familyCost(solver, factors, drives.length, Math.min(factors, factorsKept(solver)));
    return { multiplyAdds, bytes: bytes + 2 * kept.length * uniform.byteLength };
  },
};
