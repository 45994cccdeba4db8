import { type RuntimeModel, Status } from "../../runtime/index.js";
import { type WholeOutput, wholeOutputs } from "../complex/outputs.js";
import { InputError } from "../input-error.js";
import type { Model, Output } from "../model/model.js";
import { estimatesOf, trackedOf } from "../observer/settings.js";
import type { TruthModel } from "../truth/truth-model.js";
import type { Case, Run } from "./cases.js";
import { almostAll } from "./faults.js";
import type { Random } from "./random.js";
import { errorOf, magnitudeOf, type OutputVerdict, type Sample, Tally } from "./tally.js";
import type { Trace } from "./trace.js";

/** The truth model's unknowns after a step, and that step's parameters and inputs. */
export interface Snapshot {
  readonly row: readonly number[];
  readonly state: Float64Array;
}

export interface CaseResult {
  readonly name: string;
  readonly steps: number;
  readonly outputs: readonly OutputVerdict[];
  /** Its runs one after another, up to 5000 steps. */
  readonly trace: Trace;
}

export interface Observation {
  /** The true parameters and inputs. */
  readonly row: readonly number[];
  readonly samples: readonly Sample[];
  readonly status: number;
}

const longestTrace = 5000;

/** Accuracies, tracking and an uncertain start widen every bound, and rightly so: the tolerance says nothing about them. */
function judgesTolerance({ parameters, inputs, initial, observer }: Model): boolean {
  if (observer?.track.length) return false;
  return initial.within === 0 && [...parameters, ...inputs].every(({ accuracy }) => accuracy === 0);
}

/** The device and the truth model, side by side. */
export class Trial {
  readonly tallies: Tally[];
  /** For each output, whether it has no proof, and at most a figure in `errors`. */
  readonly estimates: readonly boolean[];
  falseMismatches = 0;
  failures = 0;
  /** Where the first output of a model with a mesh was largest in magnitude. */
  peak?: Snapshot & { readonly magnitude: number };
  /** The model's outputs, and then an observer's. A complex one counts once. */
  private readonly outputs: readonly WholeOutput<Pick<Output, "name" | "unit" | "tolerance">>[];
  private readonly tracked: readonly number[];

  constructor(
    private readonly model: Model,
    private readonly device: RuntimeModel,
    /** With `doubts`, its outputs are known only to within those. */
    private readonly truth: TruthModel & { readonly doubts?: Float64Array },
    private readonly random: Random,
  ) {
    this.outputs = wholeOutputs([...model.outputs, ...estimatesOf(model)]);
    this.tracked = trackedOf(model).map(({ index }) => index);
    this.tallies = this.outputs.map((output) => new Tally(output));
    this.estimates = wholeOutputs(device.metadata.outputs).map(({ guarantee }) => guarantee !== "certified");
  }

  run({ name, isHardDuty, runs }: Case): CaseResult {
    const { model } = this;
    const judged = isHardDuty && judgesTolerance(model);
    const tallies = this.outputs.map((output) => new Tally(output));
    const series = (): number[] => [];
    const readings = [...model.parameters, ...model.inputs].map(({ name, unit }) => ({ name, unit, values: series() }));
    const outputs = this.outputs.map(({ name, unit, tolerance, isComplex }, i) => {
      const about = { name, unit, tolerance: judged ? tolerance : undefined, isEstimate: this.estimates[i] };
      const complex = isComplex ? { complex: { errors: series(), phases: series() } } : undefined;
      return { ...about, values: series(), bounds: series(), truth: series(), ...complex };
    });
    let steps = 0;
    for (const run of runs) {
      const isExact = run.sensors === undefined && run.startError === undefined;
      for (const { row, samples, status } of this.follow(run)) {
        const moment = { case: name, step: ++steps };
        if (status === Status.mismatch) this.falseMismatches++;
        if (status === Status.failed) this.failures++;
        const magnitude = magnitudeOf(samples[0], "truth");
        if (model.geometry && magnitude > (this.peak?.magnitude ?? -1))
          this.peak = { ...this.snapshot(row), magnitude };
        for (const [i, sample] of samples.entries()) {
          tallies[i].add(sample, { figures: true, tolerance: judged }, moment);
          this.tallies[i].add(sample, { figures: isExact, tolerance: judged }, moment);
        }
        if (steps > longestTrace) continue;
        for (const [i, { values }] of readings.entries()) values.push(row[i]);
        for (const [i, sample] of samples.entries()) {
          const { value, bound, truth, imaginary } = sample;
          outputs[i].values.push(imaginary ? magnitudeOf(sample, "value") : value);
          outputs[i].bounds.push(bound);
          outputs[i].truth.push(imaginary ? magnitudeOf(sample, "truth") : truth);
          outputs[i].complex?.errors.push(errorOf(sample));
          outputs[i].complex?.phases.push(Math.atan2(imaginary?.truth ?? 0, truth));
        }
      }
    }
    const trace = { title: name, step: model.time?.step, outputs, readings };
    return { name, steps, outputs: tallies.map((tally) => tally.verdict()), trace };
  }

