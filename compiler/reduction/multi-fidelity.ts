import { solverOf } from "../dense/lu.js";
import { dot, indexOfLargest, type Vector, vectorOf } from "../dense/vector.js";

type Point = readonly number[];

/** Keeps the surrogate solvable where points coincide, or lie in a plane. */
const smoothing = 1e-9;

function squaredDistance(a: Point, b: Point): number {
  return a.reduce((total, x, i) => total + (x - b[i]) ** 2, 0);
}

/** The thin-plate spline, with a linear part, through some values. */
export function thinPlate(points: readonly Point[], values: readonly number[]): (at: Point) => number {
  const count = points.length;
  const featuresAt = (at: Point): Vector => {
    const kernels = points.map((point) => squaredDistance(point, at)).map((s) => (s > 0 ? s * Math.log(s) : 0));
    return Float64Array.of(...kernels, 1, ...at);
  };
  const rows = points.map(featuresAt);
  const size = rows[0].length;
  const columns = Array.from({ length: size }, (_, j) => {
    const column = j < count ? rows[j].slice() : vectorOf(size, (i) => rows[i]?.[j] ?? 0);
    column[j] += j < count ? smoothing : -smoothing;
    return column;
  });
  const weights = solverOf(columns)(vectorOf(size, (i) => values[i] ?? 0));
  return (at) => dot(weights, featuresAt(at));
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
