import { uniformStarts } from "../../affine/ports.js";
import { sum } from "../../dense/vector.js";
import type { Model } from "../../model/model.js";
import type { Decay } from "../../stability/decay.js";
import { clamp, corners, draw, jumping, pointOf, shortestHold, switching } from "../../verify/history.js";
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
  /** What moves. Where both do, the residuals of each add up in squares, or worse. */
  readonly moves: "inputs" | "parameters" | "both";
  /** The value of every unknown before the lead-in. */
  readonly start: number;
  readonly leadIn: readonly Leg[];
  readonly cycle: readonly Leg[];
}

const mostCorners = 16;
const mostDraws = 16;
const stops = 7;
/** Diffusion damps a wave within its length. Transport carries this many at once. */
const wavesInTransit = 6;

/** Builds scenarios that stand for the hard duty, on which the tolerance has to hold. */
export class Duty {
  private readonly settling: number;
  private patterns = 0;
  private points = 0;

  /** A model with transport gives `longestStride`: the limit at each lag after a jump, lest a stride smear its fronts. */
  constructor(
    private readonly model: Model,
    private readonly decay: Decay,
    private readonly random: Random,
    private readonly longestStride?: (lag: number) => number,
  ) {
    this.settling = Math.max(4, 6 / decay.rate);
  }

  /** At the corners of the parameter box and inside it, with enough patterns to move every input by itself. */
  training(): Scenario[] {
    const { parameters, inputs } = this.model;
    const points: Point[] = corners(parameters, mostCorners, this.random);
    if (parameters.length > 0) points.push(parameters.map((parameter) => pointOf(parameter, 0.5)));
    const repeats = Math.ceil((2 * inputs.length) / points.length) || 1;
    const atCorners = Array.from({ length: repeats }, () =>
      points.flatMap((point) => [...this.togglings(point), ...this.switchings(point, this.mirrored(point))]),
    );
    return [...atCorners.flat(), ...this.drawn()];
  }

  /** At random points. Half of the jumps start from a corner, where the state is at its extremes. */
  drawn(): Scenario[] {
    const { parameters, inputs } = this.model;
    const point = (): Point => parameters.map((parameter) => draw(parameter, this.random));
    const ends = corners(parameters, mostCorners, this.random);
    const jumps = Array.from({ length: Math.min(mostDraws, 2 + 3 * parameters.length + inputs.length) }, (_, i) => {
      const to = point();
      const from = i % 2 === 0 ? point() : ends[i % 4 === 1 ? 0 : Math.floor(this.random() * ends.length)];
      return [...(i % 3 === 0 ? this.togglings(to) : []), ...this.switchings(from, to)];
    });
    const mixed = Array.from({ length: this.longestStride ? 12 : 2 }, (_, i) => this.mixed(i % 2 === 0 ? ends : []));
    const tours = Array.from({ length: Math.min(6, 2 * parameters.length - 2) }, (_, i) =>
      this.touring(ends[i % 3 < 2 ? 0 : Math.floor(this.random() * ends.length)], Array.from({ length: stops }, point)),
    );
    return [...jumps.flat(), ...tours.flat(), ...mixed];
  }

  /** Several brief visits in a row from a settled state. Each can draw on a store that the others left. */
  private touring(from: Point, targets: readonly Point[]): Scenario[] {
    const drive = this.strongest();
    const cycle: Leg[] = [];
    for (const target of [...targets, from]) {
      const now = cycle.at(-1)?.parameters ?? from;
      cycle.push(
        ...this.hold(now, this.reachable(from, target), drive, target === from ? this.settling : shortestHold),
      );
    }
    const moves = cycle.some(({ parameters }) => parameters.some((value, i) => value !== from[i]));
    return moves ? [{ moves: "parameters", start: 0, leadIn: [settled(from, drive)], cycle }] : [];
  }

  private reachable(from: Point, target: Point): Point {
    return this.model.parameters.map(({ fixed }, i) => (fixed ? from[i] : target[i]));
  }

  /** The inputs that lie furthest from their origins. */
  private strongest(): Point {
    return this.model.inputs.map(({ range: [low, high], origin = 0 }) => (high - origin >= origin - low ? high : low));
  }

  /** A stretch of the hard duty itself, step by step. The parameters jump among some corners, or else anywhere. */
  private mixed(ends: readonly Point[]): Scenario {
    const { model, random, decay } = this;
    const target = (): Point =>
      ends[Math.floor(random() * ends.length)] ?? model.parameters.map((one) => draw(one, random));
    const parameters = switching(model, target, () => shortestHold);
    const inputs = jumping(model.inputs, shortestHold ** random(), random);
    const legs = Array.from({ length: 3 * shortestHold }, (): Leg => {
      return { parameters: parameters(), inputs: inputs(), stride: 1, implicitness: decay.implicitness };
    });
    const mean = model.inputs.map(({ range: [low, high] }) => low / 2 + high / 2);
    return { moves: "both", start: 0, leadIn: [settled(this.meanOf(legs), mean)], cycle: legs };
  }

