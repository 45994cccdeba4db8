import { identity } from "../../dense/vector.js";
import type { Model } from "../../model/model.js";
import type { Builder } from "../../program/builder.js";
import type { Operand, Value } from "../../program/value.js";
import type { ReducedEquations } from "./equations.js";
import type { Sensed } from "./guarantee.js";
import { rangesOf } from "./program.js";
import type { Reduced } from "./reduced.js";

/** A step of the model that the shadows follow, and its outputs after that. */
export interface Lead {
  readonly from: Operand;
  readonly increment: Operand;
  readonly outputs: Value;
  readonly time: Operand;
  readonly stride: Operand;
}

/**
 * What uncertain readings do to the outputs. Each reading has two copies of a model, in which it is as high and as low as
 * it may be, and a transient model has two more for its start and for restarts. A copy is kept as its distance from the
 * model, and costs nothing while that is 0 and its reading is exact.
 */
export class Shadows {
  private readonly count: number;
  private readonly pairs: number;
  private readonly distances: Value;
  private readonly given: Record<"row" | "doubts" | keyof Lead, Value>;
  /** By output, the sum over the pairs of the larger deviation. NaN if a copy could not be solved. */
  private readonly spread: Value;
  private readonly run: () => void;

  constructor(
    private readonly p: Builder,
    private readonly model: Model,
    private readonly reduced: Reduced,
    private readonly equations: ReducedEquations,
  ) {
    const { size } = equations;
    this.count = model.parameters.length + model.inputs.length;
    this.pairs = this.count + (model.time ? 1 : 0);
    this.distances = p.state("shadows", model.time ? 2 * this.pairs * size : 0);
    this.spread = p.variable(model.outputs.length);
    this.given = {
      row: p.variable(this.count),
      doubts: p.variable(this.pairs),
      from: p.variable(size),
      increment: p.variable(size),
      outputs: p.variable(model.outputs.length),
      time: p.variable(),
      stride: p.variable(),
    };
    this.run = p.routine(() => this.emitFollow());
  }

  start({ row, doubts }: Sensed, state: Value): void {
    const { p, distances, count, equations } = this;
    const { kind, within } = this.model.initial;
    if (within > 0) {
      const ends = [1, -1].flatMap((sign) => Array.from(this.reduced.uniform, (entry) => sign * within * entry));
      distances.slice(2 * count * equations.size).set(p.constant(ends));
    }
    if (kind !== "steady" && kind !== "input") return;
    p.repeat(2 * count, (copy) => {
      const pair = copy.times(0.5).floor();
      p.when(doubts.lookUp(pair), () => {
        equations.use(this.moved(row, pair, doubts.lookUp(pair), copy.minus(pair.times(2))));
        distances.store(copy, equations.start().result.minus(state));
      });
    });
  }

  /** With `missed`, the lead is a break in which the model stood still. It leaves the equations at another row. */
  follow({ row, doubts }: Pick<Sensed, "row" | "doubts">, lead: Lead, missed = false): Value {
    const { given, count } = this;
    given.row.set(row);
    given.doubts.set(Number(missed));
    given.doubts.slice(0, count).set(doubts);
    for (const key of ["from", "increment", "outputs", "time", "stride"] as const) given[key].set(lead[key]);
    this.run();
    return this.spread.copy();
  }

  /** The row with one reading moved, but not out of its range. Side 0 is the high one. */
  private moved(row: Value, pair: Value, doubt: Value, side: Value): Value {
    const { p, count } = this;
    if (count === 0) return row;
    const ranges = rangesOf(this.model);
    const [low, high] = [0, 1].map((end) => p.constant(ranges.map((range) => range[end])));
    const direction = p.constant([...identity(count).keys()]).equals(pair);
    const moved = row.plus(direction.times(p.select(side, doubt.negated(), doubt)));
    const isLimited = p.constant(ranges.map((_, i) => Number(i < this.model.parameters.length)));
    return p.select(isLimited, moved.max(low.min(row)).min(high.max(row)), moved);
  }

  private emitFollow(): void {
    const { p, given, spread, distances, equations, model } = this;
    const negligible = p.precision.name === "float32" ? 1e-6 : 1e-10;
    const larger = p.variable(spread.length);
    spread.set(0);
    p.repeat(this.pairs, (pair) => {
      const doubt = given.doubts.lookUp(pair);
      larger.set(0);
      p.repeat(2, (side) => {
        const copy = pair.times(2).plus(side);
        const distance = model.time ? distances.lookUp(copy, equations.size) : p.constant(0);
        p.when(doubt.or(distance.abs().sum()), () => {
          equations.use(this.moved(given.row, pair, doubt, side));
          const from = given.from.plus(distance);
          const { result, solved } = model.time
            ? equations.advance(from, given.time, given.stride)
            : equations.settle();
          const deviation = equations.outputs(model.time ? from.plus(result) : result).minus(given.outputs);
          larger.set(larger.max(p.select(solved, deviation.abs(), Number.NaN)));
          if (model.time === undefined) return;
          const next = distance.plus(result.minus(given.increment));
          const isKept = solved.and(doubt.or(p.constant(negligible).below(next.abs().largest())));
          distances.store(copy, p.select(isKept, next, 0));
        });
      });
      spread.set(spread.plus(larger));
    });
  }
}
