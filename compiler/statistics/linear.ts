import { solverOf } from "../dense/lu.js";
import { crossProduct } from "../dense/products.js";
import {
  addScaled,
  type Columns,
  coordinates,
  dot,
  joined,
  product,
  sum,
  type Vector,
  vectorOf,
} from "../dense/vector.js";
import type { Builder } from "../program/builder.js";
import type { Value } from "../program/value.js";
import type { ErrorRun, Feature, Regressor, RegressorKind } from "./regressor.js";

/** The last is as good as no mean at all. */
const ridges = [1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1, 1e6];
const folds = 8;
/** Stopping early keeps the weights spread over like terms, which carries over better to other duties. */
const sweeps = 60;
const mostPoints = 12_000;
/** Of the variance, which is 1 on average. */
const floor = 1e-10;

/** The features of some runs and a constant, by columns, and their errors. */
function designOf(runs: readonly ErrorRun[], width: number, stride = 1): { columns: Columns; errors: Vector } {
  const isKept = (_: unknown, k: number): boolean => k % stride === 0;
  const rows = runs.flatMap(({ features }) => features).filter(isKept);
  const columns = Array.from({ length: width + 1 }, (_, j) => vectorOf(rows.length, (k) => rows[k][j] ?? 1));
  return { columns, errors: Float64Array.from(runs.flatMap(({ errors }) => [...errors]).filter(isKept)) };
}

/**
 * Ridge regression, on all groups of runs and with each left out in turn. The ridge is the one that does best on those
 * that are left out.
 */
function fitMean(groups: readonly (readonly ErrorRun[])[], width: number): { all: Vector; without: Columns } {
  const parts = groups.map((runs) => {
    const { columns, errors } = designOf(runs, width);
    return { gram: crossProduct(columns, columns), moments: coordinates(columns, errors), count: errors.length };
  });
  const solve = (used: typeof parts, ridge: number): Vector => {
    const total = (of: (part: (typeof parts)[0]) => Vector): Vector =>
      used.reduce((sum: Vector, part) => addScaled(sum, of(part), 1), new Float64Array(width + 1));
    const gram = parts[0].gram.map((_, j) => total((part) => part.gram[j]));
    for (const [j, column] of gram.entries()) column[j] += ridge * (1 + sum(used.map(({ count }) => count)));
    return solverOf(gram)(total(({ moments }) => moments));
  };
  const trials = ridges.map((ridge) => {
    const without = parts.map((left) =>
      solve(
        parts.filter((part) => part !== left),
        ridge,
      ),
    );
    const losses = without.map((w, k) => dot(w, product(parts[k].gram, w, width + 1)) - 2 * dot(w, parts[k].moments));
    return { ridge, without, loss: sum(losses) };
  });
  const { ridge, without } = trials.reduce((best, trial) => (trial.loss < best.loss ? trial : best));
  return { all: solve(parts, ridge), without };
}

/** Nonnegative weights w with squares ≈ Σ w·terms, by multiplicative steps that each raise the Gaussian likelihood. */
export function fitVariance(terms: Columns, squares: Vector): Vector {
  const level = sum(squares) / terms.length;
  const weights = vectorOf(terms.length, (j) => (sum(terms[j]) > 0 ? level / sum(terms[j]) : 0));
  for (let sweep = 0; sweep < sweeps; sweep++) {
    const inverses = product(terms, weights, squares.length).map((variance) => 1 / (variance + floor));
    const pulls = coordinates(
      terms,
      inverses.map((inverse, k) => squares[k] * inverse ** 2),
    );
    const pushes = coordinates(terms, inverses);
    for (const j of weights.keys()) weights[j] *= pushes[j] > 0 ? Math.sqrt(pulls[j] / pushes[j]) : 0;
  }
  return weights;
}

/** Σ squares·f² + Σ slopes·f + constant + ofMean·mean². */
interface Variance {
  readonly squares: Vector;
  readonly slopes: Vector;
  readonly constant: number;
  readonly ofMean: number;
}

/** A level that has no natural zero counts from both ends of its range. */
function varianceOf(features: readonly Feature[], columns: Columns, mean: Vector, deviations: Vector): Variance {
  const terms = features.flatMap(({ kind, isMagnitude, centre, unit }, j) => {
    const zeros = isMagnitude || kind === "changes" ? [0] : kind === "dual" ? [-centre / unit] : [-1, 1];
    return zeros.map((zero) => ({ j, zero }));
  });
  const squared = (x: Vector, zero = 0): Vector => x.map((value) => (value - zero) ** 2);
  const weights = fitVariance(
    [...terms.map(({ j, zero }) => squared(columns[j], zero)), columns[features.length], squared(mean)],
    squared(deviations),
  );
  const [squares, slopes] = [0, 1].map(() => new Float64Array(features.length));
  let constant = weights[terms.length];
  for (const [t, { j, zero }] of terms.entries()) {
    squares[j] += weights[t];
    slopes[j] -= 2 * zero * weights[t];
    constant += zero ** 2 * weights[t];
  }
  return { squares, slopes, constant, ofMean: weights[terms.length + 1] };
}

/** A product with weights, up to the last that is not 0. */
function emitWeighed(p: Builder, x: Value, weights: Vector): Value {
  const end = 1 + weights.findLastIndex((weight) => weight !== 0);
  return end === 0 ? p.constant(0) : x.slice(0, end).dot(p.constant(weights.subarray(0, end)));
}

/**
 * The likely error is linear in the features. The variance about it is a sum of their squares with nonnegative weights,
 * fitted to what the regression misses on runs that it has not seen.
 */
export const linear: RegressorKind = {
  features: ["inputs", "value", "changes", "bound", "residual"],
  train({ features, runs }): Regressor {
    const width = features.length;
    const groups = Array.from({ length: folds }, (_, fold) => runs.filter((_, r) => r % folds === fold));
    const { all, without } = fitMean(groups, width);
    const [slopes, offset] = [all.subarray(0, width), all[width]];
    const stride = Math.ceil(sum(runs.map(({ errors }) => errors.length)) / mostPoints);
    const designs = groups.map((group) => designOf(group, width, stride));
    const means = joined(designs.map(({ columns, errors }, k) => product(columns, without[k], errors.length)));
    const columns = designs[0].columns.map((_, j) => joined(designs.map(({ columns }) => columns[j])));
    const deviations = addScaled(joined(designs.map(({ errors }) => errors)), means, -1);
    const variance = varianceOf(features, columns, means, deviations);
    return {
      description: `a linear regression on ${width} feature${width === 1 ? "" : "s"}`,
      emit(p, row) {
        const mean = emitWeighed(p, row, slopes).plus(offset);
        const total = emitWeighed(p, row.squared(), variance.squares)
          .plus(emitWeighed(p, row, variance.slopes))
          .plus(mean.squared().times(variance.ofMean).plus(variance.constant));
        return { mean, scale: total.max(floor).sqrt() };
      },
    };
  },
};
