import { sum, type Vector, vectorOf } from "../../dense/vector.js";
import { emitValues } from "../../expression/emit.js";
import { call, variable } from "../../expression/expression.js";
import { InputError } from "../../input-error.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import { linear } from "../linear.js";
import type { Feature, Prediction, RegressorKind } from "../regressor.js";
import type { FeatureKind } from "../settings.js";
import { gaussianProcess } from "./gaussian-process.js";
import { extentOf, inAnyUnits, type Posterior, type Regression } from "./posterior.js";
import { relevanceVectors, widening } from "./relevance-vector.js";

const mostFeatures = 32;
const pieces = 40;
/** Of a magnitude or an error, which are about 1. */
const smallest = 1e-12;
/** Errors have one sign if all but this share of them do. */
const strays = 0.02;

const emitCall = (p: Builder, name: "log" | "exp", x: Value): Value =>
  emitValues(p, [call(name, variable(0, "x"))], [x])[0];

/** A posterior over the logarithms of the magnitudes, and the other features as they are. */
interface Fitted {
  readonly features: readonly Feature[];
  readonly posterior: Posterior;
  /** The range that it is trusted on, in its own coordinates. */
  readonly lows: Vector;
  readonly highs: Vector;
  /** Present if the response is the logarithm of the error's size: the sign of the errors, or 0 if they have both. */
  readonly sign?: number;
}

const rawOf = ({ isMagnitude }: Feature, x: number): number => (isMagnitude ? Math.exp(x) : x);

/** Of one feature: straight pieces, which need neither the training points nor a logarithm on the device. */
function emitTable(p: Builder, x: Value, { features, posterior, lows, highs, sign }: Fitted): Prediction {
  const knots = Array.from({ length: pieces + 1 }, (_, k) => {
    const at = lows[0] + ((highs[0] - lows[0]) * k) / pieces;
    const { mean, variance, noise } = posterior.at([at]);
    const spread = variance + noise;
    const [likely, unit] = sign === undefined ? [mean, 1] : [sign * Math.exp(mean - spread), Math.exp(mean)];
    return [rawOf(features[0], at), likely, unit * Math.sqrt(spread)];
  });
  const piece = p
    .constant(knots.slice(1, -1).map(([at]) => at))
    .atMost(x)
    .sum();
  const table = p.constant(knots.flat());
  const ends = table.lookUp(piece, 3);
  const next = table.lookUp(piece.plus(1), 3).minus(ends);
  const between = ends.plus(next.times(x.minus(ends.at(0)).over(next.at(0).max(p.precision.smallestNormal))));
  return { mean: between.at(1), scale: between.at(2) };
}

/** Of several features. The variance is that of the noise alone. */
function emitDirectly(p: Builder, row: Value, { features, posterior, sign }: Fitted): Prediction {
  const point = features.map(({ isMagnitude }, j) => (isMagnitude ? emitCall(p, "log", row.at(j)) : row.at(j)));
  const [mean, deviation] = [posterior.emitMean(p, p.concat(point)), Math.sqrt(posterior.noise)];
  if (sign === undefined) return { mean, scale: p.constant(deviation) };
  const median = emitCall(p, "exp", mean);
  return { mean: median.times(sign * Math.exp(-posterior.noise)), scale: median.times(deviation) };
}

/**
 * Drohmann and Carlberg's error models. On a norm or a bound, the error is log-normal, and its likely value is the mode.
 * On a dual-weighted residual, or with no magnitude to read, it is normal.
 */
function onIndicators(title: string, regress: Regression, mostPoints: number, defaults: FeatureKind[]): RegressorKind {
  return {
    features: defaults,
    train(data, settings, random) {
      const { features, runs } = data;
      if (features.length === 0) return linear.train(data, settings, random);
      if (features.length > mostFeatures) {
        const cure = 'Name fewer "features", or choose the regressor linear.';
        throw new InputError(
          `${title} reads ${mostFeatures} features at most, not ${features.length}. ${cure}`,
          settings.place,
        );
      }
      const isLogarithmic =
        features.some(({ isMagnitude }) => isMagnitude) && features.every(({ kind }) => kind !== "dual");
      const all = runs.flatMap(({ features: rows, errors }) => rows.map((row, k) => ({ row, error: errors[k] })));
      const usable = all.filter(({ row, error }) => {
        return (
          features.every(({ isMagnitude }, j) => !isMagnitude || row[j] > smallest) && (!isLogarithmic || error !== 0)
        );
      });
      if (usable.length < 4) return linear.train(data, settings, random);
      const pointOf = ({ row }: (typeof all)[0]): Vector =>
        row.map((x, j) => (features[j].isMagnitude ? Math.log(x) : x));
      const stride = Math.max(1, usable.length / mostPoints);
      const chosen = Array.from(
        { length: Math.min(usable.length, mostPoints) },
        (_, k) => usable[Math.floor(k * stride)],
      );
      const responses = vectorOf(chosen.length, (k) =>
        isLogarithmic ? Math.log(Math.abs(chosen[k].error)) : chosen[k].error,
      );
      const points = chosen.map(pointOf);
      const { lows, highs } = extentOf(points);
      const margins = lows.map((low, j) => widening * (highs[j] - low));
      const balance = sum(usable.map(({ error }) => Math.sign(error))) / usable.length;
      const fitted = {
        features,
        posterior: inAnyUnits(regress, points, responses),
        lows: lows.map((low, j) => low - margins[j]),
        highs: highs.map((high, j) => high + margins[j]),
        ...(isLogarithmic && { sign: Math.abs(balance) >= 1 - 2 * strays ? Math.sign(balance) : 0 }),
      };
      return {
        description: `${title} on ${[...new Set(features.map(({ kind }) => kind))].join(" and ")}`,
        emit(p, row) {
          const [low, high] = [fitted.lows, fitted.highs].map((ends) => ends.map((end, j) => rawOf(features[j], end)));
          // A magnitude below its range counts as the low end of it, which errs on the wide side.
          const least = p.constant(low.map((end, j) => (features[j].isMagnitude ? -Infinity : end)));
          const isOutside = row.below(least).or(p.constant(high).below(row)).sum();
          const { mean, scale } = (features.length === 1 ? emitTable : emitDirectly)(
            p,
            row.max(p.constant(low)),
            fitted,
          );
          return { mean, scale: p.select(isOutside, Number.NaN, scale) };
        },
      };
    },
  };
}

/** The baseline that learns nothing: the error is anywhere within the method's own bound or estimate. */
const uniform: RegressorKind = {
  features: ["bound"],
  train({ features }, { features: named, correct, place }) {
    if (named !== undefined || correct) {
      const key = correct ? "correct" : "features";
      throw new InputError(`the regressor uniform only scales the bound, so "${key}" does nothing. Remove it.`, place);
    }
    return {
      description: "a uniform distribution within its bound",
      emit: (p, row) => ({ mean: p.constant(0), scale: features.length > 0 ? row.at(0) : p.constant(1) }),
    };
  },
};

export const indicatorRegressors = {
  "gaussian-process": onIndicators("a Gaussian process", gaussianProcess, 150, ["residual"]),
  "relevance-vector": onIndicators("a relevance vector machine", relevanceVectors, 2000, ["dual"]),
  uniform,
};
