import { addScaled, dot, scaled, type Vector } from "../dense/vector.js";
import { ColumnStore } from "../iterative/column-store.js";
import type { Enclosed } from "../rounding/offline.js";
import { dualNormFrom, type InnerProduct } from "./inner-product.js";

/** A bound on ‖z‖ in X⁻¹, and the w ≈ X⁻¹z that proves it. */
export interface DualNorm {
  readonly bound: number;
  readonly solution: Vector;
}

/** A bound that may be this much too wide is good enough, where solves are cheap and where they are dear. */
const looseness = { cheap: 1.001, dear: 1.01 };
const mostVectors = 96;

/**
 * Bounds the dual norms of a run of similar functionals, with few solves. The rest counts in squares, so a rough
 * solution serves, such as one from the span of earlier ones.
 */
export class DualNorms {
  /** Nearly orthonormal in X. */
  private readonly vectors?: ColumnStore;

  /** It recycles solutions only if asked, since a projection costs more than a solve with a small factor. */
  constructor(
    private readonly inner: InnerProduct,
    recycles: boolean,
  ) {
    if (recycles) this.vectors = new ColumnStore(inner.size, mostVectors);
  }

  of(z: Enclosed, guess?: Vector): DualNorm {
    const { inner, vectors } = this;
    const solution = guess?.slice() ?? new Float64Array(inner.size);
    let rest = z.value;
    const attempt = (): DualNorm & { isTight: boolean } => {
      const { bound, length, rest: left } = dualNormFrom(inner, z, solution);
      rest = left;
      return { bound, solution, isTight: bound <= looseness[vectors ? "dear" : "cheap"] * length };
    };
    const first = guess && attempt();
    if (first?.isTight) return first;
    if (vectors?.count) {
      addScaled(solution, vectors.product(vectors.coordinates(rest)), 1);
      const second = attempt();
      if (second.isTight) return second;
    }
    const correction = inner.solve(rest);
    const length = Math.sqrt(dot(correction, rest));
    if (vectors?.count === mostVectors) vectors.count = 0;
    else if (length > 1e-140) vectors?.push(scaled(correction, 1 / length));
    addScaled(solution, correction, 1);
    return attempt();
  }
}
