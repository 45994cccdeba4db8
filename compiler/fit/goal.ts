import { type Columns, dot, norm, product, type Vector } from "../dense/vector.js";
import { boxQuadratic } from "../optimisation/box-quadratic.js";
import { projectedGradient } from "../optimisation/minimise.js";
import { curvatureOf, type Evaluation, fractionsOf, inUnitBox, type Problem } from "./problem.js";

/** When a search is over. */
export interface Goal {
  /** Added to the cost wherever an error is taken relative to it, as it may vanish. */
  readonly floor: number;
  /** The distance from the goal, which is met at 1 or less. `near` lends its cost and curvature to the gradient. */
  excess(near: Evaluation, gradient: Vector): number;
  /** The most that an error of this norm in the gradient adds to the excess. */
  doubt(error: number): number;
}

/** The projected gradient by the values has at most this norm. */
export function gradientGoal({ unknowns }: Problem, tolerance: number, floor: number): Goal {
  const [lower, upper] = [0, 1].map((end) => unknowns.map(({ range }) => range[end]));
  return {
    floor,
    excess: ({ values }, gradient) => norm(projectedGradient(values, gradient, { lower, upper })) / tolerance,
    doubt: (error) => error / tolerance,
  };
}

/** How much a full step of Gauss and Newton within the ranges is expected to lower the cost. */
export function expectedGain(problem: Problem, near: Evaluation, gradient: Vector): number {
  const point = fractionsOf(problem, near.values);
  const slope = inUnitBox(problem, near.values, gradient);
  const matrix: Columns = curvatureOf(problem, near).map((column, j) =>
    column.map((entry, i) => (i === j ? entry * (1 + 1e-12) + 1e-100 : entry)),
  );
  const [below, above] = [point.map((x) => Math.min(0, -x)), point.map((x) => Math.max(0, 1 - x))];
  const step = boxQuadratic(matrix, slope, below, above);
  return Math.max(0, -dot(slope, step) - dot(step, product(matrix, step, step.length)) / 2);
}

/**
 * The next step would move the values by under a thirtieth of their standard error, were the residuals independent,
 * or the predictions by under a millionth of the readings' spread. The sensors' scales must make a poor fit cost about 1.
 */
export function statisticalGoal(problem: Problem, readings: number): Goal {
  return {
    floor: 1e-6,
    excess: (near, gradient) =>
      Math.sqrt(expectedGain(problem, near, gradient) / ((1e-3 * near.cost) / readings + 1e-13)),
    doubt: () => Infinity,
  };
}
