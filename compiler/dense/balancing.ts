import { crossProduct } from "./products.js";
import { symmetricEigenpairs } from "./symmetric-eigen.js";
import { type Columns, product, scaled, type Vector, zeros } from "./vector.js";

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

/**
 * Powers of two d, for which the entries a_ij d_j / d_i have rows and columns of like length (Osborne, "On
 * pre-conditioning of matrices"). The diagonal counts too, so that entries which are only noise are not blown up.
 */
export function balancingOf(sizes: Columns): Vector {
  const d = zeros(sizes.length).fill(1);
  for (let sweep = 0, isSettled = false; sweep < 40 && !isSettled; sweep++) {
    isSettled = true;
    for (let k = 0; k < d.length; k++) {
      let column = 0;
      let row = 0;
      for (let i = 0; i < d.length; i++) {
        column += ((sizes[k][i] * d[k]) / d[i]) ** 2;
        row += ((sizes[i][k] * d[i]) / d[k]) ** 2;
      }
      const steps = Math.max(-20, Math.min(20, Math.trunc(Math.log2(row / column) / 4)));
      if (!(row > 0 && column > 0) || steps === 0) continue;
      d[k] = steps > 0 ? d[k] * (1 << steps) : d[k] / (1 << -steps);
      isSettled = false;
    }
  }
  return d;
}
