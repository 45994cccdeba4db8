import {
  addProduct,
  type Columns,
  copyOf,
  dot,
  norm,
  product,
  scaled,
  sum,
  type Vector,
  vectorOf,
} from "../dense/vector.js";
import { clamp } from "../verify/history.js";
import { maximizeOnBall } from "./ball.js";
import type { Evaluator, Point } from "./evaluator.js";
import { valueOfGoal } from "./goals.js";
import type { Doubt, Goal, Problem } from "./problem.js";

/** How far each doubtful reading is off, in units of its radius. */
export interface Offsets {
  readonly box: Vector;
  readonly ball: Vector;
}

/** constant + slopes·box + gradient·ball + ½ ballᵀ hessian ball. A linear model has no Hessian. */
export interface Taylor {
  readonly constant: number;
  readonly slopes: Vector;
  readonly gradient: Vector;
  readonly hessian?: Columns;
}

/** The step of the differences, in units of a radius. An expansion point keeps this far from the edge of the set. */
export const spacing = 0.02;

export const centreOf = ({ box, ball }: Problem): Offsets => ({
  box: new Float64Array(box.length),
  ball: new Float64Array(ball.length),
});

export const feels = (goal: Goal, doubts: readonly Doubt[]): boolean =>
  doubts.some(({ index }) => goal.usesOutputs || goal.variables.includes(index));

export function shifted(problem: Problem, point: Point, offsets: Offsets): number[] {
  const moved = [...point];
  for (const key of ["box", "ball"] as const)
    for (const [i, { index, radius }] of problem[key].entries()) moved[index] += radius * clamp(offsets[key][i], -1, 1);
  return moved;
}

/** The model of a goal at a design, expanded at `about`. The design is `base`, or very near it. */
export function taylorOf(
  problem: Problem,
  evaluator: Evaluator,
  goal: Goal,
  about: Offsets,
  design: Point,
  base: Point,
): Taylor {
  const { box, ball, settings } = problem;
  const outputsAt = goal.usesOutputs ? evaluator.near(shifted(problem, base, about)) : undefined;
  const centre = shifted(problem, design, about);
  const at = (sign: number, ...doubts: Doubt[]): number => {
    const point = [...centre];
    for (const { index, radius } of doubts) point[index] += sign * spacing * radius;
    return valueOfGoal(problem, goal, point, outputsAt?.(point));
  };
  const value = at(0);
  const slopeOf = (doubt: Doubt): number => (at(1, doubt) - at(-1, doubt)) / (2 * spacing);
  const bendOf = (...doubts: Doubt[]): number =>
    (at(1, ...doubts) - value + (at(-1, ...doubts) - value)) / spacing ** 2;
  const [slopes, gradient] = [box, ball].map((doubts) => Float64Array.from(doubts, slopeOf));
  const constant = value - dot(slopes, about.box) - dot(gradient, about.ball);
  if (settings.worst_case === "linear" || !feels(goal, ball)) return { constant, slopes, gradient };
  const bends = ball.map((doubt) => bendOf(doubt));
  const lower = ball.map((a, i) => ball.slice(0, i).map((b, j) => (bendOf(a, b) - bends[i] - bends[j]) / 2));
  const hessian = ball.map((_, j) =>
    vectorOf(ball.length, (i) => (i === j ? bends[i] : lower[Math.max(i, j)][Math.min(i, j)])),
  );
  return {
    constant: constant + dot(about.ball, product(hessian, about.ball, ball.length)) / 2,
    slopes,
    gradient: addProduct(copyOf(gradient), hessian, about.ball, -1),
    hessian,
  };
}

/** The model's worst case over the box alone. */
export const worstOverBox = ({ constant, slopes }: Taylor): number => constant + sum(slopes.map(Math.abs));

/** The model's maximum over the box and the ball, and where it lies. */
export function worstOf(taylor: Taylor): { value: number; at: Offsets } {
  const { slopes, gradient, hessian } = taylor;
  const length = norm(gradient);
  const { value, point } = hessian?.every((column) => Number.isFinite(length + sum(column)))
    ? maximizeOnBall(gradient, hessian)
    : { value: hessian ? Number.NaN : length, point: scaled(gradient, 1 / (length || 1)) };
  return { value: worstOverBox(taylor) + value, at: { box: slopes.map(Math.sign), ball: point } };
}
