import type { Program } from "../../runtime/program.js";
import { Status } from "../../runtime/status.js";
import { anyOf, isFiniteValue } from "../device/readings.js";
import { Builder } from "../program/builder.js";
import type { Precision } from "../program/precision.js";
import type { Value } from "../program/value.js";
import { CompensatedState } from "../rounding/compensated.js";
import { RootCovariance } from "./covariance.js";
import type { Design } from "./design.js";
import { valueAt } from "./dynamics.js";
import { Equations, type Lever } from "./equations.js";
import { isTracked, trackedOf } from "./settings.js";
import type { Surrogate } from "./surrogate.js";

/** An error figure is so many standard deviations. */
const deviations = 3;
/** An innovation counts for at most so many, which keeps one wild reading from throwing the filter. */
const gate = 5;
/** The steps over which the size of the innovations is averaged. */
const surpriseSteps = 20;
/** Innovations beyond this mean square suggest a jump. Each unit more speeds up the tracked parameters by `haste`. */
const alarm = { surprise: 1.8, haste: 2000 };
/** The standard deviation of a value that may lie anywhere in a range, over the width of that. */
export const evenSpread = 12 ** -0.5;

/** In steps: how long a disturbance lasts, and how long a tracked parameter takes to wander through its range. */
export function lifetimesOf({ model: { observer, time }, timeConstant }: Surrogate): { memory: number; drift: number } {
  const step = time?.step ?? 1;
  const memory = observer?.memory === undefined ? Math.max(3 * timeConstant, 30) : observer.memory / step;
  return { memory, drift: observer?.drift === undefined ? 100 * memory : observer.drift / step };
}

/**
 * An extended Kalman filter in square-root form: docs/observer.md. Its states, all scaled to about 1, are the reduced
 * state, the disturbance of each channel, each tracked parameter as a share of its range, and each sensor's bias.
 * It runs after the certified program, whose results come first, and which it only reads.
 */
class Filter {
  readonly p: Builder;
  private readonly tracked: ReturnType<typeof trackedOf>;
  private readonly sensors: { readonly output: number; readonly deviation: number }[];
  /** Where each group of states begins, and their number. */
  private readonly at: Record<"channels" | "tracked" | "biases" | "end", number>;
  private readonly equations: Equations;
  private readonly mean: CompensatedState;
  private readonly covariance: RootCovariance;
  private readonly started: Value;
  /** Set once the filter has overflowed. The model's initial value then says nothing of the device. */
  private readonly lost: Value;
  /** The last reading of each parameter that is read, then of each input, and whether each input had one. */
  private readonly held: Value;
  private readonly wasPresent: Value;
  /** The mean square of the innovations, each over its expected size. */
  private readonly surprise: Value;
  private readonly channelScales: Value;
  private readonly levers: Lever[];

  constructor(
    private readonly surrogate: Surrogate,
    private readonly design: Design,
    precision: Precision,
  ) {
    const { model, channels } = surrogate;
    this.tracked = trackedOf(model);
    this.sensors = model.outputs.flatMap(({ measured }, output) => {
      if (measured === undefined) return [];
      return {
        output,
        deviation:
          Math.hypot(measured.accuracy / Math.sqrt(3), design.errors[output] / 2, 1e-4 * design.swings[output]) || 1,
      };
    });
    const middles = [
      ...model.parameters.filter((each) => !isTracked(model, each)).map((each) => valueAt(each, 0.5)),
      ...model.inputs.map(({ range: [low, high] }) => low / 2 + high / 2),
    ];
    const p = new Builder(precision, {
      inputs: middles.length + this.sensors.length,
      outputs: 2 * model.outputs.length + this.tracked.length,
    });
    const { size } = design.system;
    const biases = size + channels.length + this.tracked.length;
    this.p = p;
    this.at = { channels: size, tracked: size + channels.length, biases, end: biases + this.sensors.length };
    this.equations = new Equations(p, model, design.system);
    this.mean = new CompensatedState(p, "filter's mean", this.at.end);
    this.covariance = new RootCovariance(p, this.at.end, this.at.end - size);
    this.started = p.state("filter started");
    this.lost = p.state("filter lost");
    this.held = p.state("held readings", middles.length, middles);
    this.wasPresent = p.state("inputs present", model.inputs.length);
    this.surprise = p.state("surprise");
    this.channelScales = p.variable(channels.length);
    this.levers = [
      ...channels.map((_, c) => ({ variable: model.parameters.length + c, scale: this.channelScales.at(c) })),
      ...this.tracked.map(({ index, range: [low, high] }) => ({ variable: index, scale: high - low })),
    ];
  }

