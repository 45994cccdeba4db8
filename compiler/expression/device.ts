import type { Builder } from "../program/builder.js";
import type { Value } from "../program/value.js";
import { type Interval, rangeOver } from "./enclosure.js";
import type { Expression } from "./expression.js";
import type { Arithmetic, Real, Routine } from "./interval/arithmetic.js";
import { extend } from "./interval/extension.js";
import type { Enclosure } from "./interval/rounding.js";

export interface DeviceInterval {
  readonly low: Value;
  readonly high: Value;
}

/** A routine in a program, with the variables that carry its operands and results. */
interface Linkage {
  readonly operands: Value[];
  readonly results: Value[];
  readonly run: () => void;
}

function assign(targets: readonly Value[], sources: readonly Value[]): void {
  for (const [i, target] of targets.entries()) target.set(sources[i]);
}

/** Every `Real` that this arithmetic sees is a `Value` of its builder. */
class DeviceArithmetic implements Arithmetic {
  private readonly linked = new Map<Routine, Linkage>();

  constructor(private readonly p: Builder) {}

  get precision(): Builder["precision"] {
    return this.p.precision;
  }

  constant(x: number): Value {
    return this.p.constant(x);
  }

  lookUp(table: readonly number[], index: Value): Value {
    return this.p.constant(table).lookUp(index);
  }

  select(condition: Value, whenTrue: Value | number, otherwise: Value | number): Value {
    return this.p.select(condition, whenTrue, otherwise);
  }

  isExact(): boolean {
    return false;
  }

  iterate(count: number, start: Value[], advance: (state: Value[], index: Value) => Real[]): Value[] {
    const state = start.map(() => this.p.variable());
    assign(state, start);
    this.p.repeat(count, (index) => assign(state, advance(state, index) as Value[]));
    return state;
  }

  call(routine: Routine, ...operands: Value[]): Value[] {
    const linkage = this.linked.get(routine) ?? this.link(routine, operands.length);
    assign(linkage.operands, operands);
    linkage.run();
    return linkage.results.map((result) => result.copy());
  }

  private link(routine: Routine, operandCount: number): Linkage {
    const operands = Array.from({ length: operandCount }, () => this.p.variable());
    let results: Value[] = [];
    const run = this.p.routine(() => {
      const computed = routine(this, ...operands) as Value[];
      results = computed.map(() => this.p.variable());
      assign(results, computed);
    });
    const linkage = { operands, results, run };
    this.linked.set(routine, linkage);
    return linkage;
  }
}

/** All the expressions of one program share their routines. */
const arithmetics = new WeakMap<Builder, Arithmetic>();

/**
 * Emits code that encloses the exact value of e at every point of the box, in the program's precision. Both ends are
 * NaN where e may be undefined, and an end is infinite after an overflow. A bare variable returns its own interval.
 *
 * With `range`, only the points of the box that lie in `range` are enclosed. Then sqrt(1 − h²) on [0, 1] stays defined
 * at h = 1, where rounding or a sensor's accuracy would otherwise take its operand below 0.
 */
export function emitEnclosure(
  p: Builder,
  e: Expression,
  box: readonly DeviceInterval[],
  range?: readonly Interval[],
): DeviceInterval {
  const arithmetic = arithmetics.get(p) ?? new DeviceArithmetic(p);
  arithmetics.set(p, arithmetic);
  const narrow = (operand: Expression, x: Enclosure): Enclosure => {
    const known = range && rangeOver(operand, range);
    if (known === undefined || Number.isNaN(known.low)) return x;
    return { low: x.low.max(p.precision.down(known.low)), high: x.high.min(p.precision.up(known.high)) };
  };
  return extend(arithmetic, e, box, narrow) as DeviceInterval;
}
