import { crossProduct } from "../dense/products.js";
import { symmetricEigenpairs } from "../dense/symmetric-eigen.js";
import { addScaled, type Columns, dot, norm, product, scaled, sum, type Vector, zeros } from "../dense/vector.js";
import { type Evaluation, type Problem, stretchesAt } from "./problem.js";

/** A linearised estimate of how well a log fixes the unknowns, in the unit box. See docs/fit.md, "Uncertainty". */
export interface Uncertainty {
  /** Of the 95% intervals. Infinite where the log leaves an unknown free. */
  readonly halfWidths: Vector;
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
const noEffect = 1e-9;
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

/**
 * Each sensor's residuals are taken for a first-order autoregression with their own correlation length, and the sensors
 * for as correlated as their residuals are. The covariance is then H⁻¹ Jᵀ Σ J H⁻¹, with H = JᵀJ.
 */
export function uncertaintyOf(problem: Problem, evaluation: Evaluation): Uncertainty {
  const { sensors, rows, unknowns } = problem;
  const { misfit, predicted, values } = evaluation;
  const stretches = stretchesAt(problem, values);
  const size = Math.hypot(...sensors.map(({ scale }, s) => norm(predicted[s]) / scale));
  const lengths = evaluation.jacobian().map((column, i) => norm(column) * stretches[i]);
  const acts = lengths.map((length) => length > noEffect * size * (problem.model.nonaffine ? 1e3 : 1));
  const columns = evaluation.jacobian().map((column, i) => scaled(column, acts[i] ? stretches[i] / lengths[i] : 0));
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

  const partOf = (vector: Vector, s: number): Vector => vector.subarray(s * rows.length, (s + 1) * rows.length);
  const series = sensors.map(({ readings }, s) => partOf(misfit, s).filter((_, k) => !Number.isNaN(readings[k])));
  const readings = sum(series.map(({ length }) => length));
  const rank = isSeen.filter(Boolean).length;
  // A fit takes the slowest part out of its residuals, about one independent reading for each unknown.
  const seen = series.map((one) => one.length / correlationLength(one));
  const worth = series.map(({ length }, s) => {
    const taken = Math.min(0.5, (rank * length) / readings / seen[s]);
    return Math.min(length, Math.max(seen[s] * (1 - taken) ** 2, length ** 2 / readings), seen[s]);
  });
  const isWhite = seen.map((count, s) => count > series[s].length / 1.5);
  const independent = sum(worth.map((count, s) => (isWhite[s] ? seen[s] : count)));
  const memories = series.map(({ length }, s) => {
    const span = length / (isWhite[s] ? seen[s] : worth[s]);
    return ((span - 1) / (span + 1)) ** (length / rows.length);
  });
  const parts = sensors.map((_, s) => scaled(partOf(misfit, s), series[s].length ** -0.5));
  const between = crossProduct(parts, parts);

  /** The variance of w·residuals. Filtered backwards, w weighs independent innovations, and at row 0 the past. */
  const varianceOf = (weights: Vector): number => {
    const filtered = memories.map((memory, s) => {
      const line = partOf(weights, s).slice();
      for (let k = line.length - 2; k >= 0; k--) line[k] += memory * line[k + 1];
      return line.map((entry, k) => (k === 0 ? entry : entry * Math.sqrt(1 - memory ** 2)));
    });
    return sum(crossProduct(filtered, filtered).map((column, s) => dot(column, between[s])));
  };
  const isAnyCorrelated = isWhite.includes(false);
  const freedom = isAnyCorrelated ? independent : Math.min(independent, readings - rank);
  const unbiased = isAnyCorrelated ? 1 + rank / independent : readings / Math.max(1, readings - rank);
  const halfWidths = Float64Array.from(unknowns, (_, i) => {
    if (isFree(i) || readings <= rank) return Infinity;
    const weights = columns.reduce((total, column, j) => addScaled(total, column, inverse[i][j]), zeros(misfit.length));
    return (studentFactor(freedom) * Math.sqrt(Math.max(0, unbiased * varianceOf(weights)))) / lengths[i];
  });
  const inflations = Float64Array.from(whole, (column, i) => Math.sqrt(column[i]));
  const correlations = whole.map((column, j) => column.map((entry, i) => entry / inflations[i] / inflations[j]));
  return { halfWidths, acts, inflations, correlations, independent };
}
