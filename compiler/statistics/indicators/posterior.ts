import { type Columns, sum, type Vector } from "../../dense/vector.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";

/** The noise of standardised responses is never taken to be less. */
export const leastNoise = 1e-10;

/** A response is normal, about `mean`. `variance` is that of the mean itself, and `noise` adds to it. */
export interface Belief {
  readonly mean: number;
  readonly variance: number;
  readonly noise: number;
}

/** A Legendre polynomial in one indicator. Its weight has a normal prior about 0, of this precision. */
export interface Term {
  readonly indicator: number;
  readonly order: number;
  readonly weight: number;
  readonly precision: number;
}

/** A regression of one response on some indicators. */
export interface Posterior {
  readonly noise: number;
  /** Those that a relevance vector machine has kept. */
  readonly terms?: readonly Term[];
  at(point: ArrayLike<number>): Belief;
  emitMean(p: Builder, point: Value): Value;
}

/** Takes indicators that span [0, 1], and responses with a mean of 0 and a variance of 1. */
export type Regression = (points: Columns, responses: Vector) => Posterior;

/** The least and the largest of each indicator. */
export function extentOf(points: Columns): { lows: Vector; highs: Vector } {
  const ends = (pick: (a: number, b: number) => number): Vector =>
    points.reduce((found, point) => found.map((end, j) => pick(end, point[j])));
  return { lows: ends(Math.min), highs: ends(Math.max) };
}

/** The same regression, for indicators and responses of any scale. */
export function inAnyUnits(regress: Regression, points: Columns, responses: Vector): Posterior {
  const { lows, highs } = extentOf(points);
  const gains = lows.map((low, j) => (highs[j] > low ? 1 / (highs[j] - low) : 0));
  const scaled = (point: ArrayLike<number>): Vector => lows.map((low, j) => (point[j] - low) * gains[j]);
  const centre = sum(responses) / responses.length;
  const unit = Math.sqrt(sum(responses.map((y) => (y - centre) ** 2)) / responses.length) || 1;
  const inner = regress(
    points.map(scaled),
    responses.map((y) => (y - centre) / unit),
  );
  const noise = inner.noise * unit ** 2;
  return {
    noise,
    terms: inner.terms?.map((term) => ({ ...term, weight: term.weight * unit, precision: term.precision / unit ** 2 })),
    at(point) {
      const { mean, variance } = inner.at(scaled(point));
      return { mean: centre + unit * mean, variance: variance * unit ** 2, noise };
    },
    emitMean: (p, point) =>
      inner
        .emitMean(p, point.minus(p.constant(lows)).times(p.constant(gains)))
        .times(unit)
        .plus(centre),
  };
}
