import {
  addScaled,
  type Columns,
  copyOf,
  dot,
  largest,
  norm,
  product,
  type Vector,
  vectorOf,
} from "../dense/vector.js";
import { boxQuadratic } from "./box-quadratic.js";

/** A limit may be infinite, and the two may be equal. */
export interface Box {
  readonly lower: ArrayLike<number>;
  readonly upper: ArrayLike<number>;
}

/** The objective at one point. Only `value` is read at a point that the line search turns down. */
export interface Sample {
  readonly value: number;
  /** Called at most once. */
  gradient(): Vector;
  /** A positive semidefinite stand-in for the Hessian, such as Gauss and Newton's. It replaces the BFGS matrix. */
  curvature?(): Columns;
}

export interface Iterate<S extends Sample> {
  readonly point: Vector;
  readonly sample: S;
  readonly gradient: Vector;
}

export interface MinimiseOptions<S extends Sample> {
  /** On the norm of the projected gradient. 1e-8 by default. */
  readonly tolerance?: number;
  /** The most steps, 200 by default. */
  readonly steps?: number;
  /** Sees the start and every accepted point, and ends the search by returning true. */
  readonly stop?: (iterate: Iterate<S>, steps: number) => boolean;
}

export interface Minimum<S extends Sample> extends Iterate<S> {
  /** `stalled`: no lower value was found along the last direction, as when rounding hides the slope. */
  readonly reason: "converged" | "stopped" | "stalled" | "steps";
  readonly steps: number;
}

const armijo = 1e-4;
const mostHalvings = 40;
/** The first step is one of steepest descent, over this share of the box. */
const firstReach = 0.25;

export function clamped(point: ArrayLike<number>, { lower, upper }: Box): Vector {
  return vectorOf(point.length, (i) => Math.min(upper[i], Math.max(lower[i], point[i])));
}

/** x − P(x − g), which is zero just where x is stationary in the box. It changes by no more than g does. */
export function projectedGradient(point: Vector, gradient: Vector, { lower, upper }: Box): Vector {
  return vectorOf(point.length, (i) => Math.min(point[i] - lower[i], Math.max(point[i] - upper[i], gradient[i])));
}

const withDiagonal = (matrix: Columns, add: (i: number) => number): Vector[] =>
  matrix.map((column, j) => vectorOf(column.length, (i) => column[i] + (i === j ? add(i) : 0)));

/** The BFGS update, with Powell's damping, which keeps the matrix positive definite. */
export function updated(matrix: Columns, step: Vector, change: Vector): Columns {
  const image = product(matrix, step, step.length);
  const [expected, seen] = [dot(step, image), dot(step, change)];
  if (!(expected > 0)) return matrix;
  const trust = seen >= 0.2 * expected ? 1 : (0.8 * expected) / (expected - seen);
  const mixed = vectorOf(step.length, (i) => trust * change[i] + (1 - trust) * image[i]);
  return matrix.map((column, j) =>
    addScaled(addScaled(copyOf(column), image, -image[j] / expected), mixed, mixed[j] / dot(step, mixed)),
  );
}

/**
 * Finds a local minimum in a box. Each step minimises a quadratic model over the box, and is halved until Armijo's rule
 * holds. The objective is never asked outside the box. It may return undefined, or a value that is not finite, to keep
 * the search out of a region, but not at the start.
 */
export function minimise<S extends Sample>(
  objective: (point: Vector) => S | undefined,
  start: ArrayLike<number>,
  box: Box,
  { tolerance = 1e-8, steps: mostSteps = 200, stop }: MinimiseOptions<S> = {},
): Minimum<S> {
  const size = start.length;
  const zero = Array.from({ length: size }, () => new Float64Array(size));
  const origin = clamped(start, box);
  const widths = origin.map((x, i) => {
    const width = box.upper[i] - box.lower[i];
    return width > 0 && width < Infinity ? width : Math.max(1, Math.abs(x));
  });
  const sample = objective(origin);
  if (sample === undefined || !Number.isFinite(sample.value)) {
    throw new RangeError("The objective has no value at the start.");
  }
  let here: Iterate<S> = { point: origin, sample, gradient: sample.gradient() };

  const search = (model: Columns): { next: Iterate<S>; share: number } | undefined => {
    const { point, gradient } = here;
    const [below, above] = [box.lower, box.upper].map((limit) => point.map((x, i) => limit[i] - x));
    const step = boxQuadratic(model, gradient, below, above);
    const slope = dot(gradient, step);
    for (let halvings = 0, share = 1; halvings < mostHalvings; halvings++, share /= 2) {
      if (!(here.sample.value + share * slope < here.sample.value)) break;
      const reach = (i: number, move: number): number =>
        move === below[i] ? box.lower[i] : move === above[i] ? box.upper[i] : point[i] + move;
      const trial = clamped(
        step.map((move, i) => reach(i, share * move)),
        box,
      );
      const found = objective(trial);
      if (found === undefined || !Number.isFinite(found.value)) continue;
      if (found.value < here.sample.value && found.value <= here.sample.value + armijo * share * slope) {
        return { next: { point: trial, sample: found, gradient: found.gradient() }, share };
      }
    }
    return undefined;
  };

  let learnt: Columns | undefined;
  // Levenberg's damping of a given curvature, relative to the stiffness of a step of steepest descent.
  let damping = 1;
  for (let steps = 0; ; steps++) {
    const { point, gradient } = here;
    const projected = projectedGradient(point, gradient, box);
    if (stop?.(here, steps)) return { ...here, reason: "stopped", steps };
    if (norm(projected) <= tolerance) return { ...here, reason: "converged", steps };
    if (steps === mostSteps) return { ...here, reason: "steps", steps };
    const steepest = largest(gradient.map((g, i) => (projected[i] === 0 ? 0 : Math.abs(g) * widths[i]))) / firstReach;
    const descent = (): Columns => withDiagonal(zero, (i) => steepest / widths[i] ** 2);
    const given = here.sample.curvature?.();
    const model = given && withDiagonal(given, (i) => 1e-13 * given[i][i] + (damping * steepest) / widths[i] ** 2);
    let found = search(model ?? learnt ?? descent());
    if (found === undefined && (model ?? learnt) !== undefined) {
      learnt = undefined;
      found = search(descent());
    }
    if (found === undefined) return { ...here, reason: "stalled", steps };
    here = found.next;
    damping = found.share === 1 ? damping / 5 : (2 * damping) / found.share;
    if (given) continue;
    const step = addScaled(copyOf(here.point), point, -1);
    const change = addScaled(copyOf(here.gradient), gradient, -1);
    const bend = dot(step, change) / norm(step.map((move, i) => move / widths[i])) ** 2;
    learnt ??= bend > 0 ? withDiagonal(zero, (i) => bend / widths[i] ** 2) : descent();
    learnt = updated(learnt, step, change);
  }
}
