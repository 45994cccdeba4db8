import type { Program } from "../../runtime/program.js";
import { largest, type Vector } from "../dense/vector.js";
import type { Model } from "../model/model.js";
import { dependsOnTime, horizonSteps } from "../model/site-term.js";
import { programCost } from "../program/cost.js";
import type { Target } from "../program/target.js";
import { pointOf } from "../verify/history.js";
import { Machine } from "./machine.js";

/** The lengths of the disturbances that are tried. One more stands for all longer ones. */
export const disturbances = [1, 8, 64, 512];

const forgotten = 1e-4;
const mostOperations = 1e9;

/** How the reduced model forgets its past. */
export interface Forgetting {
  /** The steps in which any past fades to 1e-4 of its effect. */
  readonly steps: number;
  /** For each of `disturbances`, and then for any longer one: the steps until its effect stays under `limits`. */
  recoveries(limits: readonly number[]): number[];
}

/** By output, and then by step. */
type Traces = Vector[];

const lastAbove = (traces: Traces, limits: readonly number[]): number =>
  largest(traces.map((trace, o) => 1 + trace.findLastIndex((value) => !(value <= limits[o]))));

/** Two histories that differ all they can for a while, and then agree, with the parameters at one end of their ranges. */
class Experiment {
  private readonly rest: number[];
  private readonly back: () => void;
  readonly noise: number[];

  constructor(
    private readonly model: Model,
    private readonly machine: Machine,
    end: number,
    private readonly length: number,
    unitRoundoff: number,
  ) {
    this.rest = [...model.parameters.map((each) => pointOf(each, end)), ...model.inputs.map((u) => pointOf(u, 0.6))];
    machine.reset();
    machine.hold(this.rest, length);
    this.back = machine.mark();
    this.noise = model.outputs.map((_, o) => 16 * unitRoundoff * Math.abs(machine.view("values")[o]));
  }

  /** What is left of a disturbance of some steps. One without a length includes the start. */
  effectOf(steps?: number): Traces {
    const { model, machine } = this;
    const runs = [0, 1].map((end) => {
      const moved = model.parameters.map((each, i) =>
        each.fixed || each.rate < Infinity ? this.rest[i] : pointOf(each, 1 - end),
      );
      this.back();
      machine.hold([...moved, ...model.inputs.map((input) => pointOf(input, end))], steps ?? this.length);
      return this.rested();
    });
    if (steps === undefined) {
      machine.reset();
      runs.push(this.rested());
    }
    return runs[0].map((trace, o) => trace.map((value, k) => largest(runs.map((run) => Math.abs(run[o][k] - value)))));
  }

  private rested(): Traces {
    const traces = this.model.outputs.map(() => new Float64Array(this.length));
    const values = this.machine.view("values");
    for (let k = 0; k < this.length; k++) {
      this.machine.step(this.rest);
      for (let o = 0; o < traces.length; o++) traces[o][k] = values[o];
    }
    return traces;
  }
}

/** Undefined for a model that is not seen to forget, such as one that oscillates by itself or follows a clock. */
export function forgettingOf(model: Model, program: Program, target: Target): Forgetting | undefined {
  if (model.time?.integrator || model.nonaffine?.some((term) => dependsOnTime(model, term))) return undefined;
  const machine = new Machine(program);
  const affordable = mostOperations / (programCost(program, target).operations + 500);
  const ends = model.parameters.length > 0 ? [0, 1] : [0];
  for (let length = 128; length <= Math.min(affordable, horizonSteps(model) / 3); length *= 3) {
    const trials = ends.map((end) => {
      const experiment = new Experiment(model, machine, end, length, target.precision.unitRoundoff);
      const whole = experiment.effectOf();
      const limits = whole.map((trace, o) => forgotten * largest(trace) + experiment.noise[o]);
      return { experiment, whole, steps: lastAbove(whole, limits) };
    });
    const steps = largest(trials.map((trial) => trial.steps));
    if (steps > 0.7 * length) continue;
    const recoveries = (limits: readonly number[]): number[] =>
      [...disturbances, undefined].map((lasting) =>
        largest(
          trials.map(({ experiment, whole }) =>
            lastAbove(
              lasting === undefined ? whole : experiment.effectOf(lasting),
              limits.map((limit, o) => limit + experiment.noise[o]),
            ),
          ),
        ),
      );
    return { steps: Math.max(1, steps), recoveries };
  }
  return undefined;
}
