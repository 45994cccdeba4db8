import { solverOf } from "../dense/lu.js";
import {
  addProduct,
  addScaled,
  type Columns,
  coordinates,
  copyOf,
  dot,
  identity,
  largest,
  magnitudes,
  product,
  scaled,
  sum,
  transposed,
  type Vector,
  vectorOf,
} from "../dense/vector.js";
import { boxQuadratic } from "../optimisation/box-quadratic.js";
import { type Box, clamped, updated } from "../optimisation/minimise.js";

/** Minimise the first function, with the others at most 0. The variables are of a size near 1. */
export interface Programme {
  readonly box: Box;
  /** The functions that must equal 0 instead. */
  readonly equalities?: ReadonlySet<number>;
  /** The functions at `centre`, and so close to it that their slopes can be taken. */
  near(centre: Vector): (point: Vector) => Vector;
}

export interface Solution {
  readonly point: Vector;
  readonly values: Vector;
  /** How much each function changes per unit of the variables. */
  readonly scales: Vector;
  /** The worst violation, in units of the variables. */
  readonly violation: number;
  readonly converged: boolean;
  readonly steps: number;
}

const difference = 1e-5;
const mostSteps = 100;
const mostHalvings = 14;
/** No multiplier exceeds this, so that a step lessens the violation where it cannot end it. */
const dearest = 1e4;
/** So short a step is taken without a search, which noise in the functions would defeat. */
const shortStep = 3e-5;
const finalStep = 1e-7;

/** The gradient of each function, by central differences that stay in the box. */
function gradientsOf(at: (point: Vector) => Vector, point: Vector, values: Vector, box: Box): Vector[] {
  const slopes = Array.from(point, (x, j) => {
    const ends = [-1, 1].map((sign) => {
      const moved = clamped(point.with(j, x + sign * difference), box);
      const found = moved[j] === x ? values : at(moved);
      return found.every(Number.isFinite) ? { x: moved[j], found } : { x, found: values };
    });
    const span = ends[1].x - ends[0].x;
    return values.map((_, i) => (span > 0 ? (ends[1].found[i] - ends[0].found[i]) / span : 0));
  });
  return transposed(slopes, values.length);
}

/** The quadratic subproblem with an ℓ¹ penalty, through its dual, which has only a box. The objective's multiplier is 1. */
function subproblem(
  { box, equalities }: Programme,
  point: Vector,
  values: Vector,
  [gradient, ...normals]: Columns,
  curvature: Columns,
): { step: Vector; multipliers: Vector } {
  const size = point.length;
  const rows = [
    ...normals.map((normal, i) => ({
      normal,
      value: values[i + 1],
      low: equalities?.has(i + 1) ? -dearest : 0,
      high: dearest,
    })),
    ...identity(size).flatMap((unit, j) => [
      { normal: unit, value: point[j] - box.upper[j], low: 0, high: Infinity },
      { normal: scaled(unit, -1), value: box.lower[j] - point[j], low: 0, high: Infinity },
    ]),
  ];
  const solve = solverOf(curvature.map((column, j) => column.with(j, column[j] + 1e-5)));
  const all = rows.map(({ normal }) => normal);
  const images = all.map(solve);
  const dual = images.map((image, i) => {
    const column = coordinates(all, image);
    return column.with(i, column[i] * (1 + 1e-13) + 1e-14);
  });
  const multipliers = boxQuadratic(
    dual,
    vectorOf(rows.length, (i) => dot(images[i], gradient) - rows[i].value),
    vectorOf(rows.length, (i) => rows[i].low),
    vectorOf(rows.length, (i) => rows[i].high),
  );
  const step = scaled(solve(addProduct(copyOf(gradient), all, multipliers)), -1);
  const reached = clamped(addScaled(copyOf(point), step, 1), box);
  return {
    step: addScaled(reached, point, -1),
    multipliers: Float64Array.of(1, ...multipliers.subarray(0, normals.length)),
  };
}

/**
 * Sequential quadratic programming, with damped BFGS and an ℓ¹ line search. It ends at a local optimum, or at a local
 * minimum of the violation. Undefined if a function has no value at the start.
 */
export function sqp(programme: Programme, start: ArrayLike<number>): Solution | undefined {
  const { box, equalities } = programme;
  let point = clamped(start, box);
  let at = programme.near(point);
  let values = at(point);
  if (!values.every(Number.isFinite)) return undefined;
  let gradients = gradientsOf(at, point, values, box);
  // A slope that is only noise must not set the scale.
  const scalesNow = (): Vector =>
    values.map((value, i) => Math.max(sum(magnitudes(gradients[i])), 1e-6 * Math.abs(value)) || 1);
  const scales = scalesNow().map((scale, i) => (equalities?.has(i) ? 1 : scale));
  const excessOf = (value: number, i: number): number =>
    (i === 0 ? value : equalities?.has(i) ? Math.abs(value) : Math.max(0, value)) / scales[i];
  const inScale = (columns: Columns): Vector[] => columns.map((column, i) => scaled(column, 1 / scales[i]));
  let curvature: Columns = identity(point.length);
  let penalties: Vector = new Float64Array(values.length);
  let [steps, shortSteps, isFresh, converged] = [0, 0, true, false];
  while (steps < mostSteps && !converged) {
    const normals = inScale(gradients);
    const { step, multipliers } = subproblem(
      programme,
      point,
      values.map((value, i) => value / scales[i]),
      normals,
      curvature,
    );
    const length = largest(magnitudes(step));
    converged = length <= finalStep;
    if (converged) break;
    penalties = multipliers.map((m, i) =>
      i === 0 ? 1 : Math.max(1.5 * Math.abs(m), (penalties[i] + Math.abs(m)) / 2, 1e-3),
    );
    const meritOf = (found: Vector): number => dot(penalties, found.map(excessOf));
    const merit = meritOf(values);
    const promised = merit - meritOf(values.map((value, i) => value + dot(gradients[i], step)));
    let next: { point: Vector; at: typeof at; values: Vector } | undefined;
    for (let halvings = 0, share = 1; halvings < mostHalvings && !next && length < Infinity; halvings++, share /= 2) {
      const trial = clamped(addScaled(copyOf(point), step, share), box);
      const there = programme.near(trial);
      const found = there(trial);
      const isBetter = meritOf(found) <= merit - 1e-4 * share * Math.max(0, promised);
      if (found.every(Number.isFinite) && (isBetter || share * length <= shortStep))
        next = { point: trial, at: there, values: found };
    }
    if (next === undefined) {
      if (isFresh) break;
      [curvature, isFresh] = [identity(point.length), true];
      continue;
    }
    const moved = addScaled(copyOf(next.point), point, -1);
    ({ point, at, values } = next);
    gradients = gradientsOf(at, point, values, box);
    const change = addProduct(product(inScale(gradients), multipliers, point.length), normals, multipliers, -1);
    [curvature, isFresh] = [updated(curvature, moved, change), false];
    shortSteps = largest(magnitudes(moved)) <= shortStep ? shortSteps + 1 : 0;
    converged = shortSteps >= 4;
    steps++;
  }
  const final = scalesNow();
  const violation = largest(
    values.map((value, i) => (i === 0 ? 0 : (excessOf(value, i) * scales[i]) / (equalities?.has(i) ? 1 : final[i]))),
  );
  return { point, values, scales: final, violation, converged, steps };
}
