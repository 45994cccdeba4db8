import {
  addProduct,
  addScaled,
  type Columns,
  dot,
  identity,
  largest,
  norm,
  product,
  sum,
  type Vector,
} from "../../dense/vector.js";
import type { Model } from "../../model/model.js";
import type { Builder } from "../../program/builder.js";
import type { Precision } from "../../program/precision.js";
import type { Value } from "../../program/value.js";
import type { Emitter, Moment } from "../nonlinear/guarantee.js";
import type { Reduced } from "../nonlinear/reduced.js";
import type { DualDesign } from "./device-dual.js";
import { dualsAt } from "./dual-spaces.js";
import { type Run, truthSteps } from "./runs.js";
import type { StepMatrix } from "./step-matrix.js";
import { exactFollower } from "./trial.js";

/** What the device has after a step. It is all NaN if the step failed. */
interface Probed {
  readonly state: Vector;
  /** Of the residual's pieces. */
  readonly weights: Vector;
  /** ‖r‖. */
  readonly length: number;
}

export type Probe = (rows: Vector, steps: number) => Probed[];

/** Runs the device's own program, with those figures in place of its outputs. */
export function probeOf(
  reduced: Reduced,
  pieces: number,
  residual: (p: Builder, moment: Moment) => { weights: Value; length: Value },
  precision: Precision,
): Probe {
  const size = reduced.basis.vectors.length;
  const direct = new Float64Array(reduced.strengths.length);
  const outputs = identity(size, size + pieces + 1).map((row) => ({ row, direct }));
  const model = { ...reduced.model, outputs: outputs.map(() => reduced.model.outputs[0]) };
  const emit: Emitter = (p) => ({
    step: (moment) => {
      const { weights, length } = residual(p, moment);
      p.values.slice(size).set(p.concat([weights, length]));
    },
  });
  const follow = exactFollower({ ...reduced, model, outputs }, emit, precision);
  return (rows, steps) => {
    const results: Probed[] = [];
    follow(rows, steps, (_, isSolved, { values }) => {
      const all = isSolved ? values.slice() : values.map(() => Number.NaN);
      results.push({ state: all.subarray(0, size), weights: all.subarray(size, -1), length: all[all.length - 1] });
    });
    return results;
  };
}

/** Compares the device's residual r with r̃ = S e, which only the truth model knows. */
export interface Bench {
  readonly model: Model;
  readonly reduced: Reduced;
  readonly step: StepMatrix;
  readonly probe: Probe;
}

const errorOf = ({ basis }: Reduced, x: Vector, { state }: Probed): Vector =>
  addProduct(x.slice(), basis.vectors, state, -1);

/**
 * The largest of Σ‖r̃‖ and of Σ‖r̃ − r‖ over Σ‖r‖, in any run. Step by step, such a ratio would diverge as a
 * solution decays. The second is fitted only if the residual's pieces are given.
 */
export function fitRatios(
  { reduced, step, probe }: Bench,
  runs: readonly Run[],
  pieces: Columns,
): { whole: number; unseen: number } {
  const ratios = runs.map(({ rows, steps, kept }) => {
    const probed = probe(rows, steps);
    const totals = [0, 0];
    for (const { k, row, after, weight } of kept) {
      const exact = step.times(row, errorOf(reduced, after, probed[k]));
      totals[0] += weight * norm(exact);
      totals[1] += weight * norm(addScaled(exact, product(pieces, probed[k].weights, exact.length), -1));
    }
    const lengths = sum(probed.map(({ length }) => length));
    return totals.map((total) => total / lengths);
  });
  const [whole, unseen] = [0, 1].map((i) => largest(ratios.map((own) => own[i]).filter(Number.isFinite)) || 1);
  return { whole, unseen };
}

/** A run whose matrix keeps changing is followed through only so many. */
const mostMatrices = 16;

/**
 * The largest error of any step over its bound with the true r̃: by the dual's exact error, and by ‖S⁻¹‖ ‖r_du‖.
 * `followed` is the share of the steps that were compared, which leaves out those that failed.
 */
export function theoremShares(
  { model, reduced, step, probe }: Bench,
  designs: readonly DualDesign[],
  rows: Vector,
  steps: number,
): { shares: number[]; followed: number } {
  const solvers = designs.map((design) => dualsAt(step, design.c, design));
  const gainsAt = (row: readonly number[]): number[][] => {
    const inverseNorms = designs[0].error ? [] : [step.inverseNorm(row)];
    return solvers.map((solve) => {
      const [near, exact] = solve(row);
      const error = addScaled(exact, near, -1);
      const bounds = inverseNorms.map((inverseNorm) => inverseNorm * norm(step.adjointTimes(row, error)));
      return [norm(error), ...bounds].map((part) => part + norm(near));
    });
  };
  const probed = probe(rows, steps);
  const shares: number[] = [];
  let compared = 0;
  const known = new Map<string, number[][]>();
  for (const { k, row, after } of truthSteps(model, rows, steps)) {
    const key = step.weightsAt(row).join();
    if (!known.has(key) && known.size === mostMatrices) break;
    const gains = known.get(key) ?? gainsAt(row);
    known.set(key, gains);
    const error = errorOf(reduced, after, probed[k]);
    const length = norm(step.times(row, error));
    if (gains.flat().every((gain) => Number.isFinite(gain * length))) compared++;
    for (const [o, { c }] of designs.entries()) {
      for (const [i, gain] of gains[o].entries())
        shares[i] = Math.max(shares[i] ?? 0, Math.abs(dot(c, error)) / (gain * length) || 0);
    }
  }
  return { shares, followed: compared / steps };
}
