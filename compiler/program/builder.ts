import type { Opcode } from "../../runtime/instructions.js";
import type { Region } from "../../runtime/program.js";
import type { Status } from "../../runtime/status.js";
import { type DraftBlock, type Storage, wholeOf } from "./draft.js";
import { type Matrix, type MatrixKind, matrixOf, packEntries } from "./matrix.js";
import type { Offer, OfferingProgram, OfferKind } from "./offers.js";
import { planProgram } from "./plan.js";
import type { Precision } from "./precision.js";
import { checkCount, Recorder } from "./recorder.js";
import { compute, computeElementwise, lengthOf, type Operand, spanOf, Value } from "./value.js";

export interface Entries {
  readonly step: () => void;
  /** Runs after a restore, with the time that passed. It may not use inputs or results. */
  readonly resume?: (elapsed: Value) => void;
}

const productOpcodes: Record<MatrixKind, { into: Opcode; add: Opcode }> = {
  dense: { into: "denseProduct", add: "addDenseProduct" },
  symmetric: { into: "symmetricProduct", add: "addSymmetricProduct" },
  upper: { into: "upperProduct", add: "addUpperProduct" },
};

function sizesOf({ kind, rows, columns }: Matrix): number[] {
  return kind === "symmetric" ? [rows] : [rows, columns];
}

function orderOf(matrix: Matrix, kind: MatrixKind): number {
  if (matrix.kind === kind && matrix.rows === matrix.columns) return matrix.rows;
  throw new RangeError(
    `Expected a square ${kind} matrix, not a ${matrix.rows} × ${matrix.columns} ${matrix.kind} one.`,
  );
}

/** Records the online stage of a method as a program. See docs/programs.md. */
export class Builder {
  readonly precision: Precision;
  readonly inputs: Value;
  /** NaN at the start of each step. */
  readonly values: Value;
  /** Infinite at the start of each step. */
  readonly bounds: Value;
  /** NaN at the start of each step. */
  readonly errors: Value;
  private readonly recorder: Recorder;
  private readonly routines: DraftBlock[] = [];
  private readonly declared: Storage[] = [];
  private readonly persistent: { value: Value; initial: Value }[] = [];
  private readonly offers?: Offer[];

  constructor(
    precision: Precision,
    counts: { readonly inputs: number; readonly outputs: number },
    takesOffers = false,
  ) {
    if (takesOffers) this.offers = [];
    this.precision = precision;
    this.recorder = new Recorder(precision);
    this.inputs = this.declare("inputs", counts.inputs, "the inputs");
    this.values = this.declare("values", counts.outputs, "the outputs");
    this.bounds = this.declare("bounds", counts.outputs, "the outputs");
    this.errors = this.declare("errors", counts.outputs, "the outputs");
  }

  /** Rounded to nearest. Equal constants are stored once, and unused ones not at all. */
  constant(values: number | ArrayLike<number>): Value {
    return new Value(this.recorder, this.recorder.constant(values));
  }

  /** `entry` is asked for the stored entries only: j ≤ i in a symmetric matrix, j ≥ i in an upper one. */
  constantMatrix(kind: MatrixKind, rows: number, columns: number, entry: (i: number, j: number) => number): Matrix {
    return matrixOf(kind, rows, columns, this.constant(packEntries(kind, rows, columns, entry)));
  }

  /** Lasts between steps, is set by a reset, and is saved. */
  state(name: string, length = 1, initial: number | ArrayLike<number> = 0): Value {
    if (typeof initial !== "number" && initial.length !== length) {
      throw new RangeError(`The state "${name}" has length ${length}, but ${initial.length} initial values.`);
    }
    return this.declarePersistent("state", name, length, initial);
  }

  /** Lasts between steps, is set by a reset and by a restore, and is never saved. */
  cache(name: string, length = 1, initial = 0): Value {
    return this.declarePersistent("cache", name, length, initial);
  }

  /** Leaves an indicator of the error for a statistical interval. In a model without one, it emits nothing. */
  offer(kind: OfferKind, indicator: Value): void {
    if (this.offers === undefined) return;
    const offset = this.declared.reduce((sum, { region, length }) => sum + (region === "cache" ? length : 0), 0);
    this.offers.push({ kind, offset, length: indicator.length });
    this.cache(kind, indicator.length).set(indicator);
  }

  /** Assignable within one step. Its contents are undefined until set. */
  variable(length = 1): Value {
    checkCount(length, "The length of a variable");
    return new Value(this.recorder, wholeOf({ region: "scratch", length }));
  }

  select(condition: Operand, a: Operand, b: Operand): Value {
    return computeElementwise(this.recorder, "select", condition, a, b);
  }

  concat(parts: readonly Operand[]): Value {
    const length = parts.reduce((sum: number, part) => sum + lengthOf(part), 0);
    const whole = new Value(this.recorder, this.recorder.temporary(length));
    let end = 0;
    for (const part of parts) {
      end += lengthOf(part);
      whole.slice(end - lengthOf(part), end).set(part);
    }
    return whole;
  }

