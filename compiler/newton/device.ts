import { Status } from "../../runtime/status.js";
import type { Builder } from "../program/builder.js";
import { denseMatrix, type Matrix } from "../program/matrix.js";
import type { Operand, Value } from "../program/value.js";
import { noiseLevel } from "./host.js";

/** A system at one x. `jacobian` emits code that fills a dense matrix, and may use what the residual computed. */
export interface DeviceLinearisation {
  readonly residual: Value;
  jacobian(into: Matrix): void;
}

export interface DeviceNewtonOptions {
  /** The most residuals, those of damped steps included. */
  readonly limit: number;
  /** The last correction is at most this share of the solution. By default 1e-10 in float64 and 4e-6 in float32. */
  readonly tolerance?: number;
  /** A correction of this size has converged too, as is needed where x is an increment. 0 by default. */
  readonly least?: Operand;
  /** False for an attempt whose failure the caller handles. */
  readonly raises?: boolean;
  /** As for `Newton.solve`. */
  readonly scale?: Operand;
}

/**
 * The damped iteration of `Newton`, as a program that takes a new Jacobian at every accepted step. It moves x to a root,
 * and returns whether it converged to finite numbers. If not, it raises `failed`, and x means nothing.
 * The code of `system` is emitted once, and its last run was at x before the final correction.
 */
export function emitNewton(
  p: Builder,
  x: Value,
  system: (x: Value) => DeviceLinearisation,
  options: DeviceNewtonOptions,
): Value {
  const {
    limit,
    tolerance = p.precision.name === "float32" ? 4e-6 : 1e-10,
    least = 0,
    raises = true,
    scale = 0,
  } = options;
  const n = x.length;
  const filled = (length: number, value: number): Value => {
    const variable = p.variable(length);
    variable.set(value);
    return variable;
  };
  const factor = denseMatrix(n, n, filled(n * n, 0));
  const [pivots, step, next, base] = [n, n, n, n].map((length) => filled(length, 0));
  const [size, damping, converged, lost] = [Infinity, 1, 0, 0].map((value) => filled(1, value));
  const sizeOf = (vector: Value): Value => vector.abs().largest();

  p.repeat(limit, (pass) => {
    const { residual, jacobian } = system(x);
    const magnitude = sizeOf(x);
    const allowed = magnitude.times(tolerance).max(least);
    const accepted = filled(1, 1);
    p.when(pass, () => {
      next.set(p.solveGeneral(factor, pivots, residual));
      accepted.set(sizeOf(next).below(size));
      const noise = magnitude.plus(scale).times(noiseLevel(tolerance));
      converged.set(sizeOf(next).atMost(p.select(accepted, allowed, noise.max(allowed))));
    });
    damping.set(p.select(accepted, damping.times(4).min(1), damping.times(0.5)));
    p.when(accepted.and(converged.not()), () => {
      jacobian(factor);
      p.factorGeneral(factor, pivots);
      next.set(p.solveGeneral(factor, pivots, residual));
      size.set(sizeOf(next));
      converged.set(size.atMost(allowed));
      lost.set(size.below(Infinity).not());
      step.set(next);
      base.set(x);
    });
    x.set(p.select(converged, x.minus(next), base.minus(step.times(damping))));
    return converged.or(lost);
  });
  const solved = converged.and(sizeOf(x).below(Infinity));
  if (raises) p.raise(Status.failed, solved.not());
  return solved;
}
