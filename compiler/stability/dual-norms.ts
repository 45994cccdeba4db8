import { addProduct, addScaled, coordinates, dot, scaled, type Vector } from "../dense/vector.js";
import type { Enclosed } from "../rounding/offline.js";
import { dualNormFrom, type InnerProduct } from "./inner-product.js";

/** A bound on ‖z‖ in X⁻¹, and the w ≈ X⁻¹z that proves it. */
export interface DualNorm {
  readonly bound: number;
  readonly solution: Vector;
}

/** A bound that may be this much too wide is good enough. */
const looseness = 1.001;
const mostVectors = 96;

/**
 * Bounds the dual norms of a run of similar functionals, with few solves. The rest counts in squares, so a rough
 * solution serves, such as one from the span of earlier ones.
 */
export class DualNorms {
  /** Nearly orthonormal in X. */
  private readonly vectors: Vector[] = [];

  /** It recycles solutions only if asked, since a projection costs more than a solve with a small factor. */
  constructor(
    private readonly inner: InnerProduct,
    private readonly recycles: boolean,
  ) {}

  of(z: Enclosed, guess?: Vector): DualNorm {
    const { inner, vectors } = this;
    const solution = guess?.slice() ?? new Float64Array(inner.size);
    let rest = z.value;
    const attempt = (): DualNorm & { isTight: boolean } => {
      const { bound, length, rest: left } = dualNormFrom(inner, z, solution);
      rest = left;
      return { bound, solution, isTight: bound <= looseness * length };
    };
    const first = guess && attempt();
    if (first?.isTight) return first;
    if (vectors.length > 0) {
      addProduct(solution, vectors, coordinates(vectors, rest));
      const second = attempt();
      if (second.isTight) return second;
    }
    const correction = inner.solve(rest);
    const length = Math.sqrt(dot(correction, rest));
    if (vectors.length === mostVectors) vectors.length = 0;
    else if (this.recycles && length > 1e-140) vectors.push(scaled(correction, 1 / length));
    addScaled(solution, correction, 1);
    return attempt();
  }
}
