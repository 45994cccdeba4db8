import { solverOf } from "../dense/lu.js";
import { dot, indexOfLargest, type Vector, vectorOf } from "../dense/vector.js";

type Point = readonly number[];

/** Keeps the surrogate solvable where points coincide, or lie in a plane. */
const smoothing = 1e-9;

export function squaredDistance(a: Point, b: Point): number {
  return a.reduce((total, x, i) => total + (x - b[i]) ** 2, 0);
}

/** A radial basis function, of the squared distance. */
type Kernel = (squared: number) => number;

/** The kernel about each point, and then the linear polynomials. */
export function radialFeatures(points: readonly Point[], kernel: Kernel, at: Point): Vector {
  return Float64Array.of(...points.map((point) => kernel(squaredDistance(point, at))), 1, ...at);
}

/** The symmetric matrix that takes the weights of those features to the values at the points, followed by zeros. */
export function radialSystem(points: readonly Point[], kernel: Kernel): Vector[] {
  const rows = points.map((point) => radialFeatures(points, kernel, point));
  const size = rows[0].length;
  return Array.from({ length: size }, (_, j) => {
    const column = j < rows.length ? rows[j].slice() : vectorOf(size, (i) => rows[i]?.[j] ?? 0);
    column[j] += j < rows.length ? smoothing : -smoothing;
    return column;
  });
}

/** The thin-plate spline, with a linear part, through some values. */
export function thinPlate(points: readonly Point[], values: readonly number[]): (at: Point) => number {
  const kernel: Kernel = (squared) => (squared > 0 ? squared * Math.log(squared) : 0);
  const system = radialSystem(points, kernel);
  const weights = solverOf(system)(vectorOf(system.length, (i) => values[i] ?? 0));
  return (at) => dot(weights, radialFeatures(points, kernel, at));
}

/**
 * The training set of a multi-fidelity greedy (Feng, Chellappa and Benner, "A posteriori error estimation for model order
 * reduction of parametric systems"). The error estimate is evaluated on a few points of a fine set. A surrogate of it
 * over all of them says which point should join those few.
 */
export class CoarseSet {
  /** Indices into the fine set. */
  readonly members: number[];

  /** `fine` holds points of about the unit cube. The set starts as the first `size` of them. */
  constructor(
    private readonly fine: readonly Point[],
    size = 20,
  ) {
    this.members = [...fine.keys()].slice(0, size);
  }

  /** Takes the estimate at each member. The surrogate's maximiser replaces the member whose estimate is least. */
  update(estimates: readonly number[]): void {
    const { fine, members } = this;
    const others = [...fine.keys()].filter((index) => !members.includes(index));
    const usable = estimates.filter((estimate) => estimate > 0 && estimate < Infinity);
    if (others.length === 0 || usable.length === 0) return;
    const [least, most] = [Math.min(...usable), Math.max(...usable)];
    // Estimates span decades, and one that is no number is worse than any other.
    const levels = estimates.map((estimate) => Math.log(estimate < Infinity ? Math.max(estimate, least) : 10 * most));
    const surrogate = thinPlate(
      members.map((index) => fine[index]),
      levels,
    );
    const joining = others[indexOfLargest(others.map((index) => surrogate(fine[index])))];
    members[levels.indexOf(Math.min(...levels))] = joining;
  }
}
