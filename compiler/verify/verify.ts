import { type RuntimeModel, Status } from "../../runtime/index.js";
import type { Model } from "../model/model.js";
import { loadCompiled } from "../readers/compiled.js";
import { type TruthModel, truthModel } from "../truth/truth-model.js";
import { checkBelonging } from "./belonging.js";
import { type Case, defaultSteps, type Run, verificationCases } from "./cases.js";
import { almostAll } from "./faults.js";
import { type Random, seededRandom } from "./random.js";
import { type OutputVerdict, Tally } from "./tally.js";
import type { Trace } from "./trace.js";

export interface VerifyOptions {
  readonly seed?: number;
  /** About how many steps to take in all. By default, enough for some seconds. */
  readonly steps?: number;
  /** What messages call the compiled file. */
  readonly file?: string;
  readonly onProgress?: (progress: { readonly stage: string; readonly message: string }) => void;
}

export interface CaseResult {
  readonly name: string;
  readonly steps: number;
  readonly outputs: readonly OutputVerdict[];
  /** Its runs one after another, up to 5000 steps. */
  readonly trace: Trace;
}

export interface Verification {
  /** No violation, no false mismatch and no missed tolerance. */
  readonly passed: boolean;
  readonly steps: number;
  /** Steps with the status `mismatch`, though every measured output was within its accuracy of the truth. */
  readonly falseMismatches: number;
  readonly outputs: readonly OutputVerdict[];
  readonly cases: readonly CaseResult[];
}

const longestTrace = 5000;

/** Sets these histories apart from any that training drew from the same seed. */
const seedOffset = 0x5eed_0ff5;

/** Holds a compiled file against the truth model on unseen cases. Throws an InputError if they do not belong together. */
export function verify(model: Model, bytes: Uint8Array, options: VerifyOptions = {}): Verification {
  const { seed = 1, steps = defaultSteps(model), file, onProgress } = options;
  const device = loadCompiled(bytes, file);
  checkBelonging(model, device.metadata, file);
  const random = seededRandom(seed ^ seedOffset);
  const trial = new Trial(model, device, random);
  const cases = verificationCases(model, steps, random).map((testCase) => {
    onProgress?.({ stage: "verify", message: testCase.name });
    return trial.run(testCase);
  });
  const { falseMismatches } = trial;
  const outputs = trial.tallies.map((tally) => tally.verdict());
  const passed = falseMismatches === 0 && outputs.every((o) => o.violations === 0 && o.toleranceHeld !== false);
  return { passed, steps: cases.reduce((sum, result) => sum + result.steps, 0), falseMismatches, outputs, cases };
}

/** Accuracies and an uncertain start widen every bound, and rightly so: the tolerance says nothing about them. */
function judgesTolerance({ parameters, inputs, initial }: Model): boolean {
  return initial.within === 0 && [...parameters, ...inputs].every(({ accuracy }) => accuracy === 0);
}

/** The device and the truth model, side by side. */
class Trial {
  readonly tallies: Tally[];
  falseMismatches = 0;
  private readonly truth: TruthModel;

  constructor(
    private readonly model: Model,
    private readonly device: RuntimeModel,
    private readonly random: Random,
  ) {
    // Unrefined, a step errs by a tiny share of its increment, far below what float32 can resolve.
    this.truth = truthModel(model, { refine: device.metadata.precision === "float64" || model.time === undefined });
    this.tallies = model.outputs.map((output) => new Tally(output));
  }

  run({ name, isHardDuty, runs }: Case): CaseResult {
    const { model, device } = this;
    const judged = isHardDuty && judgesTolerance(model);
    const tallies = model.outputs.map((output) => new Tally(output));
    const series = (): number[] => [];
    const outputs = model.outputs.map(({ name, unit, tolerance }) => {
      return {
        name,
        unit,
        tolerance: judged ? tolerance : undefined,
        values: series(),
        bounds: series(),
        truth: series(),
      };
    });
    let steps = 0;
    for (const run of runs) {
      const isExact = run.sensors === undefined && run.startError === undefined;
      for (const truths of this.follow(run)) {
        steps++;
        for (const [i, truth] of truths.entries()) {
          const sample = { value: device.values[i], bound: device.bounds[i], truth };
          tallies[i].add(sample, { figures: true, tolerance: judged }, { case: name, step: steps });
          this.tallies[i].add(sample, { figures: isExact, tolerance: judged }, { case: name, step: steps });
          if (steps > longestTrace) continue;
          outputs[i].values.push(sample.value);
          outputs[i].bounds.push(sample.bound);
          outputs[i].truth.push(truth);
        }
      }
    }
    const trace = { title: name, step: model.time?.step, outputs };
    return { name, steps, outputs: tallies.map((tally) => tally.verdict()), trace };
  }

  /** Steps both models through a run, and yields the true outputs. */
  private *follow({ rows, sensors, startError }: Run): Generator<Float64Array> {
    const { device, truth } = this;
    device.reset();
    truth.reset();
    let isFirst = true;
    for (const row of rows) {
      if (isFirst && startError) truth.reset(truth.initialState(row).map((value) => value + startError()));
      isFirst = false;
      const truths = truth.step(row);
      const measurements = device.metadata.outputs.flatMap(({ measured }, i) =>
        measured ? [truths[i] + (this.random() < 0.5 ? -1 : 1) * almostAll * measured.accuracy] : [],
      );
      device.inputs.set([...(sensors?.(row) ?? row), ...measurements]);
      if (device.step() === Status.mismatch) this.falseMismatches++;
      yield truths;
    }
  }
}