  step(): void {
    const { p, started, held } = this;
    const { model } = this.surrogate;
    const readings = p.inputs.slice(0, held.length);
    const present = isFiniteValue(p, readings);
    if (held.length > 0) p.raise(Status.gap, present.not());
    held.set(p.select(present, readings, held));
    const pace = p.variable();
    const advance = p.routine(() => this.advance(pace));

    p.when(started.not(), () => this.guess());
    this.diffuse(present.slice(held.length - model.inputs.length));
    if (model.time) {
      p.when(started.not(), () => {
        if (model.initial.kind === "steady") {
          pace.set(0);
          advance();
        }
        this.begin();
      });
    }
    pace.set(Number(model.time !== undefined));
    advance();
    this.correct();
    this.covariance.compress();
    this.publish(present.slice(0, held.length - model.inputs.length));
  }

  /** While the device was off, its state may have moved as far as any input can take it. */
  resume(elapsed: Value): void {
    const { p, at, covariance } = this;
    const steps = elapsed.times(1 / (this.surrogate.model.time?.step ?? 1));
    p.when(p.constant(0).below(steps).and(this.started), () => {
      const { memory } = lifetimesOf(this.surrogate);
      const moved = p.constant(this.design.strides).times(steps.max(1)).min(1).times(0.5).squared();
      const wandered = this.spreads()
        .squared()
        .times(this.driftRates().times(steps.min(1e30)).min(1));
      const faded = steps.times(2 / memory).min(1);
      const added = p.concat([
        moved,
        ...this.surrogate.channels.map(() => faded),
        wandered,
        ...this.sensors.map(() => faded),
      ]);
      const variances = covariance.variances().plus(added);
      for (const part of [variances.slice(at.channels, at.tracked), variances.slice(at.biases)]) part.set(part.min(1));
      covariance.clear();
      covariance.seed(variances.sqrt());
    });
  }

  private get shares(): Value {
    return this.mean.high.slice(this.at.tracked, this.at.biases);
  }

  private trackedValues(): Value {
    const { p, tracked } = this;
    const [low, high] = [0, 1].map((end) => p.constant(tracked.map(({ range }) => range[end])));
    return low.plus(this.shares.times(high.minus(low))).min(high);
  }

  /** The standard deviation of each tracked share if nothing is known of it. On a log scale, it follows the value. */
  private spreads(): Value {
    const { p, tracked } = this;
    const slopes = tracked.map(({ scale, range: [low, high] }) =>
      scale === "log" ? Math.log(high / low) / (high - low) : 0,
    );
    const linear = p.constant(tracked.map(({ scale }) => Number(scale === "linear")));
    return this.trackedValues().times(p.constant(slopes)).plus(linear).times(evenSpread);
  }

  private driftRates(): Value {
    return this.p.constant(this.tracked.map(({ fixed }) => (fixed ? 0 : 1 / lifetimesOf(this.surrogate).drift)));
  }

