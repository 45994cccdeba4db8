import { addProducts, crossProduct } from "../../dense/products.js";
import {
  addScaled,
  type Columns,
  dotRoundings,
  magnitudes,
  norm,
  type Vector,
  weighedSize,
} from "../../dense/vector.js";
import { type Enclosed, gamma } from "../../rounding/offline.js";

/** The products Wᵀz of some vectors with some functionals, by functional, and how far each may be off. */
export interface Pairing {
  readonly values: Columns;
  readonly errors: Columns;
}

export function pairingOf(vectors: Columns, functionals: readonly Enclosed[]): Pairing {
  const rounding = gamma(dotRoundings(vectors[0].length));
  return {
    values: crossProduct(
      vectors,
      functionals.map(({ value }) => value),
    ),
    errors: crossProduct(
      vectors.map(magnitudes),
      functionals.map(({ value, error }) => addScaled(error.slice(), magnitudes(value), rounding)),
    ),
  };
}

/** Bounds |c·Wᵀz| for functional j. */
export function pairedAbove({ values, errors }: Pairing, j: number, c: Vector): number {
  const [column, error, rounding] = [values[j], errors[j], gamma(c.length + 1)];
  let [value, slack] = [0, 0];
  for (let i = 0; i < c.length; i++) {
    value += c[i] * column[i];
    slack += Math.abs(c[i]) * (error[i] + rounding * Math.abs(column[i]));
  }
  return Math.abs(value) + slack;
}

/** Bounds |c·WᵀAW c|, if the functionals are AW. */
export function quadraticAbove({ values, errors }: Pairing, c: Vector): number {
  const rounding = gamma(2 * c.length + 2);
  let [value, slack] = [0, 0];
  for (let j = 0; j < c.length; j++) {
    for (let i = 0; i < c.length; i++) {
      const both = c[i] * c[j];
      value += both * values[j][i];
      slack += Math.abs(both) * errors[j][i] + c.length * rounding * Math.abs(both * values[j][i]);
    }
  }
  return Math.abs(value) + slack;
}

/** For each c, bounds Σ_i weight_i |Σ_j c_j z_ji|: the most that Σ c_j z_j draws from a vector within the weights. */
export function drawnAbove(functionals: readonly Enclosed[], weights: Vector, combinations: Columns): number[] {
  const rounding = gamma(functionals.length + 4);
  const slacks = Float64Array.from(
    functionals,
    ({ value, error }) => weighedSize(weights, error) + rounding * weighedSize(weights, value),
  );
  const columns = functionals.map(({ value }) => value);
  const totals = Array.from({ length: Math.min(32, combinations.length) }, () => new Float64Array(weights.length));
  const results: number[] = [];
  while (results.length < combinations.length) {
    const some = combinations.slice(results.length, results.length + totals.length);
    addProducts(
      some.map((_, k) => totals[k].fill(0)),
      columns,
      some,
    );
    results.push(...some.map((c, k) => weighedSize(weights, totals[k]) + weighedSize(slacks, c)));
  }
  return results;
}

/** By functional, the length of the errors of its first `count` products. */
export function slacksOf({ errors }: Pairing, count: number): Vector {
  return Float64Array.from(errors, (column) => norm(column.subarray(0, count)));
}
