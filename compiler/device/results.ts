import { Status } from "../../runtime/status.js";
import type { Ports } from "../affine/ports.js";
import { type Vector, vectorOf } from "../dense/vector.js";
import type { Model } from "../model/model.js";
import type { Builder } from "../program/builder.js";
import type { Precision } from "../program/precision.js";
import type { Value } from "../program/value.js";
import { Upper } from "../rounding/upper.js";
import { isFiniteValue, toleranceOf } from "./readings.js";

/** An output as a product with the reduced state, each entry known to within its slack. */
export interface OutputRow {
  readonly row: Vector;
  readonly slack: Vector;
}

/** Per unit of each entry of the state: what the row's slack, the state's low word and the product can be off by. */
export function outputRounding({ row, slack }: OutputRow, { gamma, smallestNormal }: Precision): Vector {
  return vectorOf(row.length, (j) => slack[j] + gamma(row.length - j + 3) * Math.abs(row[j]) + smallestNormal);
}

function emitMismatch(p: Builder, { outputs }: Model): void {
  const measured = outputs.flatMap((output, o) => (output.measured ? [{ o, accuracy: output.measured.accuracy }] : []));
  for (const [k, { o, accuracy }] of measured.entries()) {
    const reading = p.inputs.at(p.inputs.length - measured.length + k);
    const allowed = toleranceOf(p, reading, [accuracy])
      .plus(new Upper(p, p.bounds.at(o)))
      .settled(1);
    p.raise(Status.mismatch, allowed.below(reading.minus(p.values.at(o)).abs()));
  }
}

/**
 * Writes the values, and the bounds where `proven` holds. `errors` bounds what the exact reduced outputs miss.
 * A bound or value that overflowed, or is no number, gives `failed`.
 */
export function emitResults(
  p: Builder,
  model: Model,
  { outputs }: Ports,
  rows: readonly OutputRow[],
  { state, errors, proven }: { state: Value; errors: Upper; proven: Value },
): void {
  const units = outputs.map(({ unit }) => unit);
  const matrix = p.constantMatrix("dense", rows.length, state.length, (o, j) => rows[o].row[j]);
  p.values.set(p.product(matrix, state).times(p.constant(units)));
  const rounding = Upper.magnitude(p, state).weighed(rows.map((row) => outputRounding(row, p.precision)));
  const bounds = errors.plus(rounding).times(Upper.constant(p, units)).settled();
  p.when(proven, () => {
    const sound = isFiniteValue(p, bounds).and(isFiniteValue(p, p.values));
    p.bounds.set(p.select(sound, bounds, Infinity));
    p.raise(Status.failed, sound.not());
    emitMismatch(p, model);
  });
}
