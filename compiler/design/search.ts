import { scaled, type Vector } from "../dense/vector.js";
import type { Interval } from "../expression/enclosure.js";
import { clamp, pointOf } from "../verify/history.js";
import { solveWithComplementarity } from "./complementarity.js";
import type { Evaluator, Point } from "./evaluator.js";
import { encloseGoal, valueOfGoal } from "./goals.js";
import type { Goal, Problem } from "./problem.js";
import { type Solution, sqp } from "./sqp.js";
import { centreOf, feels, type Offsets, shifted, spacing, type Taylor, taylorOf, worstOf } from "./worst-case.js";

/** A goal at the very design that is reported. */
export interface Verdict {
  readonly value: number;
  readonly range: Interval;
  /** The upper end of the range, plus what the worst-case model adds to the goal. */
  readonly excess: number;
  readonly worst?: {
    /** The Taylor model's maximum. */
    readonly estimate: number;
    /** Where that lies, and what the goal is there. */
    readonly at: Point;
    readonly found: number;
    readonly range: Interval;
  };
}

export interface Outcome {
  readonly design: Point;
  readonly verdicts: readonly Verdict[];
  /** Every constraint holds within the bounds, and by its Taylor model's worst case. */
  readonly feasible: boolean;
  readonly solution: Solution;
  readonly steps: number;
  readonly moves: number;
  /** The first optimum, before any constraint was tightened or any expansion point moved. */
  readonly first: Point;
}

const mostRounds = 12;
const mostMoves = 5;
/** A design is rounded to this share of its range. Constraints keep twice as far from their limits. */
const resolution = 1e-7;
/** A search that ends with this violation, in units of the ranges, has found nothing feasible. */
const hopeless = 1e-4;
/** The default gap between a worst-case model and its goal, as a share of the goal's change over the ranges. */
const defaultGap = 1e-4;

export function fractionsOf({ variables }: Problem, point: Point): Vector {
  return Float64Array.from(variables, (variable) => {
    const warp = "scale" in variable && variable.scale === "log" ? Math.log : Number;
    const [low, high] = variable.range.map((end) => warp(end));
    return high > low ? clamp((warp(point[variable.index]) - low) / (high - low), 0, 1) : 0;
  });
}

function designAt({ variables, start }: Problem, fractions: Vector): number[] {
  const point = [...start];
  for (const [j, variable] of variables.entries()) point[variable.index] = pointOf(variable, fractions[j]);
  return point;
}

/** With no more digits than matter, so that what is printed is what was checked. */
function roundedAt(problem: Problem, fractions: Vector): number[] {
  const point = designAt(problem, fractions);
  for (const [j, variable] of problem.variables.entries()) {
    const [low, high] = [-1, 1].map((sign) => pointOf(variable, fractions[j] + (sign * resolution) / 2));
    const shortest = Array.from({ length: 17 }, (_, k) => Number(point[variable.index].toPrecision(k + 1)));
    point[variable.index] = shortest.find((x) => x >= low && x <= high) ?? point[variable.index];
  }
  return point;
}

/**
 * Finds a local optimum, rounds it, and judges it there with the bounds. A constraint that fails is tightened, a worst-case
 * model that is off is expanded anew at its worst point, and the search resumes.
 */
export function search(problem: Problem, evaluator: Evaluator, start: Vector): Outcome | undefined {
  const { goals, settings, variables } = problem;
  const box = { lower: variables.map(() => 0), upper: variables.map(() => 1) };
  const margins = goals.map(() => 0);
  const expansions = goals.map(() => centreOf(problem));
  const near = (centre: Vector): ((fractions: Vector) => Taylor[]) => {
    const base = designAt(problem, centre);
    return (fractions) =>
      goals.map((goal, i) => {
        const taylor = taylorOf(problem, evaluator, goal, expansions[i], designAt(problem, fractions), base);
        return { ...taylor, constant: taylor.constant + margins[i] };
      });
  };
  const nested = (centre: Vector): ((fractions: Vector) => Vector) => {
    const at = near(centre);
    return (fractions) => Float64Array.from(at(fractions), (taylor) => worstOf(taylor).value);
  };
  let outcome: Outcome | undefined;
  let moves = 0;
  for (let round = 0; round < mostRounds; round++) {
    const from = outcome?.solution.point ?? start;
    const solution =
      settings.worst_case === "complementarity"
        ? solveWithComplementarity(near, box, from)
        : sqp({ box, near: nested }, from);
    if (solution === undefined) break;
    const [design, base] = [roundedAt(problem, solution.point), designAt(problem, solution.point)];
    const judged = goals.map((goal, i) => judge(problem, evaluator, goal, expansions[i], design, base));
    const steps = (outcome?.steps ?? 0) + solution.steps;
    const feasible = judged.every(({ excess }, i) => i === 0 || excess <= 0);
    const latest = { design, verdicts: judged, feasible, solution, steps, moves, first: outcome?.first ?? design };
    if (solution.violation > hopeless) return outcome?.feasible ? outcome : latest;
    outcome = latest;
    const stale = [...goals.keys()].filter((i) => {
      const { worst } = judged[i];
      const gap = settings.moving === true ? defaultGap * solution.scales[i] : settings.moving;
      return gap !== false && worst !== undefined && moves < mostMoves && Math.abs(worst.found - worst.estimate) > gap;
    });
    for (const i of stale) {
      const { box: corner, ball } = judged[i].offsets;
      expansions[i] = { box: scaled(corner, 1 - 2 * spacing), ball: scaled(ball, 1 - 2 * spacing) };
    }
    if (stale.length > 0) {
      moves++;
      continue;
    }
    const excesses = judged.map(({ excess, worst }, i) =>
      i === 0 ? -1 : Math.max(excess, settings.moving !== false && worst ? worst.range.high : excess),
    );
    if (excesses.every((excess) => excess <= 0) || !excesses.every((excess) => excess < Infinity)) break;
    const growth = 2 ** (round - moves);
    for (const [i, excess] of excesses.entries()) {
      const room = 2 * resolution * growth * solution.scales[i];
      if (i > 0 && excess > -room) margins[i] += Math.max(0, excess) * (1 + 0.01 * growth) + room;
    }
  }
  return outcome;
}

function judge(
  problem: Problem,
  evaluator: Evaluator,
  goal: Goal,
  about: Offsets,
  design: Point,
  base: Point,
): Verdict & { offsets: Offsets } {
  const verdictAt = (point: Point): Omit<Verdict, "excess"> => {
    const checked = evaluator.check(goal.usesOutputs ? point : design);
    return {
      value: valueOfGoal(problem, goal, point, checked.outputs),
      range: encloseGoal(problem, goal, point, checked),
    };
  };
  const nominal = verdictAt(design);
  if (!feels(goal, [...problem.box, ...problem.ball]))
    return { ...nominal, excess: nominal.range.high, offsets: about };
  const { value: estimate, at: offsets } = worstOf(taylorOf(problem, evaluator, goal, about, design, base));
  const { parameters } = problem.model;
  const at = shifted(problem, design, offsets).map((x, i) =>
    i < parameters.length ? clamp(x, ...parameters[i].range) : x,
  );
  const { value: found, range } = verdictAt(at);
  const excess = nominal.range.high + Math.max(0, estimate - nominal.value);
  return { ...nominal, worst: { estimate, at, found, range }, excess, offsets };
}
