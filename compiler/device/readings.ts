import { Status } from "../../runtime/status.js";
import { swingOf } from "../affine/ports.js";
import type { AffineSystem } from "../affine/system.js";
import type { DeviceInterval } from "../expression/device.js";
import type { Model } from "../model/model.js";
import { Builder } from "../program/builder.js";
import type { Precision } from "../program/precision.js";
import type { Value } from "../program/value.js";
import { gamma } from "../rounding/offline.js";
import { constantAbove, Upper } from "../rounding/upper.js";

/** The true value lies within `radius` of `centre`. */
export interface Ball {
  readonly centre: Value;
  readonly radius: Upper;
}

/** What the readings of one step prove about the true values. */
export interface Readings {
  readonly parameters: DeviceInterval;
  readonly inputs: Ball;
  /** Whether any parameter reads beyond its range. */
  readonly beyond: Value;
  /** For each parameter: whether it reads beyond its range, or has moved more than was declared. */
  readonly breaches: Value;
  readonly outOfRange: Value;
}

export function builderFor({ parameters, inputs, outputs, interval }: Model, precision: Precision): Builder {
  const measured = outputs.filter((output) => output.measured !== undefined).length;
  const counts = { inputs: parameters.length + inputs.length + measured, outputs: outputs.length };
  return new Builder(precision, counts, interval !== undefined);
}

export function isFiniteValue(p: Builder, x: Value): Value {
  return x.abs().atMost(p.precision.largest);
}

/** 1 if any of some conditions is, else 0. */
export function anyOf(conditions: Value): Value {
  return conditions.length === 1 ? conditions : conditions.sum().min(1);
}

/** How far the true value may lie from a reading, with room for the reading's own rounding and for one more. */
export function toleranceOf(p: Builder, reading: Value, accuracies: readonly number[]): Upper {
  const rounding = Upper.magnitude(p, reading).times(3 * p.precision.unitRoundoff);
  return accuracies.some((accuracy) => accuracy > 0) ? rounding.plus(Upper.constant(p, accuracies)) : rounding;
}

function outward(p: Builder, ranges: readonly (readonly [number, number])[]): DeviceInterval {
  const { down, up } = p.precision;
  return { low: p.constant(ranges.map(([low]) => down(low))), high: p.constant(ranges.map(([, high]) => up(high))) };
}

/** Any value in the declared ranges, counted from the origins. */
export function unknownInputs(p: Builder, { inputs }: Model): Ball {
  const swings = inputs.map(swingOf);
  const centres = swings.map(([low, high]) => p.precision.round(low / 2 + high / 2));
  const radii = swings.map(
    ([low, high], i) => Math.max(high - centres[i], centres[i] - low) + gamma(2) * Math.max(-low, high),
  );
  return { centre: p.constant(centres), radius: Upper.constant(p, radii) };
}

function fromOrigins(p: Builder, { inputs }: Model, { centre, radius }: Ball): Ball {
  const origins = inputs.map(({ origin = 0 }) => origin);
  if (origins.every((origin) => origin === 0)) return { centre, radius };
  const moved = centre.minus(p.constant(origins));
  const unstored = origins.map((origin) => Math.abs(origin - p.precision.round(origin)));
  return { centre: moved, radius: radius.plus(toleranceOf(p, moved, unstored)) };
}

/** Holds each parameter that is fixed, or limited in rate, to its declaration. */
class Declarations {
  private readonly watched: { index: number; rate: number; low: Value; high: Value }[];

  constructor(
    private readonly p: Builder,
    private readonly model: Model,
  ) {
    this.watched = model.parameters.flatMap(({ name, fixed, rate }, index) => {
      if (!fixed && rate === Infinity) return [];
      const [low, high] = [p.state(`least ${name}`, 1, -Infinity), p.state(`most ${name}`, 1, Infinity)];
      return [{ index, rate: fixed ? 0 : rate, low, high }];
    });
  }

