import { symmetricEigenpairs } from "../dense/symmetric-eigen.js";
import { coordinates, dot, largest, magnitudes, norm, product } from "../dense/vector.js";
import { InputError } from "../input-error.js";

export interface BallMaximum {
  readonly point: Float64Array;
  readonly value: number;
  /** λ ≥ 0, with (λI − H) δ = g, λI ⪰ H, and λ = 0 unless |δ| = 1. */
  readonly multiplier: number;
}

/** The global maximum of g·δ + ½ δᵀHδ over |δ| ≤ 1, for a symmetric H: the subproblem of a trust region. */
export function maximizeOnBall(gradient: ArrayLike<number>, hessian: readonly ArrayLike<number>[]): BallMaximum {
  const g = Float64Array.from(gradient);
  const columns = hessian.map((column) => Float64Array.from(column));
  const size = g.length;
  if (
    size === 0 ||
    columns.length !== size ||
    ![g, ...columns].every((x) => x.length === size && x.every(Number.isFinite))
  ) {
    throw new InputError("give a gradient of n finite numbers, and a Hessian of n by n.");
  }
  const { values, vectors } = symmetricEigenpairs(columns);
  const along = coordinates(vectors, g);
  const top = values[size - 1];
  // λ is counted from the top eigenvalue, so that it keeps its digits next to it.
  const stepAt = (shift: number): Float64Array => along.map((c, i) => (c === 0 ? 0 : c / (top - values[i] + shift)));
  let low = Math.max(-top, 1e-18 * (largest(magnitudes(values)) + norm(g)));
  let step = stepAt(low);
  if (norm(step) > 1) {
    let high = norm(g);
    for (let round = 0; round < 64; round++) {
      const middle = Math.sqrt(low) * Math.sqrt(high);
      if (norm(stepAt(middle)) > 1) low = middle;
      else high = middle;
    }
    step = stepAt(low);
  } else if (top + low > 0) {
    // The hard case: the gradient has no part along the top eigenvector, which then fills the step up.
    step[size - 1] = (step[size - 1] < 0 ? -1 : 1) * Math.sqrt(step[size - 1] ** 2 + Math.max(0, 1 - dot(step, step)));
  }
  const value = step.reduce((total, x, i) => total + x * (along[i] + 0.5 * values[i] * x), 0);
  return { point: Float64Array.from(product(vectors, step, size)), value, multiplier: top + low };
}
