import { crossProduct } from "./products.js";
import { symmetricEigenpairs } from "./symmetric-eigen.js";
import { type Columns, product, scaled, type Vector } from "./vector.js";

/** A balanced model of order r is testsᵀ · A · trials, with the first r of each. */
export interface BalancedBases {
  readonly trials: Columns;
  readonly tests: Columns;
  /** Descending. Those below 3e-8 of the first are lost in rounding, and left out with their vectors. */
  readonly hankelValues: readonly number[];
}

/** Coordinates that make the first Gramian the identity and the second one diagonal, with ascending `values`. */
export function commonAxes(
  reachability: Columns,
  observable: Columns,
): { axis: (j: number) => Vector; values: Vector; reach: number } {
  const size = observable.length;
  const reachable = symmetricEigenpairs(reachability);
  const roots = reachable.vectors.map((vector, j) => scaled(vector, Math.sqrt(Math.max(0, reachable.values[j]))));
  const { values, vectors } = symmetricEigenpairs(
    crossProduct(
      roots,
      roots.map((root) => product(observable, root, size)),
    ),
  );
  return { axis: (j) => product(roots, vectors[j], size), values, reach: Math.sqrt(reachable.values[size - 1]) };
}

/** From a system's two Gramians (Moore, "Principal component analysis in linear systems"). */
export function balancedBases(reachability: Columns, observable: Columns): BalancedBases {
  const size = observable.length;
  const { axis, values, reach } = commonAxes(reachability, observable);
  const kept = [...values.keys()].filter((j) => values[j] > 1e-15 * values[size - 1]).reverse();
  const leading = values[size - 1] ** 0.25 / reach;
  const trials = kept.map((j): Vector => scaled(axis(j), leading * values[j] ** -0.25));
  const tests = trials.map((trial, i) =>
    scaled(product(observable, trial, size), values[kept[i]] ** -0.5 / leading ** 2),
  );
  return { trials, tests, hankelValues: kept.map((j) => Math.sqrt(values[j])) };
}
