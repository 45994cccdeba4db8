import { operatorOf, tidied } from "../affine/operator.js";
import { evaluate } from "../expression/evaluate.js";
import { variablesOf } from "../expression/expression.js";
import { isDear, pricesOf } from "../iterative/cost.js";
import { stepsToSolve } from "../iterative/family.js";
import type { Model } from "../model/model.js";
import { dependsOnTime, isNonlinear, type SiteTerm } from "../model/site-term.js";
import { Pencil, symmetricPattern } from "../sparse/pencil.js";
import { SparseSolver } from "../sparse/solver.js";
import { stiffnessOf } from "../truth/site-values.js";
import { clamp, pointOf, shortestHold } from "./history.js";

/** Nominal seconds. They are counted from sizes and never timed, so that a seed gives the same cases everywhere. */
export interface Effort {
  /** One step under the parameters of the step before. */
  readonly step: number;
  /** What a change of parameters adds: a factorisation, little where multigrid serves, or nothing if no matrix depends on them. */
  readonly change: number;
}

/** How many steps of the truth model may be taken, and at how many of them the parameters may change. */
export interface Budget {
  readonly steps: number;
  readonly changes: number;
}

/** The effort of the truth model, and of a device that takes `operations` beside it. The prices are of one x86-64 core. */
export function effortOf(model: Model, refine: boolean, operations = 0): Effort {
  const { system, nonaffine = [] } = model;
  const terms = [...system.stiffness, ...system.mass];
  const coefficients = nonaffine.filter(({ stiffness }) => stiffness.length > 0);
  const pattern = symmetricPattern([
    ...terms.map(({ matrix }) => matrix),
    ...nonaffine.map((term) => stiffnessOf(term, new Float64Array(term.sites))),
  ]);
  const solver = new SparseSolver(pattern);
  const { entries, multiplyAdds } = solver.cost;
  const stored = terms.reduce((sum, { matrix }) => sum + matrix.values.length, 0);
  const pass = 1e-9 * (7 * stored + 2 * entries + 15 * system.size * (terms.length + system.load.length));
  const factorisation = 1e-9 * (0.8 * multiplyAdds + 25 * entries + 250 * pattern.values.length);
  const atSites = nonaffine.reduce((sum, term) => sum + sitesEffort(term), 0);
  if (isNonlinear(model) || coefficients.some((term) => dependsOnTime(model, term))) {
    // A transient step takes a few residuals and one factor, or more residuals and an old factor.
    const residual = pass + atSites;
    const solve = model.time
      ? 3 * residual + Math.min(0.3 * factorisation, 8 * residual)
      : 8 * residual + 3 * factorisation;
    return {
      step: solve + 4e-9 * operations,
      change: model.time && 0.3 * factorisation > 8 * residual ? factorisation : 0,
    };
  }
  const moves = coefficients.length > 0 || terms.some(({ times }) => variablesOf(times).length > 0);
  const besides = 2 * atSites + 4e-9 * operations;
  if (moves && coefficients.length === 0 && !model.complex && isDear(solver)) {
    const { iteration, substitution } = pricesOf(solver);
    const step = (refine ? 2 : 1) * (pass - 2 * substitution + iteration * stepsAtCentre(model, solver));
    if (step * (model.time ? shortestHold : 1) < factorisation) return { step: step + besides, change: 4 * iteration };
  }
  return { step: (refine ? 2.5 : 1) * pass + besides, change: moves ? factorisation : 0 };
}

/** The steps of multigrid for one solve of the truth model, in the middle of the parameters' box. */
function stepsAtCentre({ system, parameters, time }: Model, solver: SparseSolver): number {
  const centre = parameters.map((parameter) => pointOf(parameter, 0.5));
  const terms = [...system.stiffness, ...system.mass];
  const weights = terms.map(
    ({ times }, q) => evaluate(times, centre) / (q < system.stiffness.length ? 1 : (time?.step ?? Infinity)),
  );
  const matrix = new Pencil(terms.map(({ matrix }) => matrix)).combine(weights);
  return stepsToSolve(solver, tidied(operatorOf(matrix)));
}

function sitesEffort({ sites, loads, stiffness }: SiteTerm): number {
  const matrices = [
    ...loads.map(({ matrix }) => matrix),
    ...stiffness.flatMap(({ operand, weights }) => [operand.matrix, weights]),
  ];
  return 1e-9 * matrices.reduce((sum, { values }) => sum + 4 * values.length, 40 * sites);
}

/** The nominal seconds that one verification may take. */
export function allowanceOf({ system, complex }: Model): number {
  return clamp(system.size / 600, complex ? 24 : 8, 80);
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
