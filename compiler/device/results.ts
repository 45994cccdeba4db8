import { Status } from "../../runtime/status.js";
import type { Ports, Scaled } from "../affine/ports.js";
import { radiiAt } from "../affine/sensitivity.js";
import { sum, type Vector, vectorOf } from "../dense/vector.js";
import type { DeviceInterval } from "../expression/device.js";
import type { Model } from "../model/model.js";
import type { Builder } from "../program/builder.js";
import type { Precision } from "../program/precision.js";
import type { Value } from "../program/value.js";
import type { Ported } from "../reduction/analysis.js";
import type { Outlook } from "../reduction/training.js";
import { Upper } from "../rounding/upper.js";
import { centreOf } from "../stability/coercivity.js";
import { emitStrengths } from "./coefficients.js";
import { type Ball, isFiniteValue, toleranceOf } from "./readings.js";

/** An output as a product with the reduced state, each entry known to within its slack. */
export interface OutputRow {
  readonly row: Vector;
  readonly slack: Vector;
}

/** Per unit of each entry of the state: what the row's slack, the state's low word and the product can be off by. */
export function outputRounding({ row, slack }: OutputRow, { gamma, smallestNormal }: Precision): Vector {
  return vectorOf(row.length, (j) => slack[j] + gamma(row.length - j + 4) * Math.abs(row[j]) + smallestNormal);
}

export function emitMismatch(p: Builder, { outputs }: Model): void {
  const measured = outputs.flatMap((output, o) => (output.measured ? [{ o, accuracy: output.measured.accuracy }] : []));
  for (const [k, { o, accuracy }] of measured.entries()) {
    const reading = p.inputs.at(p.inputs.length - measured.length + k);
    const allowed = toleranceOf(p, reading, [accuracy])
      .plus(new Upper(p, p.bounds.at(o)))
      .settled(1);
    p.raise(Status.mismatch, allowed.below(reading.minus(p.values.at(o)).abs()));
  }
}

/** Per unit of a direct term's strength: what its weight, its product and the sum can be off by. */
function feedRounding({ feeds }: Ports, o: number, { gamma, smallestNormal }: Precision): number[] {
  return feeds.map(
    ({ vector }) => vector.error[o] + gamma(feeds.length + 3) * Math.abs(vector.value[o]) + smallestNormal,
  );
}

/** What the direct terms add to the outlook of each output. */
export function withFeeds({ system, ports, precision }: Ported, outlooks: readonly Outlook[]): Outlook[] {
  const { feeds, outputs } = ports;
  const { strengths } = radiiAt(system, feeds, [], centreOf(system));
  return outlooks.map((outlook, o) => {
    const over = (of: (feed: Scaled, k: number) => number): number =>
      outputs[o].unit * sum(feeds.map((feed, k) => Math.abs(feed.vector.value[o]) * of(feed, k)));
    return {
      ...outlook,
      rounding: outlook.rounding + over((feed) => feed.rounding + precision.gamma(feeds.length + 3) * feed.reach),
      sensors: outlook.sensors + over((_, k) => strengths[k]),
    };
  });
}

export interface Outcome {
  readonly state: Value;
  /** Bounds what the exact reduced outputs miss. */
  readonly errors: Upper;
  readonly proven: Value;
  readonly atoms: DeviceInterval;
  readonly inputs: Ball;
}

/** Writes the values, and the bounds where they are proven. One that overflowed, or is no number, gives `failed`. */
export function emitResults(p: Builder, { model, ports }: Ported, rows: readonly OutputRow[], outcome: Outcome): void {
  const { state, errors, proven, atoms, inputs } = outcome;
  const { feeds } = ports;
  const units = ports.outputs.map(({ unit }) => unit);
  const values = p.variable(rows.length);
  p.productInto(
    values,
    p.constantMatrix("dense", rows.length, state.length, (o, j) => rows[o].row[j]),
    state,
  );
  const parts = [errors, Upper.magnitude(p, state).weighed(rows.map((row) => outputRounding(row, p.precision)))];
  if (feeds.length > 0) {
    const { centre, radius } = emitStrengths(p, feeds, atoms, inputs);
    const fed = p.product(
      p.constantMatrix("dense", rows.length, feeds.length, (o, k) => feeds[k].vector.value[o]),
      centre,
    );
    values.set(values.plus(fed));
    parts.push(
      radius.weighed(rows.map((_, o) => feeds.map(({ vector }) => Math.abs(vector.value[o]) + vector.error[o]))),
      Upper.magnitude(p, centre).weighed(rows.map((_, o) => feedRounding(ports, o, p.precision))),
    );
  }
  p.values.set(values.times(p.constant(units)));
  const bounds = Upper.total(p, parts).times(Upper.constant(p, units)).settled();
  p.when(proven, () => {
    const sound = isFiniteValue(p, bounds).and(isFiniteValue(p, p.values));
    p.bounds.set(p.select(sound, bounds, Infinity));
    p.raise(Status.failed, sound.not());
    emitMismatch(p, model);
  });
}