  /** The parameters, and then the channels, as the filter now takes them to be. */
  private variables(): Value[] {
    const { p, held, at } = this;
    const { model, channels } = this.surrogate;
    const values = this.trackedValues();
    let [reads, estimates] = [0, 0];
    const parameters = model.parameters.map((each) =>
      isTracked(model, each) ? values.at(estimates++) : held.at(reads++).max(each.range[0]).min(each.range[1]),
    );
    const inputs = held.slice(reads).minus(p.constant(model.inputs.map(({ origin = 0 }) => origin)));
    const nominal = p.concat([inputs, ...channels.slice(inputs.length).map((channel) => channel.nominal)]);
    const driven = nominal.plus(this.mean.high.slice(at.channels, at.tracked).times(this.channelScales));
    return [...parameters, ...channels.map((_, c) => driven.at(c))];
  }

  private guess(): void {
    this.mean.set(0);
    this.covariance.clear();
    this.surprise.set(0);
    const shares = this.tracked.map((parameter) => {
      const [low, high] = parameter.range;
      return ((parameter.guess ?? valueAt(parameter, 0.5)) - low) / (high - low);
    });
    this.shares.set(this.p.constant(shares));
  }

  private begin(): void {
    const { p, design, held } = this;
    const { initial, inputs } = this.surrogate.model;
    let level = p.constant(initial.kind === "value" ? initial.value : 0);
    let within = p.constant(initial.within);
    if (initial.kind === "input") {
      const { origin = 0, range, accuracy } = inputs[initial.input];
      level = held.at(held.length - inputs.length + initial.input).minus(origin);
      within = within.plus(p.select(this.wasPresent.at(initial.input), accuracy, (range[1] - range[0]) / 2));
    }
    if (initial.kind !== "steady")
      this.mean.high.slice(0, this.at.channels).set(p.constant(design.system.uniform).times(level));
    this.covariance.seed(p.constant(design.uncertainStart).times(within).max(this.lost).times(0.5));
  }

  /**
   * Disturbances and biases fade and are renewed, and tracked parameters wander. The disturbance of a missing input
   * spans its range, so it starts afresh whenever the reading goes or comes back.
   */
  private diffuse(present: Value): void {
    const { p, at, started, sensors, mean } = this;
    const { model, channels } = this.surrogate;
    const usual = p.constant(channels.map(({ deviation }) => deviation));
    const unread = p.constant(model.inputs.map(({ range: [low, high] }) => (high - low) / 2));
    this.channelScales.set(usual);
    const ofInputs = usual.slice(0, present.length);
    this.channelScales.slice(0, present.length).set(p.select(present, ofInputs, unread.max(ofInputs)));
    const lasts = p.concat([
      present.equals(this.wasPresent).and(started),
      ...[...channels.slice(present.length), ...this.tracked, ...sensors].map(() => started),
    ]);
    this.wasPresent.set(present);

    const loss = -Math.expm1(-1 / lifetimesOf(this.surrogate).memory);
    const losses = p.select(lasts, loss, 1);
    const noise = losses.times(p.constant(2).minus(losses)).sqrt();
    const [first, last] = [at.tracked - at.channels, at.biases - at.channels];
    losses.slice(first, last).set(0);
    if (last > first) {
      // One that the sensors cannot see stops wandering once it may be anywhere.
      const spreads = this.spreads();
      const haste = this.surprise.minus(alarm.surprise).max(0).times(alarm.haste).plus(1);
      const hasRoom = this.covariance.variances().slice(at.tracked, at.biases).below(spreads.squared());
      noise
        .slice(first, last)
        .set(spreads.times(p.select(started, this.driftRates().times(haste).min(1).sqrt().times(hasRoom), 1)));
    }
    const all = p.concat([p.constant(new Float64Array(at.channels)), losses]);
    mean.add(mean.high.times(all).negated());
    this.covariance.diffuse(p.constant(1).minus(all), noise);
  }

  private advance(pace: Value): void {
    const { p, at, mean } = this;
    const { increment, tangent } = this.equations.move(
      mean.high.slice(0, at.channels),
      pace,
      this.variables(),
      this.levers,
    );
    mean.add(p.concat([increment, p.constant(new Float64Array(at.end - at.channels))]));
    this.covariance.transform((column) => {
      const state = column.slice(0, at.channels);
      state.set(state.plus(tangent(state, column.slice(at.channels))));
    });
  }

