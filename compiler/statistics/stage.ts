import { wholeOutputs } from "../complex/outputs.js";
import { isFiniteValue } from "../device/readings.js";
import type { Model } from "../model/model.js";
import type { Builder } from "../program/builder.js";
import type { OfferingProgram } from "../program/offers.js";
import type { Value } from "../program/value.js";
import { Upper } from "../rounding/upper.js";
import type { Preceding } from "./attach.js";
import { emitFeatures, type FeaturePlan } from "./features.js";
import { disturbances } from "./forgetting.js";
import type { Regressor } from "./regressor.js";

/** The error model of one output. Its regressor works in multiples of `unit`, which the parts of a complex output share. */
export interface OutputModel {
  readonly regressor: Regressor;
  readonly unit: number;
}

export interface Stage {
  readonly model: Model;
  readonly plan: FeaturePlan;
  readonly outputs: readonly OutputModel[];
  readonly correct: boolean;
  /** The most steps after a reset that training covers. */
  readonly longest: number;
  /** The steps to wait after a disturbance, by its length as in `disturbances`. Infinite until a reset. */
  readonly recoveries: readonly number[];
}

/** Counts the steps since a reset. In float32 it stops at 2²⁴, far beyond any run of training. */
export function emitClock(p: Builder, { time }: Model): { steps: Value; tick: () => void } {
  const steps = time ? p.state("steps") : p.constant(1);
  return { steps, tick: () => time && steps.set(steps.plus(1)) };
}

/** Whether a reading is outside what training drew. A missing one is not: it raises `gap`. */
function emitStray(p: Builder, { parameters, inputs }: Model, { readings }: Preceding): Value {
  const all = [...parameters, ...inputs];
  if (all.length === 0) return p.constant(0);
  const low = p.constant(all.map(({ range, accuracy }) => p.precision.down(range[0] - accuracy)));
  const high = p.constant(all.map(({ range, accuracy }) => p.precision.up(range[1] + accuracy)));
  const read = readings.slice(0, all.length);
  return read.below(low).or(high.below(read)).and(isFiniteValue(p, read)).sum();
}

/** Keeps the interval withdrawn after a gap or a fault, for as long as the state may bear its mark. */
class Recovery {
  private readonly lost: Value;
  private readonly wait: Value;

  constructor(
    private readonly p: Builder,
    private readonly recoveries: readonly number[],
  ) {
    this.lost = p.state("steps lost");
    this.wait = p.state("steps to wait");
  }

  disturb(steps: Value): void {
    const { p, lost, wait } = this;
    lost.set(lost.plus(steps));
    wait.set(wait.max(p.constant(this.recoveries).lookUp(p.constant(disturbances).below(lost).sum())));
  }

  /** Returns whether this step is clear. */
  step(gap: Value, fault: Value): Value {
    const { p, lost, wait } = this;
    const isClear = gap.or(fault).or(wait).not();
    p.when(isClear.not(), () =>
      p.when(
        gap.or(fault),
        () => this.disturb(p.select(fault, Infinity, 1)),
        () => {
          wait.set(wait.minus(1));
          lost.set(p.select(wait, lost, 0));
        },
      ),
    );
    return isClear;
  }
}

/** The outputs that share one interval: a real one alone, or the two parts of a complex one. */
export function channelsOf({ outputs }: Model): number[][] {
  return wholeOutputs(outputs).map(({ index, isComplex }) => (isComplex ? [index, index + 1] : [index]));
}

const emitModulus = (x: Value): Value => (x.length === 1 ? x.abs() : x.dot(x).sqrt());

/** Moves a value, and widens its bound by as much: |y − v′| ≤ |y − v| + |v′ − v|. An infinite bound stays so. */
function emitCorrection(p: Builder, values: Value, bounds: Value, mean: Value): void {
  const corrected = values.plus(mean.min(bounds).max(bounds.negated()));
  bounds.set(new Upper(p, corrected.minus(values).abs(), 1).sum().plus(new Upper(p, bounds)).settled());
  values.set(corrected);
}

/**
 * The stage that writes each channel's interval: a half-width of base + factor · scale, where the base is the size of the
 * likely error unless that is corrected. Without `factors` it is a probe, and offers base and scale for each channel.
 */
export function intervalStage(
  p: Builder,
  preceding: Preceding,
  stage: Stage,
  factors?: readonly number[],
): OfferingProgram {
  const { model, plan, outputs, correct, longest, recoveries } = stage;
  const clock = emitClock(p, model);
  const recovery = model.time && new Recovery(p, recoveries);

  const step = (): void => {
    clock.tick();
    const fault = preceding.fault.or(emitStray(p, model, preceding));
    let isClear = recovery ? recovery.step(preceding.gap, fault) : preceding.gap.or(fault).not();
    if (longest < Infinity) isClear = isClear.and(clock.steps.atMost(longest));
    const features = emitFeatures(p, plan, preceding, clock.steps);
    for (const [c, channel] of channelsOf(model).entries()) {
      const { unit } = outputs[channel[0]];
      const [values, bounds, errors] = [p.values, p.bounds, p.errors].map((all) =>
        all.slice(channel[0], channel[0] + channel.length),
      );
      const rows = channel.map((o) => features.rowOf(o));
      const predictions = channel.map((o, k) => outputs[o].regressor.emit(p, rows[k].row));
      const mean = p.concat(predictions.map(({ mean }) => mean));
      const size = emitModulus(mean).times(unit);
      const scale = emitModulus(p.concat(predictions.map(({ scale }) => scale))).times(unit);
      const base = correct ? p.constant(0) : size;
      const isShown = rows.reduce(
        (all, { isInside }) => all.and(isInside),
        isClear.and(size.plus(scale).below(Infinity)),
      );
      if (correct) p.when(isShown, () => emitCorrection(p, values, bounds, mean.times(unit)));
      if (factors === undefined) p.offer("samples", p.select(isShown, p.concat([base, scale]), Number.NaN));
      else {
        const width = base.plus(scale.times(factors[c])).max(0);
        errors.set(p.select(isShown, width.min(bounds), Number.NaN));
      }
    }
  };
  // While the device was off, its state stood still.
  const resume = (elapsed: Value): void => {
    if (!recovery || !model.time) return;
    p.when(p.constant(0).below(elapsed).and(clock.steps), () => {
      const missed = elapsed.times(1 / (model.time?.step ?? 1));
      clock.steps.set(clock.steps.plus(missed));
      recovery.disturb(p.constant(Infinity));
    });
  };
  return p.build({ step, resume });
}