  /** target += x · factor, without a temporary. */
  addScaled(target: Value, x: Operand, factor: Operand): void {
    this.emit("addScaled", [target.length], [target, x, factor]);
  }

  scaleInto(target: Value, x: Operand, factor: Operand): void {
    this.emit("multiply", [target.length], [target, x, factor]);
  }

  /** Each entry is summed in ascending order of columns, from 0. */
  product(matrix: Matrix, x: Value): Value {
    return compute(this.recorder, productOpcodes[matrix.kind].into, sizesOf(matrix), matrix.rows, [matrix.entries, x]);
  }

  productInto(target: Value, matrix: Matrix, x: Value): void {
    this.emit(productOpcodes[matrix.kind].into, sizesOf(matrix), [target, matrix.entries, x]);
  }

  /** Each entry is summed in ascending order of columns, from the target's entry. */
  addProduct(target: Value, matrix: Matrix, x: Value): void {
    this.emit(productOpcodes[matrix.kind].add, sizesOf(matrix), [target, matrix.entries, x]);
  }

  /** LDLᵀ in place, with 1/D on the diagonal. A breakdown gives NaN or infinite entries. */
  factorSymmetric(matrix: Matrix): void {
    this.emit("factorSymmetric", [orderOf(matrix, "symmetric")], [matrix.entries]);
  }

  solveSymmetric(factor: Matrix, b: Value): Value {
    const n = orderOf(factor, "symmetric");
    return compute(this.recorder, "solveSymmetric", [n], n, [factor.entries, b]);
  }

  /** LU in place with partial pivoting, with the reciprocals of the pivots on the diagonal. */
  factorGeneral(matrix: Matrix, pivots: Value): void {
    this.emit("factorGeneral", [orderOf(matrix, "dense")], [matrix.entries, pivots]);
  }

  solveGeneral(factor: Matrix, pivots: Value, b: Value): Value {
    const n = orderOf(factor, "dense");
    return compute(this.recorder, "solveGeneral", [n], n, [factor.entries, pivots, b]);
  }

  /** The step returns the highest status raised. A condition of several entries holds if any does. */
  raise(status: Status, condition: Operand = 1): void {
    if (status === 0) return;
    const any = typeof condition === "number" || condition.length === 1 ? condition : condition.abs().sum();
    this.emit("raise", [status], [any]);
  }

  /** A condition holds if it is not 0, so NaN holds. Temporaries made in a branch end with it. */
  when(condition: Operand, then: () => void, otherwise: () => void = () => {}): void {
    this.emit("when", [], [condition], [this.recorder.record(then), this.recorder.record(otherwise)]);
  }

  /** Runs `body` with the indices 0 to limit − 1. If it returns a condition, the loop ends once that holds. */
  repeat(limit: number, body: (index: Value) => unknown): void {
    checkCount(limit, "The limit of a loop");
    if (limit === 0) return;
    const index = new Value(this.recorder, this.recorder.temporary(1));
    let done: unknown;
    const block = this.recorder.record(() => {
      done = body(index);
    });
    if (done instanceof Value) this.emit("repeatUntil", [limit], [index, done], [block]);
    else this.emit("repeat", [limit], [index], [block]);
  }

  /** Records `body` now and once. The function returned emits a call to it. */
  routine(body: () => void): () => void {
    const block = this.recorder.record(body);
    const index = this.routines.push(block) - 1;
    return () => this.emit("call", [index], []);
  }

  build(entries: Entries): OfferingProgram {
    const { recorder } = this;
    const elapsed: Storage = { region: "scratch", length: 1, temporary: true };
    const step = recorder.record(entries.step);
    const resume = recorder.record(() => entries.resume?.(new Value(recorder, wholeOf(elapsed))));
    const draft = {
      reset: [...this.initialise("state"), ...this.initialise("cache")],
      step,
      resume: [...this.initialise("cache"), ...resume],
      routines: this.routines,
      elapsed,
    };
    const program = planProgram(draft, this.declared, this.precision.name);
    return this.offers ? { ...program, offers: this.offers } : program;
  }

  private initialise(region: Region): DraftBlock {
    return this.recorder.record(() => {
      for (const { value, initial } of this.persistent) if (value.span.region.region === region) value.set(initial);
    });
  }

  private declare(region: Region, length: number, what: string): Value {
    checkCount(length, `The length of ${what}`);
    const storage = { region, length };
    this.declared.push(storage);
    return new Value(this.recorder, wholeOf(storage));
  }

  private declarePersistent(region: Region, name: string, length: number, initial: number | ArrayLike<number>): Value {
    const value = this.declare(region, length, `"${name}"`);
    this.persistent.push({ value, initial: this.constant(initial) });
    return value;
  }

  private emit(op: Opcode, sizes: number[], operands: Operand[], blocks?: DraftBlock[]): void {
    const spans = operands.map((operand) => spanOf(this.recorder, operand));
    this.recorder.emit(op, sizes, spans, blocks);
  }
}
