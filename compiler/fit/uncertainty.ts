import { crossProduct } from "../dense/products.js";
import { symmetricEigenpairs } from "../dense/symmetric-eigen.js";
import { type Columns, dot, norm, product, scaled, sum, type Vector } from "../dense/vector.js";
import { type Evaluation, type Problem, stretchesAt } from "./problem.js";

/** A linearised estimate of how well a log fixes the unknowns, in the unit box. See docs/fit.md, "Uncertainty". */
export interface Uncertainty {
  /** Of the 95% intervals. Infinite where the log leaves an unknown free. */
  readonly halfWidths: readonly number[];
  /** The same if all the other unknowns were known. */
  readonly alone: readonly number[];
  /** Whether the predictions depend on the unknown at all. */
  readonly acts: readonly boolean[];
  /** How many times wider an interval is than it would be if the other unknowns were known. */
  readonly inflations: Vector;
  readonly correlations: Columns;
  /** About how many independent readings the log is worth. */
  readonly independent: number;
}

/** A combination of unknowns that acts this much less than its members do is not seen at all. */
const unseen = 1e-6;
/** An unknown has no effect if its whole range moves the predictions by less than this share of their size. */
const noEffect = { exact: 1e-9, differenced: 1e-6 };
/** Residuals with a shorter correlation length are taken for independent. */
const whiteSpan = 1.5;
/** A long series is averaged down to this many entries before its autocorrelation is summed. */
const longestSeries = 4000;

/** 1 + 2 Σ ρ(lag), up to the first lag without a positive correlation: the readings that are worth one. */
function correlationLength(series: Vector): number {
  const stride = Math.ceil(series.length / longestSeries);
  const blocks = Float64Array.from({ length: Math.ceil(series.length / stride) }, (_, b) =>
    sum(series.subarray(b * stride, (b + 1) * stride)),
  );
  let total = dot(blocks, blocks);
  for (let lag = 1; lag < blocks.length; lag++) {
    const covariance = dot(blocks, blocks.subarray(lag));
    if (!(covariance > 0)) break;
    total += 2 * covariance;
  }
  return Math.max(1, total / dot(series, series) || 1);
}

/** Student's 97.5% quantile, by Fisher's series, with its last term raised to hold down to one degree of freedom. */
function studentFactor(freedom: number): number {
  return [3, 2.556, 2.823, 2.373, 1.96].reduce((total, term) => total / Math.max(1, freedom) + term);
}

interface Noise {
  readonly independent: number;
  /** Half the width of the 95% interval of weights·misfit. */
  widthOf(weights: Vector): number;
}

/**
 * Each sensor's residuals are taken for a first-order autoregression with their own correlation length, and the sensors
 * for as correlated as their residuals are. `rank` unknowns have been fitted to them.
 */
function noiseOf({ sensors, rows }: Problem, misfit: Vector, rank: number): Noise {
  const partOf = (vector: Vector, s: number): Vector => vector.subarray(s * rows.length, (s + 1) * rows.length);
  const series = sensors.map(({ readings }, s) => partOf(misfit, s).filter((_, k) => !Number.isNaN(readings[k])));
  const readings = sum(series.map(({ length }) => length));
  const seen = series.map(correlationLength);
  // A fit takes the slowest part out of correlated residuals, which then look shorter than they are.
  const spans = seen.map((span, s) =>
    span < whiteSpan ? span : Math.min(series[s].length, span * (1 + ((rank + 2) * span) / readings) ** 2),
  );
  const independent = sum(series.map(({ length }, s) => length / spans[s]));
  const freedom = seen.every((span) => span < whiteSpan) ? Math.min(independent, readings - rank) : independent;
  const memories = spans.map((span, s) => ((span - 1) / (span + 1)) ** (series[s].length / rows.length));
  const parts = series.map(({ length }, s) => scaled(partOf(misfit, s), length ** -0.5));
  const between = crossProduct(parts, parts);
  return {
    independent,
    widthOf: (weights) => {
      // Filtered backwards, the weights fall on independent innovations, and at row 0 on the whole past.
      const filtered = memories.map((memory, s) => {
        const line = partOf(weights, s).slice();
        for (let k = line.length - 2; k >= 0; k--) line[k] += memory * line[k + 1];
        return line.map((entry, k) => (k === 0 ? entry : entry * Math.sqrt(1 - memory ** 2)));
      });
      const variance = sum(crossProduct(filtered, filtered).map((column, s) => dot(column, between[s])));
      if (!(freedom > 0)) return Infinity;
      return studentFactor(freedom) * Math.sqrt(Math.max(0, variance) * (1 + rank / freedom));
    },
  };
}

/** The covariance is H⁻¹ Jᵀ Σ J H⁻¹, with H = JᵀJ and the covariance Σ of the residuals. */
export function uncertaintyOf(problem: Problem, { misfit, predicted, values, jacobian }: Evaluation): Uncertainty {
  const { sensors, unknowns, model } = problem;
  const stretches = stretchesAt(problem, values);
  const size = Math.hypot(...sensors.map(({ scale }, s) => norm(predicted[s]) / scale));
  const lengths = jacobian().map((column, i) => norm(column) * stretches[i]);
  const acts = lengths.map((length) => length > size * noEffect[model.nonaffine ? "differenced" : "exact"]);
  const columns = jacobian().map((column, i) => scaled(column, acts[i] ? stretches[i] / lengths[i] : 0));
  const { values: eigenvalues, vectors } = symmetricEigenpairs(crossProduct(columns, columns));
  const isSeen = [...eigenvalues].map((value) => value > unseen ** 2);
  const inverseWith = (weights: Vector): Vector[] =>
    unknowns.map((_, i) =>
      product(
        vectors,
        weights.map((weight, e) => weight * vectors[e][i]),
        unknowns.length,
      ),
    );
  const inverse = inverseWith(eigenvalues.map((value, e) => (isSeen[e] ? 1 / value : 0)));
  const whole = inverseWith(eigenvalues.map((value) => 1 / Math.max(value, unseen ** 2)));
  const isFree = (i: number): boolean =>
    !acts[i] || vectors.some((vector, e) => !isSeen[e] && Math.abs(vector[i]) > 1e-3);
  const { independent, widthOf } = noiseOf(problem, misfit, isSeen.filter(Boolean).length);
  const halfWidths = lengths.map((length, i) =>
    isFree(i) ? Infinity : widthOf(product(columns, inverse[i], misfit.length)) / length,
  );
  const alone = lengths.map((length, i) => widthOf(columns[i]) / length);
  const inflations = Float64Array.from(whole, (column, i) => Math.sqrt(column[i]));
  const correlations = whole.map((column, j) => column.map((entry, i) => entry / inflations[i] / inflations[j]));
  return { halfWidths, alone, acts, inflations, correlations, independent };
}
