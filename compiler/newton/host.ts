import type { Field } from "../model/model.js";

/** Writes J⁻¹ r to `out`. */
export type LinearSolve = (r: Float64Array, out: Float64Array) => void;

export interface NewtonProblem {
  /** It may be NaN or infinite where it is undefined. */
  residual(x: Float64Array, out: Float64Array): void;
  /** Factors the Jacobian at the x of the last residual. Undefined if it is singular or not finite. */
  linearise(): LinearSolve | undefined;
}

export interface NewtonOptions {
  /** The most residuals in one solve, those of damped steps included. 60 by default. */
  readonly limit?: number;
  /** The last correction is at most this share of the solution. 1e-12 by default. */
  readonly tolerance?: number;
  /** A Jacobian is kept while each correction is at most this share of the one before. 1e-3 by default. */
  readonly keep?: number;
  /** Each field meets the tolerance on its own scale. */
  readonly fields?: readonly Pick<Field, "start" | "end">[];
}

/** Corrections below this share of the solution that no longer shrink are the residual's rounding. */
export const noiseLevel = (tolerance: number): number => tolerance ** (2 / 3);

/** The largest magnitude. NaN if any entry is. */
export function sizeOf(x: Float64Array, start = 0, end: number = x.length): number {
  let largest = 0;
  let poison = 0;
  for (let i = start; i < end; i++) {
    const size = Math.abs(x[i]);
    if (size > largest) largest = size;
    poison += size;
  }
  return Number.isNaN(poison) ? poison : largest;
}

/**
 * Newton's method, damped by Deuflhard's natural monotonicity test: a step is halved until the correction that the same
 * Jacobian gives at its end is smaller than the one at its start. That test does not depend on the units of the equations.
 */
export class Newton {
  /** The residuals that the last solve took. */
  iterations = 0;
  private readonly limit: number;
  private readonly tolerance: number;
  private readonly keep: number;
  private readonly fields: readonly Pick<Field, "start" | "end">[];
  private readonly r: Float64Array;
  private readonly step: Float64Array;
  private readonly next: Float64Array;
  private readonly base: Float64Array;

  constructor(size: number, options: NewtonOptions = {}) {
    this.limit = options.limit ?? 60;
    this.tolerance = options.tolerance ?? 1e-12;
    this.keep = options.keep ?? 1e-3;
    this.fields = options.fields ?? [{ start: 0, end: size }];
    [this.r, this.step, this.next, this.base] = Array.from({ length: 4 }, () => new Float64Array(size));
  }

  /**
   * Moves x to a root, and tells whether it converged. `scale` is the size of what the residual adds to x, such as an
   * absolute temperature, whose rounding no iteration can remove.
   */
  solve(problem: NewtonProblem, x: Float64Array, scale = 0): boolean {
    const { r, step, next, base, tolerance } = this;
    let solve: LinearSolve | undefined;
    let size = Number.POSITIVE_INFINITY;
    let damping = 1;
    for (this.iterations = 1; this.iterations <= this.limit; this.iterations++) {
      problem.residual(x, r);
      solve?.(r, next);
      const contraction = solve ? sizeOf(next) / size : 0;
      if (solve && this.isWithin(x, tolerance, 0)) return this.finish(x);
      if (contraction < 1) {
        if (!solve || contraction > this.keep) {
          solve = problem.linearise();
          if (!solve) return false;
          solve(r, next);
          if (this.isWithin(x, tolerance, 0)) return this.finish(x);
        }
        size = sizeOf(next);
        if (!Number.isFinite(size)) return false;
        step.set(next);
        base.set(x);
        damping = Math.min(1, 4 * damping);
      } else if (this.isWithin(x, noiseLevel(tolerance), scale)) return this.finish(x);
      else damping /= 2;
      for (let i = 0; i < x.length; i++) x[i] = base[i] - damping * step[i];
    }
    return false;
  }

  private isWithin(x: Float64Array, share: number, scale: number): boolean {
    for (const { start, end } of this.fields) {
      if (!(sizeOf(this.next, start, end) <= share * (sizeOf(x, start, end) + scale))) return false;
    }
    return true;
  }

  private finish(x: Float64Array): boolean {
    for (let i = 0; i < x.length; i++) x[i] -= this.next[i];
    return Number.isFinite(sizeOf(x));
  }
}
