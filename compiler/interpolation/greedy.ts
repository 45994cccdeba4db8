import {
  type Columns,
  coordinates,
  dot,
  indexOfLargest,
  largest,
  product,
  scaled,
  sum,
  type Vector,
} from "../dense/vector.js";
import {
  errorOf,
  extended,
  extendedComplex,
  type Interpolation,
  noInterpolation,
  supNorm,
  truncated,
} from "./interpolation.js";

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
  /** The cases are complex vectors. Terms then come in pairs, q and i·q, and each counts. */
  readonly complex?: boolean;
}

export interface TrainedInterpolation extends Interpolation {
  /** By the number of terms, from 0: the largest error of any case, in the sup norm, and as a mean over a history. */
  readonly errors: readonly number[];
  /** The case that each term took in. */
  readonly cases: readonly number[];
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

/** Takes the new term out of an error, in place, and returns the sup norm of what is left. */
function deflate(error: Vector, q: Vector, point: number): number {
  const factor = error[point];
  let most = 0;
  for (let i = 0; i < error.length; i++) {
    error[i] -= factor * q[i];
    const size = Math.abs(error[i]);
    if (size > most) most = size;
  }
  return most;
}

/**
 * POD-greedy interpolation (Grepl, "Certified reduced basis methods for nonaffine linear time-varying partial
 * differential equations"): each term is the leading POD mode of the error of the history that is interpolated worst.
 * It grows when it is asked for more.
 */
export class GreedyInterpolation {
  private interpolation = noInterpolation;
  private readonly errors: number[] = [];
  private readonly cases: number[] = [];
  private readonly kept = new Map<number, Columns>();
  private room: number;
  private sizes: number[] = [];

  constructor(
    private readonly histories: Family<Columns>,
    private readonly options: Omit<InterpolationOptions, "terms" | "tolerance"> = {},
  ) {
    this.room = options.memory ?? 2 ** 25;
    this.measure();
  }

  upTo({ terms, tolerance = 0 }: Pick<InterpolationOptions, "terms" | "tolerance">): TrainedInterpolation {
    const { errors } = this;
    let count = 0;
    while (count < terms && errors[count] > Math.max(noise, tolerance) * errors[0]) {
      if (count === this.interpolation.points.length && !this.extend()) break;
      count += this.options.complex ? 2 : 1;
    }
    return {
      ...truncated(this.interpolation, count),
      errors: errors.slice(0, count + 1),
      cases: this.cases.slice(0, count),
    };
  }

  private extend(): boolean {
    const { interpolation, sizes } = this;
    const { first, metric = (g: Vector): Vector => g } = this.options;
    const isFirst = interpolation.points.length === 0 && first !== undefined && sizes[first] > 0;
    const worst = isFirst ? first : indexOfLargest(sizes);
    const mode = leadingMode(this.errorsOf(worst), metric);
    const larger = (this.options.complex ? extendedComplex : extended)(interpolation, mode);
    if (larger === undefined) return false;
    while (this.cases.length < larger.points.length) {
      this.interpolation = truncated(larger, this.cases.push(worst));
      this.measure();
    }
    return true;
  }

  /** Brings the errors that are kept up to the last term, and works out the others. */
  private measure(): void {
    const { points, basis } = this.interpolation;
    const last = points.length - 1;
    this.sizes = Array.from({ length: this.histories.count }, (_, index) => {
      const norms =
        this.kept.get(index)?.map((error) => deflate(error, basis[last], points[last])) ??
        this.errorsOf(index).map(supNorm);
      return sum(norms) / Math.max(1, norms.length);
    });
    if (!this.sizes.every(Number.isFinite))
      throw new RangeError("A function that is not finite cannot be interpolated.");
    this.errors.push(largest(this.sizes));
  }

  private errorsOf(index: number): Columns {
    const known = this.kept.get(index);
    if (known !== undefined) return known;
    const history = this.histories.at(index).map((g) => errorOf(this.interpolation, g));
    this.room -= history.length * (history[0]?.length ?? 0);
    if (this.room >= 0) this.kept.set(index, history);
    return history;
  }
}

export function interpolateHistories(histories: Family<Columns>, options: InterpolationOptions): TrainedInterpolation {
  return new GreedyInterpolation(histories, options).upTo(options);
}

/** Greedy interpolation in the sup norm: each term is the error of the snapshot that is interpolated worst. */
export function interpolateSnapshots(snapshots: Family<Vector>, options: InterpolationOptions): TrainedInterpolation {
  return interpolateHistories({ count: snapshots.count, at: (index) => [snapshots.at(index)] }, options);
}
