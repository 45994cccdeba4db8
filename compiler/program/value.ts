import type { Opcode } from "../../runtime/instructions.js";
import type { DraftSpan } from "./draft.js";
import { checkCount, type Recorder } from "./recorder.js";

/** A number is rounded to nearest. In elementwise operations, an operand of length 1 stands for every entry. */
export type Operand = Value | number;

export function spanOf(recorder: Recorder, operand: Operand): DraftSpan {
  if (typeof operand === "number") return recorder.constant(operand);
  if (operand.recorder !== recorder) throw new Error("This value belongs to another builder.");
  return operand.span;
}

/** Emits an instruction that writes one fresh temporary. */
export function compute(recorder: Recorder, op: Opcode, sizes: number[], length: number, sources: Operand[]): Value {
  const result = recorder.temporary(length);
  recorder.emit(op, sizes, [result, ...sources.map((source) => spanOf(recorder, source))]);
  return new Value(recorder, result);
}

export function computeElementwise(recorder: Recorder, op: Opcode, ...sources: Operand[]): Value {
  const n = sources.map(lengthOf).find((length) => length !== 1) ?? 1;
  return compute(recorder, op, [n], n, sources);
}

export function lengthOf(operand: Operand): number {
  return typeof operand === "number" ? 1 : operand.length;
}

/**
 * A vector of reals at some place on the device; a scalar has length 1. Each operation emits an instruction at once and
 * returns a fresh temporary. runtime/instructions.ts gives the exact arithmetic.
 */
export class Value {
  readonly recorder: Recorder;
  readonly span: DraftSpan;

  constructor(recorder: Recorder, span: DraftSpan) {
    this.recorder = recorder;
    this.span = span;
  }

  get length(): number {
    return this.span.length;
  }

  /** A view: it shares its place with this value. */
  slice(start: number, end: number = this.length): Value {
    if (!Number.isInteger(start) || !Number.isInteger(end) || start < 0 || end < start || end > this.length) {
      throw new RangeError(`Entries ${start} up to ${end} are not within a value of length ${this.length}.`);
    }
    return new Value(this.recorder, { ...this.span, offset: this.span.offset + start, length: end - start });
  }

  /** A view of one entry. */
  at(index: number): Value {
    return this.slice(index, index + 1);
  }

  /** Later reads see the new contents. The source may overlap this value. */
  set(source: Operand): void {
    this.recorder.copy(this.span, spanOf(this.recorder, source));
  }

  copy(): Value {
    return computeElementwise(this.recorder, "copy", this);
  }

  plus(other: Operand): Value {
    return computeElementwise(this.recorder, "add", this, other);
  }

  minus(other: Operand): Value {
    return computeElementwise(this.recorder, "subtract", this, other);
  }

  times(other: Operand): Value {
    return computeElementwise(this.recorder, "multiply", this, other);
  }

  over(other: Operand): Value {
    return computeElementwise(this.recorder, "divide", this, other);
  }

  /** NaN if either is. */
  min(other: Operand): Value {
    return computeElementwise(this.recorder, "min", this, other);
  }

  /** NaN if either is. */
  max(other: Operand): Value {
    return computeElementwise(this.recorder, "max", this, other);
  }

  negated(): Value {
    return computeElementwise(this.recorder, "negate", this);
  }

  abs(): Value {
    return computeElementwise(this.recorder, "abs", this);
  }

  sqrt(): Value {
    return computeElementwise(this.recorder, "sqrt", this);
  }

  squared(): Value {
    return this.times(this);
  }

  floor(): Value {
    return computeElementwise(this.recorder, "floor", this);
  }

  /** 1 or 0, and 0 on NaN, like the other comparisons. */
  below(other: Operand): Value {
    return computeElementwise(this.recorder, "below", this, other);
  }

  atMost(other: Operand): Value {
    return computeElementwise(this.recorder, "atMost", this, other);
  }

  equals(other: Operand): Value {
    return computeElementwise(this.recorder, "equals", this, other);
  }

  and(other: Operand): Value {
    return computeElementwise(this.recorder, "and", this, other);
  }

  or(other: Operand): Value {
    return computeElementwise(this.recorder, "or", this, other);
  }

  not(): Value {
    return computeElementwise(this.recorder, "not", this);
  }

  /** Added in ascending order, from 0. */
  sum(): Value {
    return compute(this.recorder, "sum", [this.length], 1, [this]);
  }

  dot(other: Operand): Value {
    if (lengthOf(other) !== this.length) return this.times(other).sum();
    return compute(this.recorder, "dot", [this.length], 1, [this, other]);
  }

  /** NaN if any entry is, and −∞ if there is none. */
  largest(): Value {
    return compute(this.recorder, "largest", [this.length], 1, [this]);
  }

  /** Record number `index` of a table of records of `length` entries. The index is clamped into range. */
  lookUp(index: Operand, length = 1): Value {
    return compute(this.recorder, "lookUp", this.tableSizes(length), length, [this, index]);
  }

  /** Overwrites record number `index`, clamped into range, of a table of records as long as `record`. */
  store(index: Operand, record: Operand): void {
    const sources = [index, record].map((source) => spanOf(this.recorder, source));
    this.recorder.emit("store", this.tableSizes(lengthOf(record)), [this.span, ...sources]);
  }

  private tableSizes(length: number): number[] {
    checkCount(length, "The length of a record");
    if (length === 0 && this.length === 0) return [0, 0];
    const count = this.length / length;
    if (Number.isInteger(count) && count > 0) return [length, count];
    throw new RangeError(`A table of length ${this.length} does not divide into records of length ${length}.`);
  }
}
