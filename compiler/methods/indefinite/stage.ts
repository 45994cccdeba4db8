import { Status } from "../../../runtime/status.js";
import {
  ballOf,
  constantIntervals,
  emitAtoms,
  emitCoefficients,
  emitStrengths,
  whenChanged,
} from "../../device/coefficients.js";
import { radiusAbove } from "../../device/complex.js";
import { type Ball, isFiniteValue, type Readings, Sensors } from "../../device/readings.js";
import { emitResults, type OutputRow } from "../../device/results.js";
import type { Builder } from "../../program/builder.js";
import type { Operand, Value } from "../../program/value.js";
import { Upper } from "../../rounding/upper.js";
import type { Setting } from "./setting.js";

/** What a method makes of one step's readings. */
export interface Solution {
  readonly state: Value;
  readonly rows: readonly OutputRow[];
  readonly errors: Upper;
}

/** What every program of a steady indefinite model does before it solves, and after. */
export class Stage {
  readonly centres: Value;
  readonly radii: Value;
  private readonly sensors: Sensors;

  constructor(
    private readonly p: Builder,
    private readonly setting: Setting,
  ) {
    this.sensors = new Sensors(p, setting.system);
    this.centres = p.variable(setting.stiffness.deviations.length);
    this.radii = p.variable(setting.stiffness.deviations.length);
  }

  /** Of the base of the stiffness, and of each term. */
  get factors(): Operand[] {
    return [1, ...this.setting.stiffness.deviations.map((_, q) => this.centres.at(q))];
  }

  /** `prepare` runs only when a coefficient has moved. An estimate goes to the errors, and leaves the bounds infinite. */
  step(isEstimate: boolean, prepare: () => void, solve: (strengths: Ball, readings: Readings) => Solution): void {
    const { p, setting } = this;
    const { system, ports, stiffness } = setting;
    const readings = this.sensors.read();
    const atoms = emitAtoms(p, system, readings);
    const strengths = emitStrengths(p, ports.loads, atoms, readings.inputs);
    const intervals = emitCoefficients(p, atoms, stiffness.deviations);
    const ranges = stiffness.deviations.map(({ range }) => range);
    const ball = ballOf(p, intervals, constantIntervals(p, ranges));
    this.centres.set(ball.centre);
    this.radii.set(ball.radius.settled());
    const key = ranges.length === 0 ? p.constant(0) : p.concat([intervals.low, intervals.high]);
    whenChanged(p, "coefficients", key, prepare);
    const { state, rows, errors } = solve(strengths, readings);
    // Only a proof can show a mismatch.
    const outputs = setting.model.outputs.map((output) => (isEstimate ? { ...output, measured: undefined } : output));
    const proven = readings.outOfRange.not();
    const ported = { ...setting, model: { ...setting.model, outputs } };
    emitResults(p, ported, rows, { atoms, inputs: readings.inputs, state, errors, proven });
    if (setting.width === 2) p.when(proven, () => this.joinParts());
    if (!isEstimate) return;
    p.errors.set(p.bounds);
    p.bounds.set(Infinity);
  }

  /** Both parts of a complex output get the radius. They are squared in its own unit, so that they stay in range. */
  private joinParts(): void {
    const { p, setting } = this;
    const { outputs } = setting.ports;
    const units = outputs.map(({ unit }, o) => Math.max(unit, outputs[o ^ 1].unit));
    const scales = Upper.constant(
      p,
      units.map((unit) => 1 / unit),
    );
    const others = p.concat(units.map((_, o) => p.bounds.at(o ^ 1)));
    const [own, other] = [p.bounds, others].map((bounds) => new Upper(p, bounds).times(scales));
    const radii = radiusAbove(own, other).times(Upper.constant(p, units)).settled();
    p.bounds.set(radii);
    p.raise(Status.failed, isFiniteValue(p, radii).not());
  }
}
