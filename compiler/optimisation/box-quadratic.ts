import { solverOf } from "../dense/lu.js";
import { addProduct, type Columns, copyOf, type Vector, vectorOf, zeros } from "../dense/vector.js";

/**
 * The step d in [lower, upper] that minimises g·d + ½ dᵀBd, by active sets. B is positive definite, and the limits
 * hold 0. An entry that ends on a limit equals it exactly.
 */
export function boxQuadratic(matrix: Columns, gradient: Vector, lower: Vector, upper: Vector): Vector {
  const size = gradient.length;
  const step = zeros(size);
  const all = [...gradient.keys()];
  const isPressed = (i: number, slope: Vector): boolean =>
    (step[i] === lower[i] && slope[i] >= 0) || (step[i] === upper[i] && slope[i] <= 0);
  const held = new Set(all.filter((i) => isPressed(i, gradient)));
  for (let round = 0; round < 10 * size; round++) {
    const free = all.filter((i) => !held.has(i));
    const slope = addProduct(copyOf(gradient), matrix, step);
    const solve = solverOf(free.map((j) => vectorOf(free.length, (i) => matrix[j][free[i]])));
    const move = solve(vectorOf(free.length, (i) => -slope[free[i]]));
    const limitOf = (k: number): number => (move[k] < 0 ? lower : upper)[free[k]];
    let [share, blocking] = [1, -1];
    for (const [k, i] of free.entries()) {
      const room = move[k] === 0 ? 1 : (limitOf(k) - step[i]) / move[k];
      if (room < share) [share, blocking] = [room, k];
    }
    for (const [k, i] of free.entries()) step[i] = Math.min(upper[i], Math.max(lower[i], step[i] + share * move[k]));
    if (blocking >= 0) {
      step[free[blocking]] = limitOf(blocking);
      held.add(free[blocking]);
      continue;
    }
    const after = addProduct(copyOf(gradient), matrix, step);
    const released = [...held].find((i) => !isPressed(i, after));
    if (released === undefined) break;
    held.delete(released);
  }
  return step;
}
