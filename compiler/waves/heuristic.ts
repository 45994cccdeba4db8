import { dot, joined, sum, type Vector, vectorOf } from "../dense/vector.js";
import { binary, call, constantExpression, type Expression, variable } from "../expression/expression.js";
import type { Parameter } from "../model/model.js";
import { type Formula, single, valuesOf } from "./formula.js";
import { leastSquaresOf } from "./least-squares.js";
import type { Point } from "./points.js";

/** A residual's norm over its error's, just before the snapshot at this point joined the basis. */
export interface Sample {
  readonly point: Point;
  readonly ratio: number;
}

/** Stands in for the inf-sup constant. Every sample is at least that constant, so it gives an estimate and no bound. */
export interface Heuristic {
  readonly mean: number;
  /** The samples' standard deviation over their mean. */
  readonly variation: number;
  /** If present, the logarithm of the constant is weights · features, held within the range of the samples. */
  readonly interpolant?: {
    readonly features: readonly Formula[];
    readonly weights: Vector;
    readonly range: readonly [number, number];
  };
}

/** Below this variation, the mean serves everywhere. */
const steadyVariation = 0.5;

/** From 0 to 1 over the parameter's range, on its own scale. */
function fractionOf({ name, range, scale }: Parameter, index: number): Expression {
  const [low, high] = scale === "log" ? range.map(Math.log) : range;
  const value = scale === "log" ? call("log", variable(index, name)) : variable(index, name);
  return binary("/", binary("-", value, constantExpression(low)), constantExpression(high - low || 1));
}

/** A constant, a linear term, and a Gaussian at each sample that is as wide as the samples lie apart. */
function interpolantOf(parameters: readonly Parameter[], samples: readonly Sample[]): Heuristic["interpolant"] {
  const fractions = parameters.map(fractionOf);
  const linear = [constantExpression(1), ...fractions].map(single);
  const centres = samples.map(({ point }) => valuesOf(linear, point).subarray(1));
  const gaps = centres.map((a) =>
    Math.min(1, ...centres.map((b) => Math.hypot(...a.map((x, i) => x - b[i])) || Infinity)),
  );
  const first = parameters.length;
  const squares = fractions.map((fraction, i) => {
    const offset = binary("-", fraction, variable(first + i, `centre ${i}`));
    return binary("*", offset, offset);
  });
  const distance = squares.reduce((a, b) => binary("+", a, b), constantExpression(0));
  const gaussians: Formula = {
    expression: call("exp", binary("*", constantExpression(-((gaps.length / sum(gaps)) ** 2)), distance)),
    length: samples.length,
    tables: new Map(parameters.map((_, i) => [first + i, vectorOf(samples.length, (j) => centres[j][i])])),
  };
  const features = [...linear, gaussians];
  const rows = samples.map(({ point }) => valuesOf(features, point));
  const count = rows[0].length;
  // The Gaussians' weights are orthogonal to every linear function. Least squares also copes with collinear samples.
  const columns = Array.from({ length: count }, (_, k) =>
    joined([
      vectorOf(rows.length, (j) => rows[j][k]),
      vectorOf(linear.length, (i) => (k < linear.length ? 0 : rows[k - linear.length][i])),
    ]),
  );
  const logarithms = vectorOf(samples.length, (j) => Math.log(samples[j].ratio));
  const range = [Math.min(...logarithms), Math.max(...logarithms)] as const;
  return { features, weights: leastSquaresOf(columns, count)(logarithms), range };
}

export function heuristicOf(parameters: readonly Parameter[], samples: readonly Sample[]): Heuristic {
  const mean = sum(samples.map(({ ratio }) => ratio)) / samples.length;
  const variation = Math.sqrt(sum(samples.map(({ ratio }) => (ratio / mean - 1) ** 2)) / samples.length);
  return { mean, variation, ...(variation >= steadyVariation && { interpolant: interpolantOf(parameters, samples) }) };
}

export function constantAt({ mean, interpolant }: Heuristic, point: Point): number {
  if (interpolant === undefined) return mean;
  const { features, weights, range } = interpolant;
  return Math.exp(Math.min(range[1], Math.max(range[0], dot(weights, valuesOf(features, point)))));
}

/** Gathers samples during a greedy. Those from an empty basis serve only until there are others. */
export class Samples {
  private readonly early: Sample[] = [];
  private readonly later: Sample[] = [];

  constructor(private readonly parameters: readonly Parameter[]) {}

  get isTrusted(): boolean {
    return this.later.length > 0;
  }

  get heuristic(): Heuristic {
    return heuristicOf(this.parameters, this.isTrusted ? this.later : this.early);
  }

  /** An error near the rounding of the snapshot, whose norm is `size`, tells nothing. */
  add(point: Point, basisSize: number, residual: number, error: number, size: number): void {
    const ratio = residual / error;
    if (!(error > 1e-10 * size && ratio > 0 && ratio < Infinity)) return;
    (basisSize > 0 ? this.later : this.early).push({ point, ratio });
  }
}

/** ‖u − u_N‖ / ‖u‖ is at most this, if ‖u − u_N‖ is at most `error`. */
export function relativeOf(error: number, reducedNorm: number): number {
  if (error === 0) return 0;
  return error < reducedNorm ? error / (reducedNorm - error) : Infinity;
}
