import type { Model } from "../../model/model.js";
import { horizonSteps } from "../../model/site-term.js";
import { clamp, corners, draw, pointOf, shortestHold } from "../../verify/history.js";
import type { Random } from "../../verify/random.js";

type Row = readonly number[];

/** The inputs jump to this row, and the parameters go there as fast as they may. An infinite hold lasts until all is still. */
export interface Hold {
  readonly row: Row;
  readonly steps: number;
}

/** What happens after a reset. In a steady model, each hold is one point. */
export type Scenario = readonly Hold[];

const mostCorners = 8;
const holdsPerRun = 8;
const burst = 12;
const pointsPerRun = 6;

/**
 * Scenarios that stand for the hard duty. They all begin at a reset, since a nonlinear model need not forget its start,
 * and need not have a steady state to begin from.
 */
export class Duty {
  private readonly horizon: number;
  /** Whether any reading can change after a reset. */
  private readonly moves: boolean;

  constructor(
    private readonly model: Model,
    private readonly random: Random,
  ) {
    this.horizon = horizonSteps(model);
    this.moves = model.inputs.length > 0 || model.parameters.some(({ fixed }) => !fixed);
  }

  /** A model without readings has only one history. */
  get isSingle(): boolean {
    return this.model.parameters.length + this.model.inputs.length === 0;
  }

  /** The extremes: corners that are held, each followed by the opposite one. */
  extremes(): Scenario[] {
    const { model, random, horizon } = this;
    const { parameters, inputs } = model;
    const readings = [...parameters, ...inputs];
    if (model.time === undefined) return this.batches(corners(readings, 8 * mostCorners, random));
    const strongest = inputs.map(({ range: [low, high], origin = 0 }) => (high - origin >= origin - low ? high : low));
    const rows =
      2 ** readings.length <= mostCorners
        ? corners(readings, mostCorners, random)
        : [
            ...corners(parameters, mostCorners, random).map((point) => [...point, ...strongest]),
            ...corners(readings, inputs.length > 0 ? mostCorners / 2 : 0, random),
          ];
    return rows.map((row) => {
      const opposite = readings.map(({ range: [low, high] }, i) => (row[i] === low ? high : low));
      const held = [{ row, steps: horizon }];
      return this.moves && horizon === Infinity ? [...held, { row: opposite, steps: horizon }] : held;
    });
  }

  /** About `count` runs with which training starts, beside the extremes. */
  filling(count: number, settling: number): Scenario[] {
    const { parameters, time } = this.model;
    if (this.moves || time === undefined || parameters.length !== 1) return this.drawn(count, settling);
    return Array.from({ length: count }, (_, k) => [
      { row: [pointOf(parameters[0], (k + 1) / (count + 1))], steps: this.horizon },
    ]);
  }

  /** Random runs. The model takes about `settling` steps to follow a jump. */
  drawn(count: number, settling: number): Scenario[] {
    const { model, random, horizon } = this;
    const readings = [...model.parameters, ...model.inputs];
    // One reading at an end of its range is a run that the extremes have already.
    const point = (): Row => readings.map((one) => (readings.length > 1 ? draw(one, random) : pointOf(one, random())));
    if (this.isSingle) return [];
    if (model.time === undefined) return this.batches(Array.from({ length: count * pointsPerRun }, point));
    return Array.from({ length: count }, () =>
      this.moves ? this.jumps(settling) : [{ row: point(), steps: horizon }],
    );
  }

  /** Holds on every time scale, and a burst in which the inputs jump at each step. */
  private jumps(settling: number): Scenario {
    const { model, random, horizon } = this;
    const { parameters, inputs } = model;
    const longest = clamp(2 * settling, 2, Math.max(2, horizon));
    const burstAt = inputs.length > 0 ? 1 + Math.floor(3 * random()) : -1;
    const holds: Hold[] = [];
    let point: Row = [];
    for (let k = 0, total = 0, rested = Infinity; k < holdsPerRun && total < horizon; k++) {
      if (rested >= shortestHold) [point, rested] = [parameters.map((parameter) => draw(parameter, random)), 0];
      const isLast = k === holdsPerRun - 1 && horizon < Infinity;
      const drawn = Math.ceil(k % 2 === 0 ? longest * 0.03 ** random() : longest ** random());
      const length = isLast ? Infinity : Math.max(drawn, inputs.length > 0 ? 1 : shortestHold);
      for (const wanted of k === burstAt ? Array(burst).fill(1) : [length]) {
        const steps = Math.min(wanted, horizon - total);
        if (steps > 0) holds.push({ row: [...point, ...inputs.map((input) => draw(input, random))], steps });
        total += steps;
        rested += steps;
      }
    }
    return holds;
  }

  private batches(rows: readonly Row[]): Scenario[] {
    return Array.from({ length: Math.ceil(rows.length / pointsPerRun) }, (_, k) =>
      rows.slice(k * pointsPerRun, (k + 1) * pointsPerRun).map((row) => ({ row, steps: 1 })),
    );
  }
}
