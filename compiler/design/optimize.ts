import type { Guarantee } from "../../runtime/metadata.js";
import type { CompileOptions } from "../compile.js";
import { InputError } from "../input-error.js";
import { type Locate, locateByPath } from "../model/key-path.js";
import type { Model } from "../model/model.js";
import { checkFormat } from "../model/shape.js";
import { seededRandom } from "../verify/random.js";
import { compiledEvaluator, type Evaluator, type Point, truthEvaluator } from "./evaluator.js";
import { checkProblem, type Problem } from "./problem.js";
import { readingsOf } from "./rows.js";
import { type DesignProblem, problemFormat } from "./schema.js";
import { fractionsOf, type Outcome, search } from "./search.js";
import { summaryOf } from "./summary.js";
import { obstacleOf } from "./sweep.js";
import { sweepEvaluator } from "./sweep-evaluator.js";

export interface OptimizeOptions extends Pick<CompileOptions, "seed" | "jobs" | "cache" | "onProgress"> {
  /** A column for each reading that changes, with one entry for each step. */
  readonly log?: Readonly<Record<string, ArrayLike<number>>>;
}

/** The objective, or a constraint's margin: how far it is from failing, in its own unit. */
export interface DesignFigure {
  readonly text: string;
  readonly value: number;
  /** The truth model's value lies in here, as far as `guarantee` says. */
  readonly range: readonly [number, number];
  /** A Taylor model's worst case, which is no proof. `found` is the figure itself at `at`, where that model is worst. */
  readonly worstCase?: {
    readonly estimate: number;
    readonly found: number;
    readonly at: Readonly<Record<string, number>>;
  };
}

export interface Optimum {
  /** The varied readings, exactly as they were checked. Without a feasible design, those of least violation. */
  readonly design: Readonly<Record<string, number>>;
  /** Every constraint holds over its whole range, and by the estimate of its worst case. */
  readonly feasible: boolean;
  /** The weakest guarantee among the outputs used. `truth` is a direct solve of the truth model, which counts no rounding. */
  readonly guarantee: Guarantee | "truth";
  /** Whether the search ended at a local optimum, rather than at its limit of steps or in a stall. */
  readonly converged: boolean;
  readonly objective: DesignFigure;
  readonly constraints: readonly (DesignFigure & { readonly holds: boolean })[];
  readonly summary: string;
  /** What the method measured of itself, by name. */
  readonly diagnostics: Readonly<Record<string, number>>;
}

const weakestFirst = ["none", "estimate", "statistical", "conditional", "certified", "truth"] as const;
const compiledStarts = 4;

/** The best design that a local search finds under the constraints. Throws an `InputError` for a faulty problem. */
export function optimize(model: Model, problem: DesignProblem, options: OptimizeOptions = {}): Promise<Optimum> {
  return optimizeAt(model, problem, options, locateByPath);
}

export async function optimizeAt(
  model: Model,
  definition: unknown,
  options: OptimizeOptions,
  locate: Locate,
): Promise<Optimum> {
  const { log, ...compileOptions } = options;
  const { seed = 1, onProgress } = options;
  if (!Number.isSafeInteger(seed)) throw new InputError(`the seed is ${seed}. Give a whole number.`);
  const problem = checkProblem(model, checkFormat(problemFormat, definition, locate), log, locate);
  const evaluator = await evaluatorOf(problem, compileOptions, locate);
  const { starts = problem.settings.method === "compiled" ? compiledStarts : 1 } = problem.settings;
  const random = seededRandom(seed);
  const outcomes = Array.from({ length: starts }, (_, k) => {
    onProgress?.({ stage: "optimize", message: `searching from start ${k + 1} of ${starts}` });
    return (
      search(
        problem,
        evaluator,
        fractionsOf(problem, problem.start).map((x) => (k === 0 ? x : random())),
      ) ?? []
    );
  }).flat();
  if (outcomes.length === 0) {
    throw new InputError(
      'the objective or a constraint has no value at any start. Give a "start" where all have one.',
      locate(),
    );
  }
  const best = outcomes.reduce((a, b) => (isBetter(b, a) ? b : a));
  const result = resultOf(problem, evaluator, best);
  return { ...result, summary: summaryOf(result, starts, model.exact ? "exact solution" : "truth model") };
}

function evaluatorOf(problem: Problem, options: CompileOptions, locate: Locate): Evaluator | Promise<Evaluator> {
  const { model, rows, variables, box, ball, settings } = problem;
  if (settings.method === "compiled") return compiledEvaluator(problem, options);
  for (const message of model.warnings ?? []) options.onProgress?.({ stage: "warning", message });
  const obstacle = obstacleOf(
    model,
    rows,
    [...variables, ...box, ...ball].map(({ index }) => index),
  );
  if (obstacle === undefined) return sweepEvaluator(problem, settings.method === "pod");
  if (settings.method === "truth") return truthEvaluator(problem);
  throw new InputError(
    `adaptive POD cannot reduce this model, as ${obstacle}. Choose another method.`,
    locate("method"),
  );
}

function isBetter(a: Outcome, b: Outcome): boolean {
  if (a.feasible !== b.feasible) return a.feasible;
  if (!a.feasible) return a.solution.violation < b.solution.violation;
  const [breaks, otherBreaks] = [a, b].map(({ verdicts }) =>
    verdicts.slice(1).some(({ worst }) => worst && !(worst.found <= 0)),
  );
  if (breaks !== otherBreaks) return otherBreaks;
  const [mine, theirs] = [a, b].map(({ verdicts: [{ value, worst }] }) => worst?.estimate ?? value);
  return mine < theirs;
}

function resultOf(problem: Problem, evaluator: Evaluator, outcome: Outcome): Omit<Optimum, "summary"> {
  const { goals, settings, variables, box, ball } = problem;
  const { design, verdicts, feasible, solution, steps, moves, first } = outcome;
  const names = readingsOf(problem.model).map(({ name }) => name);
  const named = (point: Point, some: readonly { index: number }[], prefix = ""): Record<string, number> =>
    Object.fromEntries(some.map(({ index }) => [prefix + names[index], point[index]]));
  const [objective, ...margins] = verdicts.map(({ value, range: { low, high }, worst }, i): DesignFigure => {
    const isNegated = i > 0 || settings.maximize !== undefined;
    const signed = (x: number): number => (isNegated ? 0 - x : x);
    return {
      text: goals[i].text,
      value: signed(value),
      range: isNegated ? [0 - high, 0 - low] : [low, high],
      ...(worst && {
        worstCase: {
          estimate: signed(worst.estimate),
          found: signed(worst.found),
          at: named(worst.at, [...box, ...ball]),
        },
      }),
    };
  });
  return {
    design: named(design, variables),
    feasible,
    guarantee: weakestFirst.find((guarantee) => evaluator.guarantees.includes(guarantee)) ?? "none",
    converged: solution.converged,
    objective,
    constraints: margins.map((margin, i) => ({ ...margin, holds: verdicts[i + 1].excess <= 0 })),
    diagnostics: { steps, moves, ...evaluator.diagnostics(), ...named(first, variables, "first ") },
  };
}
