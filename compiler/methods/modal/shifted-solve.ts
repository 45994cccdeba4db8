import { combine, type Operator } from "../../affine/operator.js";
import type { Columns, Vector } from "../../dense/vector.js";
import { familyCost, isDear, pricesOf, usualSteps } from "../../iterative/cost.js";
import { directFactor, FamilySolver } from "../../iterative/family.js";
import { solverCost, type Task } from "../../jobs/task.js";
import type { TransientAnalysis } from "../../reduction/analysis.js";
import type { Factor, SparseSolver } from "../../sparse/solver.js";

/** What the solves of a rational Krylov space need of the analysis. */
export interface ShiftedTruth {
  readonly solver: SparseSolver;
  readonly stiffness: Operator;
  readonly mass: Operator;
  readonly shifts: readonly number[];
  /** Whether a factor is kept for each shift. Otherwise each solve iterates by itself. */
  readonly keepsFactors: boolean;
}

export interface ShiftedSolve {
  readonly shift: number;
  readonly sources: Columns;
}

/** Shifts this far apart let each sweep gain two or three digits. */
const shiftRatio = 4;
const usualSweeps = 3;
const factorMemory = 2 ** 31;

export function shiftedTruth({ system, coercivity, decay }: TransientAnalysis, drives: number): ShiftedTruth {
  const { solver } = system;
  const shifts: number[] = [];
  const fastest = Math.max(2, decay.ringing?.fastest ?? 0);
  for (let shift = fastest; shift * shiftRatio > Math.min(1, decay.rate); shift /= shiftRatio) shifts.push(shift);
  const { factorisation, substitution, iteration } = pricesOf(solver);
  const pays = factorisation < usualSweeps * drives * (usualSteps * iteration - substitution);
  const fits = solverCost(solver, 0, 0, shifts.length).bytes <= factorMemory;
  const keepsFactors = !isDear(solver) || (pays && fits);
  return { solver, stiffness: coercivity.stiffness.base, mass: decay.mass.base, shifts, keepsFactors };
}

/** The jobs for one shift. A factor serves all sources, and an iteration only one. */
export function solvesAt({ keepsFactors }: ShiftedTruth, shift: number, sources: Columns): ShiftedSolve[] {
  return (keepsFactors ? [sources] : sources.map((source) => [source])).map((some) => ({ shift, sources: some }));
}

function inverses({ solver, stiffness, mass, keepsFactors }: ShiftedTruth): (shift: number) => Factor {
  const family = new FamilySolver(solver, [stiffness, mass]);
  if (!keepsFactors) return (shift) => family.at([1, shift]);
  const factors = new Map<number, Factor>();
  const terms = (shift: number): [number, Operator][] => [
    [1, stiffness],
    [shift, mass],
  ];
  return (shift) => {
    const factor = factors.get(shift) ?? directFactor(solver, combine(terms(shift)));
    factors.set(shift, factor);
    return factor;
  };
}

/** Each sweep comes back to every shift, in batches of its own. */
const kept = new WeakMap<ShiftedTruth, (shift: number) => Factor>();

/** (A + shift · M)⁻¹ times each source. */
export const shiftedSolve: Task<ShiftedTruth, ShiftedSolve, Vector[]> = {
  name: "shifted solve",
  prepare: (truth) => {
    const inverseAt = kept.get(truth) ?? inverses(truth);
    kept.set(truth, inverseAt);
    return ({ shift, sources }) => inverseAt(shift).solveMany(sources);
  },
  cost: ({ solver, shifts, keepsFactors }, { sources }) =>
    keepsFactors ? solverCost(solver, 1, sources.length, shifts.length) : familyCost(solver, 1, sources.length),
};
