import { affineSystem } from "../affine/system.js";
import type { Vector } from "../dense/vector.js";
import { variablesOf } from "../expression/expression.js";
import { InputError } from "../input-error.js";
import { float64 } from "../program/precision.js";
import { analyse } from "../reduction/analysis.js";
import { seededRandom } from "../verify/random.js";
import { constantsOf } from "./constants.js";
import { Equations } from "./equations.js";
import { byDifferences, gaussNewton, type Solution } from "./full-order.js";
import { globalGreedy } from "./global-greedy.js";
import type { Goal } from "./goal.js";
import { longestTrajectory, type Marched, march, type Tally } from "./march.js";
import { type Evaluation, type Problem, valuesAt } from "./problem.js";
import { ReducedBasis } from "./reduced-basis.js";
import { truthSpace } from "./space.js";
import { trustRegion } from "./trust-region.js";

export const fitMethods = ["trust-region", "greedy", "full-order"] as const;
export type FitMethod = (typeof fitMethods)[number];

export interface Search extends Solution {
  readonly method: FitMethod;
  readonly basisSize?: number;
  /** How it went, for the user to read. */
  readonly notes: readonly string[];
}

export interface SearchSettings {
  readonly method?: FitMethod;
  /** In the unit box. */
  readonly start: Vector;
  readonly goal: Goal;
  readonly tally: Tally;
  readonly report: (message: string) => void;
}

/** Below this many unknowns, a basis costs more than it saves. */
const reducibleSize = 500;
/** A model is searched from several starts if its size times its steps times its unknowns is below this. */
const cheapWork = 3e6;
const mostStarts = 8;
const greedy = { pointsPerUnknown: 15, costTolerance: 1e-2, gradientTolerance: 0.1, passes: 30 };

/** Why the bounds do not cover this problem, if that shows without a proof. */
function obstacleOf({ model, rows }: Problem): string | undefined {
  const { system, time, parameters } = model;
  if (model.nonaffine) return "it is nonlinear, or its terms do not separate from its parameters or from time";
  if (time?.scheme === "crank-nicolson" || time?.integrator) return "the bounds cover backward Euler only";
  const moving = system.mass.flatMap(({ times }) => variablesOf(times)).find((p) => !parameters[p].fixed);
  if (moving !== undefined) return `its mass changes with "${parameters[moving].name}" during the log`;
  if (system.size < 4) return `it has only ${system.size} unknown${system.size === 1 ? "" : "s"}`;
  return (rows.length + 1) * system.size > longestTrajectory
    ? "its states over this log are too many to keep"
    : undefined;
}

/** The equations with their proven constants, or why there are none. */
export async function certify(problem: Problem): Promise<ConstructorParameters<typeof ReducedBasis> | string> {
  const obstacle = obstacleOf(problem);
  if (obstacle !== undefined) return obstacle;
  try {
    const analysis = await analyse(problem.model, float64);
    const equations = new Equations(problem, analysis.system);
    return [equations, constantsOf(equations, analysis)];
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return `its stability is not proven over the ranges (${error.message.replace(/\. .*|\.$/s, "")})`;
  }
}

export function truthOf(equations: Equations, tally: Tally): (values: Vector) => Marched {
  const space = truthSpace(equations);
  return (values) => march(equations, space, values, tally);
}

function randomPoints({ unknowns }: Problem, count: number): Vector[] {
  const random = seededRandom(1);
  return Array.from({ length: count }, () => Float64Array.from(unknowns, random));
}

/** A cheap model is searched from further starts, until the lowest cost has been found twice. */
function atFullOrder(problem: Problem, { start, goal, tally, report }: SearchSettings, notes: string[]): Search {
  const { model, rows, unknowns } = problem;
  const evaluate: (values: Vector) => Evaluation =
    model.nonaffine || model.time?.integrator
      ? byDifferences(problem, tally)
      : truthOf(new Equations(problem, affineSystem(model, float64)), tally);
  const work = (model.system.size + 20) * rows.length * unknowns.length * (model.nonaffine ? 20 : 1);
  const found: Solution[] = [];
  const isLevel = ({ evaluation }: Solution, { cost }: Evaluation): boolean => evaluation.cost <= cost * 1.001 + 1e-11;
  for (const point of [start, ...randomPoints(problem, mostStarts - 1)]) {
    const solution = gaussNewton(problem, evaluate, goal, point, work > cheapWork ? report : undefined);
    if (solution === undefined) continue;
    // Among equals the first stays, which is the nearest to what the user expects.
    const isBest = found.length === 0 || !isLevel(found[0], solution.evaluation);
    found.splice(
      isBest || (!found[0].converged && isLevel(solution, found[0].evaluation)) ? 0 : found.length,
      0,
      solution,
    );
    if (work > cheapWork || found.filter((one) => isLevel(one, found[0].evaluation)).length > 1) break;
  }
  if (found.length === 0) {
    const cure = "Check its boundaries and its ranges, or name values where it has one with --start.";
    throw new InputError(
      `the model has no finite solution on this log at any values that were tried. ${cure}`,
      model.place,
    );
  }
  if (!found.every((one) => isLevel(one, found[0].evaluation))) {
    notes.push(`The cost has several local minima. This is the lowest that ${found.length} starts found.`);
  }
  return { ...found[0], method: "full-order", notes };
}

/** Finds a local minimum by the method asked for, or at full order where that does not apply. */
export async function search(problem: Problem, settings: SearchSettings): Promise<Search> {
  const { method, start, goal, tally, report } = settings;
  const { size } = problem.model.system;
  if (method === "full-order") return atFullOrder(problem, settings, []);
  const isSmall = method === undefined && size < reducibleSize && !problem.model.nonaffine;
  const proven = isSmall ? `${size} unknown${size === 1 ? " is" : "s are"} too few to reduce` : await certify(problem);
  if (typeof proven === "string")
    return atFullOrder(problem, settings, [`The model is fitted at full order: ${proven}.`]);

  const basis = new ReducedBasis(...proven);
  const truthAt = truthOf(basis.equations, tally);
  if (method === "greedy") {
    report("training a basis for the whole of the ranges");
    const training = [start, ...randomPoints(problem, greedy.pointsPerUnknown * start.length)].map((point) =>
      valuesAt(problem, point),
    );
    globalGreedy(basis, truthAt, goal, training, greedy);
  }
  const { point, truth, converged } = trustRegion(basis, truthAt, goal, start, report);
  const done = { method: method ?? "trust-region", basisSize: basis.size };
  if (converged) return { ...done, evaluation: truth ?? truthAt(valuesAt(problem, point)), converged, notes: [] };
  const note = `A basis of ${basis.size} vectors could not end the search, so its last steps were taken at full order.`;
  return { ...atFullOrder(problem, { ...settings, start: point }, [note]), ...done };
}
