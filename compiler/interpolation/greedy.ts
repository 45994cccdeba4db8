import {
  addScaled,
  type Columns,
  coordinates,
  dot,
  indexOfLargest,
  product,
  scaled,
  type Vector,
} from "../dense/vector.js";
import { errorOf, extended, type Interpolation, noInterpolation, supNorm } from "./interpolation.js";

/** Training cases, made on demand. A case may be asked for again, and what it returns is never changed. */
export interface Family<Member> {
  readonly count: number;
  readonly at: (index: number) => Member;
}

export interface InterpolationOptions {
  /** The most terms. */
  readonly terms: number;
  /** Stops once the worst error is at most this share of the worst case's size. At least 1e-14. */
  readonly tolerance?: number;
  /** The case to start from, in place of the largest. */
  readonly first?: number;
  /** Applies the matrix of the inner product for the POD of a history, if that is not the Euclidean one. */
  readonly metric?: (g: Vector) => Vector;
  /** How many numbers to keep in memory, 2²⁵ by default. The cases that do not fit are made again for each term. */
  readonly memory?: number;
}

export interface TrainedInterpolation extends Interpolation {
  /** By the number of terms, from 0: the largest error of any case, in the sup norm, and as a mean over a history. */
  readonly errors: readonly number[];
}

/** An error below this share of the function is rounding noise, and would make a term of nothing else. */
const noise = 1e-14;

/** The first POD mode, by power iteration, scaled to the snapshots' size. A mode nearly as weighty serves as well. */
function leadingMode(history: Columns, metric: (g: Vector) => Vector): Vector {
  const norms = history.map(supNorm);
  const start = indexOfLargest(norms);
  if (history.length === 1) return history[start];
  let mode = scaled(history[start], 1 / norms[start]);
  for (let pass = 0, energy = 0; pass < 100; pass++) {
    const image = metric(mode);
    const weights = scaled(coordinates(history, image), 1 / norms[start]);
    const [before, raw] = [energy, product(history, weights, mode.length)];
    energy = dot(weights, weights) / dot(mode, image);
    mode = scaled(raw, 1 / supNorm(raw));
    if (!(energy > before * (1 + 1e-10))) break;
  }
  return scaled(mode, norms[start]);
}

/**
 * POD-greedy interpolation (Grepl, "Certified reduced basis methods for nonaffine linear time-varying partial
 * differential equations"): each term is the leading POD mode of the error of the history that is interpolated worst.
 */
export function interpolateHistories(histories: Family<Columns>, options: InterpolationOptions): TrainedInterpolation {
  const { terms, tolerance = 0, first, metric = (g: Vector): Vector => g } = options;
  let room = options.memory ?? 2 ** 25;
  let interpolation = noInterpolation;
  const kept = new Map<number, Columns>();
  const errorsOf = (index: number): Columns => {
    const known = kept.get(index);
    if (known !== undefined) return known;
    const history = histories.at(index).map((g) => errorOf(interpolation, g));
    room -= history.length * (history[0]?.length ?? 0);
    if (room >= 0) kept.set(index, history);
    return history;
  };
  const errors: number[] = [];
  for (;;) {
    const sizes = Array.from({ length: histories.count }, (_, index) => {
      const history = errorsOf(index);
      return history.reduce((sum, error) => sum + supNorm(error), 0) / Math.max(1, history.length);
    });
    if (!sizes.every(Number.isFinite)) throw new RangeError("A function that is not finite cannot be interpolated.");
    const worst = indexOfLargest(sizes);
    errors.push(sizes[worst] ?? 0);
    const count = interpolation.points.length;
    if (count >= terms || errors[count] <= Math.max(noise, tolerance) * errors[0]) break;
    const chosen = count === 0 && first !== undefined && sizes[first] > 0 ? first : worst;
    const larger = extended(interpolation, leadingMode(errorsOf(chosen), metric));
    if (larger === undefined) break;
    interpolation = larger;
    const [point, q] = [larger.points[count], larger.basis[count]];
    for (const history of kept.values()) for (const error of history) addScaled(error, q, -error[point]);
  }
  return { ...interpolation, errors };
}

/** Greedy interpolation in the sup norm: each term is the error of the snapshot that is interpolated worst. */
export function interpolateSnapshots(snapshots: Family<Vector>, options: InterpolationOptions): TrainedInterpolation {
  return interpolateHistories({ count: snapshots.count, at: (index) => [snapshots.at(index)] }, options);
}