  private correct(): void {
    const { p, at, mean, sensors, surprise, equations } = this;
    const variables = this.variables();
    const predicted = equations.outputs(mean.high.slice(0, at.channels), variables);
    const shift = p.variable(at.end);
    shift.set(0);
    for (const [s, { output, deviation }] of sensors.entries()) {
      const reading = p.inputs.at(this.held.length + s);
      p.when(isFiniteValue(p, reading), () => {
        const gradient = equations.gradient(output, variables, this.levers).times(1 / deviation);
        const h = p.concat([gradient, p.constant(sensors.map((_, k) => Number(k === s)))]);
        const gap = reading.minus(predicted.at(output)).times(1 / deviation);
        const { gain, variance } = this.covariance.condition(h);
        const limit = variance.times(surprise.max(1)).sqrt().times(gate);
        const innovation = gap
          .minus(mean.high.at(at.biases + s))
          .minus(h.dot(shift))
          .min(limit)
          .max(limit.negated());
        p.addScaled(shift, gain, innovation);
        p.addScaled(
          surprise,
          innovation.squared().over(variance).minus(surprise),
          1 / (surpriseSteps * sensors.length),
        );
      });
    }
    mean.add(shift);
    this.shares.set(this.shares.max(0).min(1));
    // No bias exceeds the sensor's accuracy, so what is beyond that goes to the disturbances.
    const biases = mean.high.slice(at.biases);
    biases.set(biases.max(-Math.sqrt(3)).min(Math.sqrt(3)));
  }

  /** The error figures grow as far as the innovations, or the disturbances found, exceed what was assumed. */
  private publish(parametersPresent: Value): void {
    const { p, at, mean, equations, covariance, design, tracked } = this;
    const count = design.errors.length;
    const variables = this.variables();
    const values = p.concat([equations.outputs(mean.high.slice(0, at.channels), variables), this.trackedValues()]);
    const unbiased = p.constant(this.sensors.map(() => 0));
    const ofOutputs = design.errors.map((_, o) =>
      covariance.varianceOf(p.concat([equations.gradient(o, variables, this.levers), unbiased])),
    );
    const widths = p.constant(tracked.map(({ range: [low, high] }) => high - low));
    const variances = covariance.variances();
    const found = p.concat([mean.high.slice(at.channels, at.tracked), mean.high.slice(at.biases)]).squared();
    const stretch = this.surprise.max(found.largest()).max(1).sqrt().times(deviations);
    const certified = p.bounds.slice(0, count);
    // A parameter that is missing or out of range is in no state, so only the certificate knows what it can do.
    const isBlind = anyOf(p.concat([parametersPresent.not(), 0])).or(isFiniteValue(p, certified).not());
    const rounding = values
      .slice(0, count)
      .abs()
      .times(8 * p.precision.unitRoundoff);
    const errors = p.concat([
      p
        .concat(ofOutputs)
        .sqrt()
        .times(stretch)
        .plus(p.constant(design.errors))
        .plus(rounding)
        .plus(p.select(isBlind, certified, 0)),
      variances.slice(at.tracked, at.biases).sqrt().times(stretch).min(1).times(widths),
    ]);
    // A filter that has overflowed starts again at the next step.
    this.started.set(isFiniteValue(p, mean.high.dot(mean.high).plus(variances.sum()).plus(stretch).plus(values.sum())));
    this.lost.set(this.started.not());
    p.values.slice(count).set(p.select(this.started, values, Number.NaN));
    p.errors.slice(count).set(p.select(this.started, errors, Infinity));
  }
}

export function filterProgram(surrogate: Surrogate, design: Design, precision: Precision): Program {
  const filter = new Filter(surrogate, design, precision);
  return filter.p.build({ step: () => filter.step(), resume: (elapsed) => filter.resume(elapsed) });
}