  /** Lets each parameter move for some steps. */
  pass(steps: Upper): void {
    const { p, model } = this;
    for (const { rate, low, high } of this.watched.filter((entry) => entry.rate > 0)) {
      const reach = steps.times(rate * (model.time?.step ?? 1));
      const outwards = (end: Value): Value => reach.plus(toleranceOf(p, end, [])).settled(1);
      low.set(low.minus(outwards(low)));
      high.set(high.plus(outwards(high)));
    }
  }

  /** Narrows what is known by the usable readings, and marks those that contradict it. */
  check(reading: DeviceInterval, usable: Value, breaches: Value): void {
    const { p } = this;
    this.pass(Upper.constant(p, 1));
    for (const { index, rate, low, high } of this.watched) {
      const [least, most] = [reading.low.at(index), reading.high.at(index)];
      p.when(usable.at(index), () =>
        p.when(
          high.below(least).or(most.below(low)),
          () => {
            breaches.at(index).set(1);
            if (rate === 0) return;
            low.set(least);
            high.set(most);
          },
          () => {
            low.set(low.max(least));
            high.set(high.min(most));
          },
        ),
      );
    }
  }
}

/** Turns the readings into enclosures of the true values, and raises `gap` and `out-of-range`. */
export class Sensors {
  private readonly declarations: Declarations;

  constructor(
    private readonly p: Builder,
    private readonly system: Pick<AffineSystem, "model" | "box">,
  ) {
    this.declarations = new Declarations(p, system.model);
  }

  read(): Readings {
    const { p } = this;
    const { model, box } = this.system;
    const count = model.parameters.length;
    const all = p.inputs.slice(0, count + model.inputs.length);
    const present = isFiniteValue(p, all);
    if (all.length > 0) p.raise(Status.gap, present.not());
    const accuracies = [...model.parameters, ...model.inputs].map(({ accuracy }) => accuracy);
    const tolerance = toleranceOf(p, all, accuracies).settled(1);

    const unknown = unknownInputs(p, model);
    // The largest float also stands for every reading beyond it.
    const radius = p.select(all.slice(count).abs().below(p.precision.largest), tolerance.slice(count), Infinity);
    const sensed = fromOrigins(p, model, { centre: all.slice(count), radius: new Upper(p, radius) });
    const inputs = {
      centre: p.select(present.slice(count), sensed.centre, unknown.centre),
      radius: new Upper(p, p.select(present.slice(count), sensed.radius.settled(), unknown.radius.settled())),
    };

    const [values, known] = [all.slice(0, count), present.slice(0, count)];
    const range = outward(
      p,
      model.parameters.map((parameter) => parameter.range),
    );
    const certified = outward(
      p,
      box.map(({ low, high }) => [low, high]),
    );
    const read = { low: values.minus(tolerance.slice(0, count)), high: values.plus(tolerance.slice(0, count)) };
    const usable = range.low.atMost(values).and(values.atMost(range.high));
    const outside = known.and(usable.not());
    const breaches = p.variable(count);
    breaches.set(outside);
    this.declarations.check(read, usable, breaches);
    const outOfRange = count === 0 ? p.constant(0) : anyOf(breaches);
    if (count > 0) p.raise(Status.outOfRange, outOfRange);
    const parameters = {
      low: p.select(usable, read.low.max(certified.low), p.select(known, read.low, range.low)),
      high: p.select(usable, read.high.min(certified.high), p.select(known, read.high, range.high)),
    };
    return { parameters, inputs, beyond: anyOf(outside), breaches, outOfRange };
  }

  /** Accounts for a restart. Returns the fewest and the most steps that it can have taken. */
  resume(elapsed: Value): Downtime {
    const { p } = this;
    const { unitRoundoff, down } = p.precision;
    const perTime = 1 / (this.system.model.time?.step ?? 1);
    const fewest = elapsed.times(down(perTime * (1 - 8 * unitRoundoff))).floor();
    const most = elapsed.times(constantAbove(p.precision, perTime)).negated().floor().abs();
    this.declarations.pass(new Upper(p, most));
    return { fewest, most: new Upper(p, most), passed: p.constant(0).below(most) };
  }
}

export interface Downtime {
  readonly fewest: Value;
  readonly most: Upper;
  readonly passed: Value;
}
