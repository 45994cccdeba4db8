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
 * is worst until that is small, and then by the gradient's. A bound seldom grows with the basis, so a point is looked at
 * again only if its last bound could still be the worst, or before the tolerance is called met.
 */
export function globalGreedy(
  basis: ReducedBasis,
  truthAt: (values: Vector) => Marched,
  goal: Goal,
  training: Columns,
  { costTolerance, gradientTolerance, passes }: GreedyLimits,
): void {
  const stages: [(reduced: Reduced) => number, number][] = [
    [(reduced) => relativeBound(reduced, goal), costTolerance],
    [(reduced) => norm(reduced.bounds().gradient()) / (norm(reduced.gradient()) + goal.floor), gradientTolerance],
  ];
  let done = 0;
  for (const [measure, tolerance] of stages) {
    const sizes = training.map(() => Infinity);
    const worstOf = (): number => {
      const fresh = new Set<number>();
      for (;;) {
        const worst = indexOfLargest(sizes);
        if (fresh.has(worst) && (sizes[worst] > tolerance || fresh.size === sizes.length)) return worst;
        const next = fresh.has(worst) ? sizes.findIndex((_, k) => !fresh.has(k)) : worst;
        sizes[next] = measure(reducedAt(basis, training[next]));
        fresh.add(next);
      }
    };
    while (done < passes && basis.size < basis.limit) {
      const worst = basis.size === 0 ? 0 : worstOf();
      if (sizes[worst] <= tolerance) break;
      const truth = truthAt(training[worst]);
      done++;
      const added = [truth.states(), truth.duals()].map((trajectory) =>
        basis.extend(basis.modesOf(trajectory, 1, 0.03)),
      );
      if (added.every((count) => count === 0)) break;
    }
  }
}
