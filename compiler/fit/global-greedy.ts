import { type Columns, indexOfLargest, norm, type Vector } from "../dense/vector.js";
import { type Reduced, reducedAt } from "./bounds.js";
import type { Goal } from "./goal.js";
import type { Marched } from "./march.js";
import type { ReducedBasis } from "./reduced-basis.js";
import { relativeBound } from "./trust-region.js";

export interface GreedyLimits {
  /** On the largest bound over the training points, relative to the cost and to the norm of its gradient. */
  readonly costTolerance: number;
  readonly gradientTolerance: number;
  /** The most passes. Each takes two truth solves, and adds one mode of the states and one of the duals. */
  readonly passes: number;
}

/**
 * Trains a basis for the whole box: Algorithm 2 of Qian, Grepl, Veroy and Willcox. It enriches where the cost's bound
 * is worst until that is small, and then by the gradient's. Returns the number of passes.
 */
export function globalGreedy(
  basis: ReducedBasis,
  truthAt: (values: Vector) => Marched,
  goal: Goal,
  training: Columns,
  { costTolerance, gradientTolerance, passes }: GreedyLimits,
): number {
  const stages: [(reduced: Reduced) => number, number][] = [
    [(reduced) => relativeBound(reduced, goal), costTolerance],
    [(reduced) => norm(reduced.bounds().gradient()) / (norm(reduced.gradient()) + goal.floor), gradientTolerance],
  ];
  let done = 0;
  for (const [measure, tolerance] of stages) {
    while (done < passes && basis.size < basis.limit) {
      const sizes = basis.size === 0 ? [Infinity] : training.map((values) => measure(reducedAt(basis, values)));
      const worst = indexOfLargest(sizes);
      if (sizes[worst] <= tolerance) break;
      const truth = truthAt(training[worst]);
      done++;
      const added = [truth.states(), truth.duals()].map((trajectory) => basis.extend(basis.modesOf(trajectory, 1)));
      if (added.every((count) => count === 0)) break;
    }
  }
  return done;
}
