import type { Precision } from "../../program/precision.js";

/** A number operand is rounded to nearest. */
export type Operand = Real | number;

/** A floating-point number on the host, or a value in a program. Operations round to nearest, as IEEE 754 defines. */
export interface Real {
  plus(other: Operand): Real;
  minus(other: Operand): Real;
  times(other: Operand): Real;
  over(other: Operand): Real;
  /** `min` and `max` propagate NaN. */
  min(other: Operand): Real;
  max(other: Operand): Real;
  negated(): Real;
  abs(): Real;
  sqrt(): Real;
  floor(): Real;
  /** A condition is 1 or 0. A comparison with NaN is 0. */
  below(other: Operand): Real;
  atMost(other: Operand): Real;
  and(other: Operand): Real;
  or(other: Operand): Real;
}

export type Routine = (a: Arithmetic, ...operands: Real[]) => Real[];

/** All that interval arithmetic needs. It never branches on data, so the same code computes or emits a program. */
export interface Arithmetic {
  readonly precision: Precision;
  constant(x: number): Real;
  /** The index is clamped into range. */
  lookUp(table: readonly number[], index: Real): Real;
  select(condition: Real, whenTrue: Operand, otherwise: Operand): Real;
  /** True only if the operation that gave `x` is known not to have rounded. */
  isExact(x: Real): boolean;
  /** Applies `advance` to the state `count` times. It must return new values, not entries of the old state. */
  iterate(count: number, start: Real[], advance: (state: Real[], index: Real) => Real[]): Real[];
  /** The results of `routine`, whose code a program holds only once. */
  call(routine: Routine, ...operands: Real[]): Real[];
}

/** Remembers a table for each precision. */
export function perPrecision<T>(make: (precision: Precision) => T): (a: Arithmetic) => T {
  const made = new Map<Precision, T>();
  return ({ precision }) => {
    const table = made.get(precision) ?? make(precision);
    made.set(precision, table);
    return table;
  };
}