  /** A cycle that is short beside the time constants keeps the state near the steady one at these parameters. */
  private meanOf(cycle: readonly Leg[]): Point {
    const total = sum(cycle.map(({ stride }) => stride));
    return this.model.parameters.map(({ range }, i) =>
      clamp(sum(cycle.map((leg) => leg.stride * leg.parameters[i])) / total, ...range),
    );
  }

  private mirrored(point: Point): Point {
    return this.model.parameters.map(({ range: [low, high], scale }, i) =>
      clamp(scale === "log" ? low * (high / point[i]) : low + (high - point[i]), low, high),
    );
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

  /** Square waves on the inputs at every time scale, and the way from the start to a steady state. */
  private togglings(parameters: Point): Scenario[] {
    const moves = "inputs";
    const held = (inputs: Point, steps: number): Leg[] => this.hold(parameters, parameters, inputs, steps);
    const { initial, inputs } = this.model;
    const starts = initial.kind === "steady" && inputs.length > 0 ? [] : startsOf(this.model);
    const scenarios = starts.map(
      (start): Scenario => ({ moves, start, leadIn: [], cycle: held(this.inputPair()[0], this.settling) }),
    );
    const dwells = [this.settling, 1];
    for (let dwell = 2 + 2 * (this.points++ % 2); dwell < this.settling / 2; dwell *= 4) dwells.push(dwell);
    for (const dwell of inputs.length > 0 ? dwells : []) {
      const [on, off] = this.inputPair();
      const mean = on.map((value, i) => value / 2 + off[i] / 2);
      // Half an explicit step lands on the orbit in which Crank-Nicolson resonates with inputs that flip at every step.
      const resonant = { parameters, inputs: off, stride: 0.5, implicitness: 1e-6 };
      const approach = dwell === 1 && this.decay.implicitness < 1 ? [resonant] : held(off, dwell);
      const cycle = [...held(on, dwell), ...held(off, dwell)];
      const periods = this.longestStride ? Math.min(wavesInTransit, Math.floor(this.settling / dwell / 2)) : 0;
      const waves = Array.from({ length: periods }, () => cycle).flat();
      const leadIn =
        dwell === this.settling ? [settled(parameters, off)] : [settled(parameters, mean), ...approach, ...waves];
      scenarios.push({ moves, start: 0, leadIn, cycle });
    }
    return scenarios;
  }

  /** Brief visits to the target after short and longer rests, and a visit that lasts. */
  private switchings(from: Point, target: Point): Scenario[] {
    const to = this.reachable(from, target);
    if (to.every((value, i) => value === from[i])) return [];
    const longest = Math.max(shortestHold, this.settling);
    const rests = longest > 16 * shortestHold ? [shortestHold, Math.sqrt(shortestHold * longest)] : [shortestHold];
    return [...rests.map((rest) => [shortestHold, rest]), [longest, longest]].map(([visit, rest]) => {
      const drive = this.patterns++ % 2 === 0 || this.model.inputs.length < 2 ? this.strongest() : this.inputPair()[0];
      const there = this.hold(from, to, drive, visit);
      const cycle = [...there, ...this.hold(there[there.length - 1].parameters, from, drive, rest)];
      const leadIn = visit === longest ? [settled(from, drive)] : [settled(this.meanOf(cycle), drive), ...cycle];
      return { moves: "parameters", start: 0, leadIn, cycle };
    });
  }

  /** Strides that double: 1, 1, 2, 4, … The parameters go to their target as fast as they may. */
  private hold(from: Point, to: Point, inputs: Point, steps: number): Leg[] {
    const { parameters, time } = this.model;
    const legs: Leg[] = [];
    for (let [now, lag, stride] = [from, 0, 1]; lag === 0 || lag + stride / 2 < steps; ) {
      const reaches = parameters.map(({ rate }) => rate * (time?.step ?? 1) * stride);
      const next = to.map((target, i) => clamp(target, now[i] - reaches[i], now[i] + reaches[i]));
      now = next.every((value, i) => value === to[i]) ? to : next;
      legs.push({ parameters: now, inputs, stride, implicitness: stride === 1 ? this.decay.implicitness : 1 });
      lag += stride;
      if (2 * stride <= Math.min(lag, Math.max(lag / 8, this.longestStride?.(lag) ?? lag))) stride *= 2;
    }
    return legs;
  }
}

function startsOf(model: Model): number[] {
  return uniformStarts(model).length > 0 ? uniformStarts(model) : [0];
}

function settled(parameters: Point, inputs: Point): Leg {
  return { parameters, inputs, stride: Infinity, implicitness: 1 };
}
