import { Status } from "../../runtime/status.js";
import { sum } from "../dense/vector.js";
import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import type { Builder } from "../program/builder.js";
import type { OfferingProgram } from "../program/offers.js";
import type { Precision } from "../program/precision.js";
import type { Value } from "../program/value.js";
import { listNames } from "../readers/text.js";
import { clamp } from "../verify/history.js";
import type { Random } from "../verify/random.js";
import { attach, type Preceding } from "./attach.js";
import type { Script } from "./duty.js";
import { emitFeatures, type FeaturePlan, featuresOf, type Source, scaledSources, sourcesOf } from "./features.js";
import { Machine } from "./machine.js";
import type { RegressorKind } from "./regressor.js";
import type { Schedule } from "./schedule.js";
import type { FeatureKind, IntervalSettings } from "./settings.js";
import { channelsOf, emitClock, type OutputModel } from "./stage.js";

const mostNumbers = 5e7;

/** A script, with the truth model's outputs step after step. */
export interface KnownRun {
  readonly script: Script;
  readonly truth: Float64Array;
}

/** A trained program, and all that fitting an interval to it needs. */
export interface Subject {
  readonly model: Model;
  readonly settings: IntervalSettings;
  readonly program: OfferingProgram;
  readonly precision: Precision;
  /** By output, whether the program has a proof. */
  readonly proven: readonly boolean[];
  readonly schedule: Schedule;
}

/** One step of a probe: what it offers, and the truth less the value of each output. */
export interface Probed {
  readonly offered: Float64Array;
  readonly errors: number[];
}

/** `held` is what it offered at the last step of settling. */
type ProbedRun = Probed[] & { held?: Float64Array };

/** Steps a probe through some runs. Each ends before its first step that is worse than `mismatch`. */
export function follow({ model, schedule }: Subject, probe: OfferingProgram, runs: readonly KnownRun[]): ProbedRun[] {
  const machine = new Machine(probe);
  const { offers = [] } = probe;
  const [values, offered] = [machine.view("values"), machine.view("cache")];
  const [start, length] = [offers[0]?.offset ?? 0, sum(offers.map((offer) => offer.length))];
  const offeredNow = (): Float64Array => Float64Array.from(offered.subarray(start, start + length));
  const count = model.outputs.length;
  return runs.map(({ script, truth }) => {
    const readings: ProbedRun = [];
    machine.begin(script, schedule.settling);
    if (script.held) readings.held = offeredNow();
    for (let k = 0; k < truth.length / count && machine.step(script.readings[k]) < Status.outOfRange; k++) {
      const errors = model.outputs.map((_, o) => truth[k * count + o] - values[o]);
      if (!errors.every(Number.isFinite)) break;
      readings.push({ offered: offeredNow(), errors });
    }
    return readings;
  });
}

function probeOf(
  { model, program, precision }: Subject,
  emit: (p: Builder, preceding: Preceding, steps: Value) => Value[],
): OfferingProgram {
  return attach(program, precision, (p, preceding) => {
    const { steps, tick } = emitClock(p, model);
    const step = (): void => {
      tick();
      p.offer("samples", p.concat(emit(p, preceding, steps)));
    };
    return p.build({ step });
  });
}

function planOf(subject: Subject, kind: RegressorKind, runs: readonly KnownRun[]): FeaturePlan {
  const { model, settings, program, proven, schedule } = subject;
  const sourcesFor = (kinds: readonly FeatureKind[]): Source[] => sourcesOf(model, program, proven, kinds);
  const kinds = settings.features ?? (sourcesFor(kind.features).length > 0 ? kind.features : (["bound"] as const));
  const all = sourcesFor(kinds);
  // A lag that outlasts the model's own memory, or a run, would only be learnt by heart.
  const scales = Math.ceil(Math.log2(clamp(Math.min(schedule.steps, schedule.settling / 8 || Infinity), 4, 1024)));
  const width = all.length + scales * all.filter(({ before }) => before !== undefined).length;
  if (width * model.outputs.length * runs.length * schedule.steps > mostNumbers) {
    const cure = 'Lower "training" or "steps", or name fewer "features".';
    throw new InputError(`${width} features for each output are too many for so many steps. ${cure}`, settings.place);
  }
  const probe = probeOf(subject, (p, preceding, steps) => all.map((source) => source.read(p, preceding, steps)));
  const rows = follow(subject, probe, runs).flatMap((readings) => readings.map(({ offered }) => offered));
  if (rows.length === 0) {
    throw new InputError(
      'no run for the interval could be solved. Narrow the ranges, or remove "interval".',
      settings.place,
    );
  }
  const sources = scaledSources(all, rows);
  const has = (wanted: string): boolean =>
    sources.some((source) => source.kind === wanted || (wanted === "changes" && source.before !== undefined));
  const lacking = (settings.features ?? []).filter((wanted) => !has(wanted));
  if (lacking.length === 0) return { sources, kinds, scales };
  throw new InputError(
    `this model has nothing for ${listNames(lacking)}. Remove that from "features".`,
    settings.place,
  );
}

/** Chooses and scales the features, and trains a regressor for each output, on the training runs alone. */
export function fitErrors(
  subject: Subject,
  kind: RegressorKind,
  runs: readonly KnownRun[],
  random: Random,
): { plan: FeaturePlan; outputs: OutputModel[] } {
  const { model, settings, precision } = subject;
  const plan = planOf(subject, kind, runs);
  const probe = probeOf(subject, (p, preceding, steps) => {
    const features = emitFeatures(p, plan, preceding, steps);
    return model.outputs.map((_, o) => features.rowOf(o).row);
  });
  const seen = follow(subject, probe, runs).filter((readings) => readings.length > 0);
  let end = 0;
  const outputs = model.outputs.map((_, o) => {
    const features = featuresOf(plan, o);
    const start = end;
    end += features.length;
    const channel = channelsOf(model).find((outputs) => outputs.includes(o)) ?? [];
    const squares = seen.flatMap((readings) => readings.flatMap(({ errors }) => channel.map((k) => errors[k] ** 2)));
    const unit = Math.max(Math.sqrt(sum(squares) / squares.length), 1e6 * precision.smallestNormal);
    const errorRuns = seen.map((readings) => ({
      features: readings.map(({ offered }) => offered.subarray(start, end)),
      errors: Float64Array.from(readings, ({ errors }) => errors[o] / unit),
      held: readings.held?.subarray(start, end),
    }));
    return { regressor: kind.train({ features, runs: errorRuns }, settings, random), unit };
  });
  return { plan, outputs };
}
