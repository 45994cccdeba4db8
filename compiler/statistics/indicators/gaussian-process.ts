import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { dot, indexOfLargest, sum, type Vector, vectorOf } from "../../dense/vector.js";
import { emitValues } from "../../expression/emit.js";
import { call, variable } from "../../expression/expression.js";
import { minimise } from "../../optimisation/minimise.js";
import { leastNoise, type Regression } from "./posterior.js";

/** The logarithms of the length and of the noise, and where the search for them may start. */
const box = { lower: [0.01, leastNoise].map(Math.log), upper: [100, 2].map(Math.log) };
const starts = [0.1, 0.4, 1.6, 6.4].flatMap((length) =>
  [1e-6, 1e-3, 0.03, 0.5].map((noise) => Float64Array.of(Math.log(length), Math.log(noise))),
);
const difference = 1e-4;

const squaredDistance = (a: ArrayLike<number>, b: Vector): number => sum(b.map((x, j) => (x - a[j]) ** 2));

/** A squared exponential kernel of unit amplitude. Its length and the noise maximise the marginal likelihood. */
export const gaussianProcess: Regression = (points, responses) => {
  const distances = points.map((a) => points.map((b) => squaredDistance(a, b)));
  const fitAt = ([logLength, logNoise]: Vector) => {
    const [decay, noise] = [-0.5 * Math.exp(-2 * logLength), Math.exp(logNoise)];
    const covariance = distances.map((row, i) => row.map((d, j) => Math.exp(decay * d) + (i === j ? noise : 0)));
    const factor = new CholeskyDecomposition(covariance);
    if (!factor.isPositiveDefinite()) return undefined;
    const solve = (b: Vector): Vector => Float64Array.from(factor.solve(Matrix.columnVector([...b])).getColumn(0));
    const weights = solve(responses);
    const loss = dot(responses, weights) / 2 + sum(factor.lowerTriangularMatrix.diag().map(Math.log));
    return { decay, noise, solve, weights, loss };
  };
  const lossAt = (point: Vector): number => fitAt(point)?.loss ?? Infinity;
  const sampleAt = (point: Vector) => {
    const value = lossAt(point);
    const slope = (k: number): number => (lossAt(point.with(k, point[k] + difference)) - value) / difference;
    return { value, gradient: () => vectorOf(2, slope).map((each) => (Number.isFinite(each) ? each : 0)) };
  };
  const start = starts[indexOfLargest(starts.map((point) => -lossAt(point)))];
  const best = fitAt(minimise(sampleAt, start, box, { tolerance: 0.05, steps: 20 }).point);
  if (best === undefined) throw new Error("The covariance of a Gaussian process is not positive definite.");
  const { decay, noise, solve, weights } = best;
  return {
    noise,
    at(point) {
      const kernel = vectorOf(points.length, (i) => Math.exp(decay * squaredDistance(point, points[i])));
      return { mean: dot(kernel, weights), variance: Math.max(0, 1 - dot(kernel, solve(kernel))), noise };
    },
    emitMean(p, point) {
      const squares = p.variable(points.length);
      squares.set(0);
      for (let j = 0; j < point.length; j++) {
        const apart = p.constant(points.map((known) => known[j])).minus(point.at(j));
        p.addScaled(squares, apart, apart);
      }
      const [kernel] = emitValues(p, [call("exp", variable(0, "x"))], [squares.times(decay)]);
      return kernel.dot(p.constant(weights));
    },
  };
};
