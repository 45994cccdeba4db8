import { variablesOf } from "../expression/expression.js";
import type { Model } from "../model/model.js";
import { symmetricPattern } from "../sparse/pencil.js";
import { SparseSolver } from "../sparse/solver.js";
import { clamp } from "./history.js";

/** Nominal seconds. They are counted from sizes and never timed, so that a seed gives the same cases everywhere. */
export interface Effort {
  /** One step under the parameters of the step before. */
  readonly step: number;
  /** What a change of parameters adds: a factorisation, or nothing if no matrix depends on them. */
  readonly change: number;
}

/** How many steps of the truth model may be taken, and at how many of them the parameters may change. */
export interface Budget {
  readonly steps: number;
  readonly changes: number;
}

/** The effort of the truth model, and of a device that takes `operations` beside it. The prices are of one x86-64 core. */
export function effortOf({ system }: Model, refine: boolean, operations = 0): Effort {
  const terms = [...system.stiffness, ...system.mass];
  const pattern = symmetricPattern(terms.map(({ matrix }) => matrix));
  const { entries, multiplyAdds } = new SparseSolver(pattern).cost;
  const stored = terms.reduce((sum, { matrix }) => sum + matrix.values.length, 0);
  const pass = 1e-9 * (7 * stored + 2 * entries + 15 * system.size * (terms.length + system.load.length));
  const factorisation = 1e-9 * (0.8 * multiplyAdds + 25 * entries + 250 * pattern.values.length);
  return {
    step: (refine ? 2.5 : 1) * pass + 4e-9 * operations,
    change: terms.some(({ times }) => variablesOf(times).length > 0) ? factorisation : 0,
  };
}

/** The nominal seconds that one verification may take. */
export function allowanceOf({ system }: Model): number {
  return clamp(system.size / 600, 8, 80);
}

/** What fits into `seconds`, but at most `mostSteps`. In a steady model every step may be a change. */
export function budgetOf({ time }: Model, effort: Effort, seconds: number, mostSteps: number): Budget {
  if (time === undefined) {
    const steps = Math.min(mostSteps, Math.ceil(seconds / (effort.step + effort.change)));
    return { steps, changes: steps };
  }
  const steps = Math.min(mostSteps, Math.ceil(((effort.change > 0 ? 0.6 : 1) * seconds) / effort.step));
  const left = Math.max(0.4 * seconds, seconds - steps * effort.step);
  return { steps, changes: Math.min(steps, Math.ceil(left / effort.change)) };
}

export function scaled({ steps, changes }: Budget, factor: number): Budget {
  return { steps: Math.ceil(factor * steps), changes: Math.ceil(factor * changes) };
}
