import { solverOf } from "../../dense/lu.js";
import { crossProduct } from "../../dense/products.js";
import { addScaled, coordinates, dot, identity, product, sum, vectorOf } from "../../dense/vector.js";
import { leastNoise, type Regression } from "./posterior.js";

/** The polynomials live on the range of training, widened by this share at each end. */
export const widening = 0.1;
const mostRounds = 200;
const prunedAbove = 1e9;

/** The Legendre polynomials of the orders 0 to 4, by their coefficients from the highest power down. */
const legendre = [[1], [1, 0], [1.5, 0, -0.5], [2.5, 0, -1.5, 0], [4.375, 0, -3.75, 0, 0.375]];
const stretch = 1 / (0.5 + widening);

/**
 * A sum of polynomials, each in one indicator. Each weight has a prior of its own, whose precision maximises the marginal
 * likelihood by the updates of Tipping, "Sparse Bayesian learning and the relevance vector machine".
 */
export const relevanceVectors: Regression = (points, responses) => {
  const candidates = [...points[0].keys()].flatMap((indicator) =>
    [...legendre.keys()].slice(indicator === 0 ? 0 : 1).map((order) => ({ indicator, order })),
  );
  const termAt = ({ indicator, order }: (typeof candidates)[0], point: ArrayLike<number>): number =>
    legendre[order].reduce((value, c) => value * (point[indicator] - 0.5) * stretch + c, 0);
  const columns = candidates.map((term) => vectorOf(points.length, (i) => termAt(term, points[i])));
  const [gram, moments] = [crossProduct(columns, columns), coordinates(columns, responses)];

  let kept = candidates.map((_, k) => ({ k, precision: 1 }));
  let noise = 0.1;
  const infer = () => {
    const solve = solverOf(
      kept.map(({ k, precision }) =>
        vectorOf(kept.length, (j) => gram[k][kept[j].k] / noise + (kept[j].k === k ? precision : 0)),
      ),
    );
    return { solve, weights: solve(vectorOf(kept.length, (j) => moments[kept[j].k] / noise)) };
  };
  for (let round = 0, change = Infinity; round < mostRounds && change > 1e-4; round++) {
    const { solve, weights } = infer();
    const determined = identity(kept.length).map((unit, j) => 1 - kept[j].precision * solve(unit)[j]);
    const fitted = product(
      kept.map(({ k }) => columns[k]),
      weights,
      points.length,
    );
    const misses = addScaled(fitted, responses, -1);
    const next = kept.map(({ k }, j) => ({ k, precision: Math.max(determined[j], 1e-12) / weights[j] ** 2 }));
    change = sum(next.map(({ precision }, j) => Math.abs(Math.log(precision / kept[j].precision))));
    kept = next.filter(({ precision }) => precision <= prunedAbove);
    noise = Math.max(leastNoise, dot(misses, misses) / Math.max(1, points.length - sum(determined)));
  }
  const { solve, weights } = infer();
  const terms = kept.map(({ k, precision }, j) => ({ ...candidates[k], weight: weights[j], precision }));
  return {
    noise,
    terms,
    at(point) {
      const values = vectorOf(terms.length, (j) => termAt(terms[j], point));
      return { mean: dot(values, weights), variance: dot(values, solve(values)), noise };
    },
    emitMean(p, point) {
      const x = point.minus(0.5).times(stretch);
      const coefficientsOf = (power: number): Float64Array => {
        const coefficients = new Float64Array(point.length);
        for (const { indicator, order, weight } of terms) {
          coefficients[indicator] += weight * (legendre[order][order - power] ?? 0);
        }
        return coefficients;
      };
      const [highest, ...others] = [4, 3, 2, 1, 0].map((power) => p.constant(coefficientsOf(power)));
      return others.reduce((value, c) => value.times(x).plus(c), highest).sum();
    },
  };
};
