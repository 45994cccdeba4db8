import { largest, type Vector } from "../../dense/vector.js";
import type { Precision } from "../../program/precision.js";
import type { Emitter } from "../nonlinear/guarantee.js";
import { nonlinearProgram } from "../nonlinear/program.js";
import type { Reduced } from "../nonlinear/reduced.js";
import { followerOf, trialModel } from "../nonlinear/trial.js";

export type Follower = ReturnType<typeof followerOf>;

/** Runs the program that a device gets, but with exact readings and an exact start, apart from `faults`. */
export function exactFollower(
  reduced: Reduced,
  emit: Emitter,
  precision: Precision,
  faults?: Parameters<typeof trialModel>[1],
): Follower {
  const outputs = reduced.model.outputs.map(({ measured: _, ...output }) => output);
  const model = trialModel({ ...reduced.model, outputs, interval: undefined }, faults);
  return followerOf(nonlinearProgram({ ...reduced, model }, emit, precision));
}

/** How a reduced model did in one run. */
export interface Outcome {
  /** By output: its largest bound or estimate. */
  readonly figures: readonly number[];
  /** The share of the steps that have no finite figure. */
  readonly lost: number;
}

export function outcomeOf(follow: Follower, rows: Vector, steps: number, outputs: number): Outcome {
  const figures = Array<number>(outputs).fill(0);
  let lost = 0;
  follow(rows, steps, (_, _isSolved, step) => {
    for (const [o, figure] of step.figures.entries())
      figures[o] = Number.isNaN(figure) ? Infinity : Math.max(figures[o], figure);
    if (!(largest(step.figures) < Infinity)) lost++;
  });
  return { figures, lost: lost / steps };
}
