import { combine, type Operator, times } from "../affine/operator.js";
import { symmetricEigenpairs } from "../dense/symmetric-eigen.js";
import { addScaled, dot, largest, magnitudes, scaled, type Vector, vectorOf } from "../dense/vector.js";
import { FamilySolver, stepsToSolve } from "../iterative/family.js";
import { diagonal } from "../sparse/matrix.js";
import { type Factor, isBreakdown, type SparseSolver } from "../sparse/solver.js";
import { seededRandom } from "../verify/random.js";

const lanczosSteps = 30;

/** An iteration only estimates an eigenvalue. These are the allowances tried, in turn, until one is proven. */
const allowances = [1e-3, 1e-2, 0.1, 1, 10, 1e3];

/** A symmetric operator that others are measured against, with an approximate inverse. */
export interface Yardstick extends Pick<Factor, "solve" | "solveMany"> {
  readonly solver: SparseSolver;
  readonly operator: Operator;
}

/** Undefined if the operator is seen not to be positive definite. It iterates where a factor outgrows memory. */
export function yardstickOf(solver: SparseSolver, operator: Operator): Yardstick | undefined {
  const iterates = !solver.fitsInMemory && stepsToSolve(solver, operator) < Infinity;
  const factor = iterates ? new FamilySolver(solver, [operator]).at([1]) : solver.cholesky(operator.matrix);
  if (isBreakdown(factor)) return undefined;
  return { solver, operator, solve: (z) => factor.solve(z), solveMany: (columns) => factor.solveMany(columns) };
}

/** Whether a ⪯ c·b is proven, for symmetric operators. */
export function provesAtMost(solver: SparseSolver, a: Operator, c: number, b: Operator): boolean {
  const { matrix, slack } = combine([
    [c, b],
    [-1, a],
  ]);
  return solver.provesPositiveDefinite(matrix, slack);
}

interface Estimate {
  /** The greatest eigenvalue, or 0 if that is negative, and the greatest magnitude of any. */
  readonly top: number;
  readonly spread: number;
}

/** Lanczos estimates of the eigenvalues of a against b. It stops once the top one has a residual of `accuracy` times itself. */
export function estimateOf(a: Operator, { operator: b, solve }: Yardstick, accuracy = allowances[0]): Estimate {
  const random = seededRandom(1);
  const weights = diagonal(b.matrix);
  let next = vectorOf(weights.length, (i) => (random() - 0.25) / Math.sqrt(weights[i]));
  let nextImage = times(b, next);
  let length = Math.sqrt(dot(next, nextImage));
  let before: Vector = new Float64Array(weights.length);
  const [middles, sides]: number[][] = [[], []];
  for (;;) {
    const [vector, image] = [scaled(next, 1 / length), scaled(nextImage, 1 / length)];
    nextImage = addScaled(times(a, vector), before, -length);
    middles.push(dot(vector, nextImage));
    addScaled(nextImage, image, -middles[middles.length - 1]);
    [next, before] = [solve(nextImage), image];
    length = Math.sqrt(dot(next, nextImage));
    const count = middles.length;
    const { values, vectors } = symmetricEigenpairs(
      middles.map((middle, j) =>
        vectorOf(count, (i) => (i === j ? middle : Math.abs(i - j) === 1 ? sides[Math.min(i, j)] : 0)),
      ),
    );
    const [top, spread] = [Math.max(0, values[count - 1]), largest(magnitudes(values))];
    const isSettled = count >= 4 && length * Math.abs(vectors[count - 1][count - 1]) < accuracy * top;
    const isSpent = !(length > 1e-10 * spread) || count === Math.min(lanczosSteps, weights.length);
    if (isSettled || isSpent) return { top, spread };
    sides.push(length);
  }
}

/**
 * A positive c for which a ⪯ c·b is proven, near the least such c. Infinite if there is no proof, as when b is not
 * positive definite. Both operators are symmetric.
 */
export function ceilingOf(a: Operator, b: Yardstick | undefined): number {
  if (b === undefined) return Infinity;
  // The second summand serves a semidefinite a, whose top eigenvalue is 0 but for rounding.
  const guess = ({ top, spread }: Estimate, allowance: number): number =>
    top * (1 + allowance) + (spread || 1e-12) * 1e-3 * allowance ** 2;
  const first = guess(estimateOf(a, b), allowances[0]);
  if (provesAtMost(b.solver, a, first, b.operator)) return first;
  const thorough = estimateOf(a, b, 0);
  const guesses = allowances.map((allowance) => guess(thorough, allowance));
  return guesses.find((c) => c > first * (1 + allowances[0]) && provesAtMost(b.solver, a, c, b.operator)) ?? Infinity;
}

/** A number c for which a ⪰ c·b is proven, near the greatest such c. It is 0, and proves nothing, without a proof. */
export function floorOf(solver: SparseSolver, a: Operator, b: Operator): number {
  return (1 - 2 ** -50) / ceilingOf(b, yardstickOf(solver, a));
}
