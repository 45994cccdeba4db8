import { uniformStarts } from "../../affine/ports.js";
import type { Model } from "../../model/model.js";
import type { Decay } from "../../stability/decay.js";
import { clamp, corners, draw, pointOf, shortestHold } from "../../verify/history.js";
import type { Random } from "../../verify/random.js";

type Point = readonly number[];

/** One implicit step that stands for `stride` steps of the model. An infinite stride settles it. */
export interface Leg {
  readonly parameters: Point;
  readonly inputs: Point;
  readonly stride: number;
  readonly implicitness: number;
}

/** After its lead-in, a scenario is scored as though its cycle went on for ever. */
export interface Scenario {
  /** What moves. On the hard duty both do, and their residuals add up in squares. */
  readonly moves: "inputs" | "parameters";
  /** The value of every unknown before the lead-in. */
  readonly start: number;
  readonly leadIn: readonly Leg[];
  readonly cycle: readonly Leg[];
}

const mostCorners = 16;
const interiorPoints = 4;

/** The strides 1, 1, 2, 4, … that make up a hold of about this many steps. */
function stridesOf(steps: number): number[] {
  const strides = [1];
  for (let total = 1; 2 * total <= steps; total *= 2) strides.push(total);
  return strides;
}

/** Builds scenarios that stand for the hard duty, on which the tolerance has to hold. */
export class Duty {
  private readonly settling: number;
  private patterns = 0;

  constructor(
    private readonly model: Model,
    private readonly decay: Decay,
    private readonly random: Random,
  ) {
    this.settling = Math.max(4, 6 / decay.rate);
  }

  /** At the corners of the parameter box and inside it, with enough patterns to move every input by itself. */
  training(): Scenario[] {
    const { parameters, inputs } = this.model;
    const points: Point[] = corners(parameters, mostCorners, this.random);
    if (parameters.length > 0) {
      points.push(
        parameters.map((parameter) => pointOf(parameter, 0.5)),
        ...this.points(interiorPoints - 1),
      );
    }
    const repeats = Math.ceil((2 * inputs.length) / points.length) || 1;
    return Array.from({ length: repeats }, () => points.flatMap((point) => this.around(point))).flat();
  }

  /** Scenarios that training has not seen. */
  unseen(): Scenario[] {
    return this.points(Math.min(16, 2 * (this.model.parameters.length + this.model.inputs.length))).flatMap((point) =>
      this.around(point),
    );
  }

  private points(count: number): Point[] {
    return Array.from({ length: count }, () => this.model.parameters.map((parameter) => draw(parameter, this.random)));
  }

  /** Two opposite corners of the inputs' box. Every third pair moves all inputs together. */
  private inputPair(): [Point, Point] {
    const together = this.patterns++ % 3 === 0;
    const sides = this.model.inputs.map(() => (together ? 1 : Math.round(this.random())));
    return [
      this.model.inputs.map(({ range }, i) => range[sides[i]]),
      this.model.inputs.map(({ range }, i) => range[1 - sides[i]]),
    ];
  }

  private around(point: Point): Scenario[] {
    const { parameters, inputs } = this.model;
    const scenarios: Scenario[] = [];
    for (let dwell = 1; inputs.length > 0 && dwell < this.settling / 8; dwell *= 4)
      scenarios.push(this.toggling(point, dwell));
    scenarios.push(this.toggling(point, this.settling));
    for (const start of [...(inputs.length > 0 ? [] : [0]), ...uniformStarts(this.model)]) {
      scenarios.push({
        moves: "inputs",
        start,
        leadIn: [],
        cycle: this.hold(point, point, this.inputPair()[0], this.settling),
      });
    }
    const opposite = parameters.map(({ fixed, range: [low, high], scale }, i) => {
      return fixed ? point[i] : clamp(scale === "log" ? low * (high / point[i]) : low + (high - point[i]), low, high);
    });
    if (opposite.some((value, i) => value !== point[i])) {
      const strongest = inputs.map(({ range: [low, high] }) => (high >= -low ? high : low));
      const holds = [shortestHold, Math.max(shortestHold, this.settling)];
      scenarios.push(...holds.map((hold) => this.switching(point, opposite, strongest, hold)));
      if (inputs.length > 1) scenarios.push(this.switching(point, opposite, this.inputPair()[0], shortestHold));
    }
    return scenarios;
  }

  private toggling(parameters: Point, dwell: number): Scenario {
    const [on, off] = this.inputPair();
    const mean = on.map((value, i) => value / 2 + off[i] / 2);
    const held = (inputs: Point): Leg[] => this.hold(parameters, parameters, inputs, dwell);
    // Half an explicit step lands on the orbit in which Crank-Nicolson resonates with inputs that flip at every step.
    const resonant = { parameters, inputs: off, stride: 0.5, implicitness: 1e-6 };
    const approach = dwell === 1 && this.decay.implicitness < 1 ? [resonant] : held(off);
    return {
      moves: "inputs",
      start: 0,
      leadIn: [settled(parameters, mean), ...approach],
      cycle: [...held(on), ...held(off)],
    };
  }

  private switching(from: Point, to: Point, inputs: Point, hold: number): Scenario {
    const there = this.hold(from, to, inputs, hold);
    const back = this.hold(there[there.length - 1].parameters, from, inputs, hold);
    return { moves: "parameters", start: 0, leadIn: [settled(from, inputs)], cycle: [...there, ...back] };
  }

  /** The parameters go to their target as fast as they may. */
  private hold(from: Point, to: Point, inputs: Point, steps: number): Leg[] {
    const { parameters, time } = this.model;
    let now = from;
    return stridesOf(steps).map((stride) => {
      const reaches = parameters.map(({ rate }) => rate * (time?.step ?? 1) * stride);
      const next = to.map((target, i) => clamp(target, now[i] - reaches[i], now[i] + reaches[i]));
      now = next.every((value, i) => value === to[i]) ? to : next;
      return { parameters: now, inputs, stride, implicitness: stride === 1 ? this.decay.implicitness : 1 };
    });
  }
}

function settled(parameters: Point, inputs: Point): Leg {
  return { parameters, inputs, stride: Infinity, implicitness: 1 };
}