  /** The truth model as the last step left it. */
  snapshot(row: readonly number[]): Snapshot {
    return { row, state: this.truth.state.slice() };
  }

  /** Steps both models through a run, and counts nothing. */
  *follow({ rows, sensors, startError }: Run): Generator<Observation> {
    const { device, truth, tracked } = this;
    device.reset();
    truth.reset();
    let isFirst = true;
    for (const row of rows) {
      if (isFirst && startError) truth.reset(truth.initialState(row).map((value) => value + startError()));
      isFirst = false;
      const own = this.solved(row);
      const truths = this.model.observer ? [...own, ...own, ...tracked.map((index) => row[index])] : own;
      const measurements = device.metadata.outputs.flatMap(({ measured }, i) =>
        measured
          ? [
              truths[i] +
                (this.random() < 0.5 ? -1 : 1) * almostAll * Math.max(0, measured.accuracy - (truth.doubts?.[i] ?? 0)),
            ]
          : [],
      );
      device.inputs.set([...(sensors?.(row) ?? row).filter((_, i) => !tracked.includes(i)), ...measurements]);
      const status = device.step();
      yield { row, samples: this.outputs.map((_, o) => this.sample(o, truths, status)), status };
    }
  }

  /** A steady model may be singular, as at an undamped resonance. Its truth is then NaN, which violates any finite bound. */
  private solved(row: readonly number[]): Float64Array {
    const { time, nonaffine, outputs } = this.model;
    try {
      return this.truth.step(row);
    } catch (error) {
      const isSingular = error instanceof InputError && error.message.includes("the system is singular");
      if (time !== undefined || nonaffine !== undefined || !isSingular) throw error;
      this.truth.state.fill(Number.NaN);
      return new Float64Array(outputs.length).fill(Number.NaN);
    }
  }

  /** A truth in doubt counts against a bound only if all that it may be lies beyond. */
  private judged(i: number, truth: number): number {
    const [value, bound, doubt] = [this.device.values[i], this.device.bounds[i], this.truth.doubts?.[i] ?? 0];
    const error = Math.abs(truth - value);
    if (!(doubt > 0 && error > bound)) return truth;
    return value + Math.sign(truth - value) * Math.max(error - doubt, almostAll * bound);
  }

  private sample(o: number, truths: ArrayLike<number>, status: number): Sample {
    const { index: i, isComplex } = this.outputs[o];
    const { values, bounds, errors } = this.device;
    const isEstimate = this.estimates[o] && bounds[i] === Number.POSITIVE_INFINITY && status < Status.outOfRange;
    return {
      value: values[i],
      bound: isEstimate && !Number.isNaN(errors[i]) ? errors[i] : bounds[i],
      truth: this.judged(i, truths[i]),
      isEstimate,
      ...(isComplex && { imaginary: { value: values[i + 1], truth: truths[i + 1] } }),
    };
  }
}
