import type { Program } from "../../runtime/program.js";
import { overruns } from "../program/budget.js";
import { type Cost, programCost } from "../program/cost.js";
import { type Target, targets } from "../program/target.js";

export interface TargetCost extends Cost {
  readonly target: Target;
  /** Within the target's default budget. */
  readonly fits: boolean;
  /** The file has another precision. The figures are then those of its program with reals of the target's size. */
  readonly isProjected: boolean;
}

/** What a program would take on every target. */
export function targetCosts(program: Program): TargetCost[] {
  return Object.values(targets).map((target) => {
    const precision = target.precision.name;
    const cost = programCost({ ...program, precision }, target);
    const fits = overruns(cost, target).length === 0;
    return { ...cost, target, fits, isProjected: precision !== program.precision };
  });
}
