import { swingOf, uniformStarts } from "../../affine/ports.js";
import type { Model } from "../../model/model.js";
import { horizonSteps } from "../../model/site-term.js";
import type { Decay } from "../../stability/decay.js";
import { corners, draw, jumping, pointOf, type Signal, shortestHold, switching } from "../../verify/history.js";
import type { Random } from "../../verify/random.js";
import type { Leg } from "../transient/duty.js";

type Point = readonly number[];

/** A leg that ends at `time`. In the sums of the bound, it counts as `weight` steps. */
export interface TimedLeg extends Leg {
  readonly time: number;
  readonly weight: number;
}

/** A run from a reset. A steady model takes each leg by itself. */
export type Scenario = readonly TimedLeg[];

/** A run of up to this many steps takes them all. A longer one has `blocks` of two strides and four steps. */
const mostSingleSteps = 400;
const blocks = 50;
const steadyLegs = 24;
const mostCorners = 16;

/** The run that takes every step of some rows. */
export function scenarioOf(model: Model, rows: readonly Point[]): Scenario {
  const { time, parameters, initial } = model;
  const implicitness = time?.scheme === "crank-nicolson" ? 0.5 : 1;
  const legs: TimedLeg[] = [];
  for (const [k, row] of rows.entries()) {
    const before = legs.at(-1)?.parameters;
    const readings = {
      parameters: before?.every((value, i) => value === row[i]) ? before : row.slice(0, parameters.length),
      inputs: row.slice(parameters.length),
    };
    if (time === undefined || (k === 0 && initial.kind === "steady")) {
      legs.push({ ...readings, stride: Infinity, implicitness: 1, time: 0, weight: Infinity });
    }
    if (time !== undefined) legs.push({ ...readings, stride: 1, implicitness, time: (k + 1) * time.step, weight: 1 });
  }
  return legs;
}

/** Builds runs that stand for the hard duty up to the horizon, or else until the model has settled. */
export class Duty {
  private readonly steps: number;
  private runs = 0;

  constructor(
    private readonly model: Model,
    decay: Decay,
    private readonly random: Random,
  ) {
    const horizon = horizonSteps(model);
    this.steps = horizon < Infinity ? horizon : Math.ceil(Math.max(3 * shortestHold, 6 / decay.rate));
  }

  /** At the corners of the parameter box and at its centre, and then at random. */
  training(): Scenario[] {
    const { model, random } = this;
    const points = [...corners(model.parameters, mostCorners, random)];
    if (model.parameters.length > 0) points.push(model.parameters.map((parameter) => pointOf(parameter, 0.5)));
    if (model.time === undefined) {
      const rows = points.flatMap((point) => corners(model.inputs, 4, random).map((inputs) => [...point, ...inputs]));
      return [scenarioOf(model, rows), ...this.drawn()];
    }
    const patterns = model.inputs.length > 0 ? [Infinity, 1] : [Infinity];
    return [...points.flatMap((point) => patterns.map((dwell) => this.run(() => point, dwell))), ...this.drawn()];
  }

  drawn(): Scenario[] {
    const { model, random } = this;
    const point = (): Point => model.parameters.map((parameter) => draw(parameter, random));
    return Array.from({ length: Math.min(24, 6 + 4 * model.parameters.length) }, (_, i) => {
      if (model.time !== undefined) return this.run(point, [Infinity, 2, undefined, 1, 6, Infinity][i % 6]);
      const row = (): Point => [...point(), ...model.inputs.map((input) => draw(input, random))];
      return scenarioOf(model, Array.from({ length: steadyLegs }, row));
    });
  }

  /** The inputs swap between two opposite corners after each `dwell`, or else jump at random. */
  private inputs(dwell?: number): Signal {
    const { model, random } = this;
    if (dwell === undefined) return jumping(model.inputs, 2 * shortestHold, random);
    const isStrongest = this.runs++ % 3 < 2 || model.inputs.length < 2;
    const sides = model.inputs.map((input) => {
      const [low, high] = swingOf(input);
      return isStrongest ? Number(high >= -low) : Math.round(random());
    });
    let step = 0;
    return () => {
      const isOn = Math.floor(step++ / dwell) % 2 === 0;
      return model.inputs.map(({ range }, i) => range[isOn ? sides[i] : 1 - sides[i]]);
    };
  }

  private run(targets: Signal, dwell?: number): Scenario {
    const { model, steps } = this;
    const inputs = this.inputs(dwell);
    if (steps <= mostSingleSteps) {
      const parameters = switching(model, targets, () => shortestHold);
      return scenarioOf(
        model,
        Array.from({ length: steps }, () => [...parameters(), ...inputs()]),
      );
    }
    const [span, step] = [steps / blocks, model.time?.step ?? 1];
    // A block stands for its span, so a parameter that is limited in rate moves that much further in it.
    const paced = { ...model, time: model.time && { ...model.time, step: step * span } };
    const parameters = switching(paced, targets, () => Math.ceil(shortestHold / span));
    const mean = model.inputs.map(({ range: [low, high] }) => low / 2 + high / 2);
    const isFast = dwell !== undefined && dwell <= 2;
    const legs: TimedLeg[] = [];
    for (let block = 0; block < blocks; block++) {
      const point = parameters();
      const held = isFast ? mean : inputs();
      const rows = Array.from({ length: 4 }, () => [...point, ...(isFast ? inputs() : held)]);
      const singles = scenarioOf(model, rows);
      const at = singles[0].parameters;
      const stride = (span - 4) / 2;
      legs.push(
        ...singles
          .filter((leg) => block === 0 || leg.stride === 1)
          .map((leg) => ({
            ...leg,
            time: leg.time + block * span * step,
            weight: isFast && leg.stride === 1 ? span / 4 : leg.weight,
          })),
        ...[stride, 0].map((left) => ({
          parameters: at,
          inputs: held,
          stride,
          implicitness: 1,
          time: ((block + 1) * span - left) * step,
          weight: isFast ? 0 : stride,
        })),
      );
    }
    return legs;
  }
}

/** The multiple of the start's vector from which a run begins, in the unit of the unknowns. */
export function startValueOf(model: Model, [{ inputs }]: Scenario): number {
  const { initial } = model;
  if (initial.kind !== "input") return uniformStarts(model)[0] ?? 0;
  return inputs[initial.input] - (model.inputs[initial.input].origin ?? 0);
}
