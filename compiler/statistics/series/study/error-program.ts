import type { Metadata, ReadingInfo } from "../../../../runtime/metadata.js";
import { Status } from "../../../../runtime/status.js";
import type { Vector } from "../../../dense/vector.js";
import { anyOf, isFiniteValue } from "../../../device/readings.js";
import { InputError } from "../../../input-error.js";
import { describeAmounts, overruns } from "../../../program/budget.js";
import { Builder } from "../../../program/builder.js";
import { programCost } from "../../../program/cost.js";
import { encodeModel } from "../../../program/encode.js";
import type { Precision } from "../../../program/precision.js";
import { findTarget } from "../../../program/target.js";
import type { Value } from "../../../program/value.js";
import { conformalFactor, fewestRuns } from "../../conformal.js";
import { replay, type Stage } from "../inference.js";
import { describeNoise, emitNoise, type Noise } from "../noise.js";
import type { Run } from "../runs.js";
import type { ErrorFileSettings, Readings } from "./input.js";

export const outputName = "correction";

/** Where some numbers lay in the training runs. */
export type Extent = Readonly<Record<"low" | "high" | "mean", Vector>>;

/** A trained error model, but for its interval. */
export interface Design {
  readonly description: string;
  readonly declared: Readings;
  /** The initial error and the entries of the residual, which follow the declared readings. */
  readonly signals: readonly ReadingInfo[];
  /** Stand in for missing readings. */
  readonly readingMeans: Vector;
  /** From the readings to what the regressor reads. */
  readonly features: Stage;
  readonly extent: Extent;
  /** From those, and the readings, to the likely error in its own unit. */
  readonly likelyError: (p: Builder, features: Value, readings: Value) => Value;
  readonly hasMemory: boolean;
  /** The longest run of training. */
  readonly horizon: number;
  readonly residualSize: number;
}

/** A feature may leave its trained range by this many widths of it, before the interval is withdrawn. */
const leeway = 1;

interface Emitted {
  /** The likely error, and whether the step is like those of training. */
  step(): { readonly error: Value; readonly isShown: Value };
  resume(steps: Value): void;
}

export function errorStep(p: Builder, design: Design): Emitted {
  const { extent, horizon, hasMemory } = design;
  const declared = [...design.declared.parameters, ...design.declared.inputs];
  const count = p.state("steps");
  /** A gap, and a reading or a feature beyond its range. A regressor with a memory bears their marks until a reset. */
  const faults = p.state("faults", 2);
  const isOutside = (x: Value, low: ArrayLike<number>, high: ArrayLike<number>): Value =>
    x.length === 0
      ? p.constant(0)
      : anyOf(
          p
            .constant(low)
            .atMost(x)
            .and(x.atMost(p.constant(high)))
            .not(),
        );
  const step: Emitted["step"] = () => {
    const present = isFiniteValue(p, p.inputs);
    const row = p.select(present, p.inputs, p.constant(design.readingMeans));
    count.set(count.plus(1));
    const features = design.features(p, row);
    const ends = (["down", "up"] as const).map((way, side) =>
      declared.map(({ range }) => p.precision[way](range[side])),
    );
    const room = extent.high.map((high, i) => leeway * (high - extent.low[i]) + 1e-6 * Math.abs(high));
    const [low, high] = [extent.low.map((x, i) => x - room[i]), extent.high.map((x, i) => x + room[i])];
    const stray = isOutside(row.slice(0, declared.length), ends[0], ends[1]).or(isOutside(features, low, high));
    const now = p.concat([anyOf(present.not()), stray]);
    faults.set(hasMemory ? faults.or(now) : now);

    const clamped = features.max(p.constant(low)).min(p.constant(high));
    // A NaN would stay in the regressor's memory for good.
    const error = design.likelyError(p, p.select(clamped.equals(clamped), clamped, p.constant(extent.mean)), row);
    const conditions: [Status, Value][] = [
      [Status.gap, faults.at(0)],
      [Status.outOfRange, faults.at(1)],
      [Status.expired, p.constant(horizon).below(count)],
      [Status.failed, isFiniteValue(p, error).not()],
    ];
    for (const [status, condition] of conditions) p.raise(status, condition);
    return { error, isShown: anyOf(p.concat(conditions.map(([, condition]) => condition))).not() };
  };
  const resume = (steps: Value): void => {
    count.set(count.plus(steps));
    p.when(steps, () => faults.at(0).set(1));
  };
  return { step, resume };
}

/** The factor on the noise's scale, from what the device itself computes on the held-out runs. */
function calibrated(
  design: Design,
  noise: Noise,
  heldOut: readonly Run[],
  level: number,
  precision: Precision,
): number {
  const probe: Stage = (p) => {
    const { error, isShown } = errorStep(p, design).step();
    return p.concat([error, emitNoise(p, noise), isShown]);
  };
  const follow = replay(probe, design.readingMeans.length, 3, precision);
  const scores = heldOut.map(({ features, errors }) =>
    follow(features).flatMap(([error, scale, isShown], t) => (isShown ? [Math.abs(errors[t] - error) / scale] : [])),
  );
  const factor = precision.up((1 + 4 * precision.unitRoundoff) * conformalFactor(scores, level));
  if (factor < Infinity) return factor;
  const count = scores.filter(({ length }) => length > 0).length;
  const fault = `a level of ${level} needs ${fewestRuns(level)} held-out runs that are within the trained range in ${precision.name}`;
  throw new InputError(`${fault}, and there are ${count}. Give more, or lower "level".`, { path: "heldOut" });
}

/** The `.romlet` file of an error model. Its one output is the likely error, with an interval. */
export function errorModelFile(
  design: Design,
  noise: Noise,
  heldOut: readonly Run[],
  settings: ErrorFileSettings,
): Uint8Array {
  const { name, step, level } = settings;
  const target = findTarget(settings.target);
  const factor = calibrated(design, noise, heldOut, level, target.precision);
  const p = new Builder(target.precision, { inputs: design.readingMeans.length, outputs: 1 });
  const emitted = errorStep(p, design);
  const program = p.build({
    step: () => {
      const { error, isShown } = emitted.step();
      p.values.set(error);
      p.errors.set(p.select(isShown, emitNoise(p, noise).times(factor), Number.NaN));
    },
    resume: (elapsed) => emitted.resume(elapsed.over(step).plus(0.5).floor()),
  });
  const cost = programCost(program, target);
  const over = overruns(cost, target);
  if (over.length > 0) {
    const fault = `the error model takes ${describeAmounts(cost, over)}, but ${target.name} allows ${describeAmounts(target, over)}.`;
    throw new InputError(`${fault} Lower "width", "components" or "points", or choose a larger target.`);
  }
  const metadata: Metadata = {
    name,
    target: target.name,
    precision: target.precision.name,
    method: "a learned error model",
    time: { step, scheme: "the surrogate's" },
    parameters: design.declared.parameters.map((reading) => ({ ...reading, scale: "linear" })),
    inputs: [...design.declared.inputs, ...design.signals],
    outputs: [{ name: outputName, guarantee: "statistical", condition: `at the level ${level}` }],
    truthSize: design.residualSize,
    basisSize: 0,
    notes: [
      `The error is modelled by ${design.description}, with ${describeNoise(noise)}.`,
      `${heldOut.length} held-out runs calibrated its interval, which ends ${design.horizon} steps after a reset.`,
    ],
  };
  return encodeModel(metadata, program);
}
