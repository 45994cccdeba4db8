import { product, scaled, sum, type Vector, zeros } from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import type { Input, Model } from "../model/model.js";
import type { Precision } from "../program/precision.js";
import { type Enclosed, exactly, powerOfTwoAbove } from "../rounding/offline.js";
import { dualNormAbove, type InnerProduct, normAbove } from "../stability/inner-product.js";
import { checkRepresentable, widened } from "./box.js";
import { reachOf } from "./split.js";
import type { AffineSystem, Load } from "./system.js";

/** A load whose strength is (atom / atomUnit) · ((input − origin) / inputUnit). */
export interface Scaled extends Load {
  readonly atomUnit: number;
  readonly inputUnit: number;
  /** The largest strength, which is about 1. */
  readonly reach: number;
  /** About how far the rounding of the readings moves it. */
  readonly rounding: number;
}

export interface ScaledLoad extends Scaled {
  /** Bounds the dual norm of the vector. */
  readonly norm: number;
}

export interface ScaledOutput {
  readonly vector: Vector;
  readonly unit: number;
}

/** The loads and outputs, scaled by powers of two so that states and results are about 1 on the device. */
export interface Ports {
  /** The state in which every unknown is `unit`. Its entries are equal, and its norm is about 1. */
  readonly uniform: { readonly vector: Vector; readonly unit: number };
  readonly loads: readonly ScaledLoad[];
  readonly outputs: readonly ScaledOutput[];
  readonly feeds: readonly Scaled[];
}

/** The ends of an input's range, counted from its origin. */
export function swingOf({ range, origin = 0 }: Input): number[] {
  return range.map((end) => end - origin);
}

/** The values that every unknown may start from, at their extremes. Empty if the start is settled or zero. */
export function uniformStarts({ initial, inputs }: Model): number[] {
  if (initial.kind === "input") return swingOf(inputs[initial.input]);
  return initial.kind === "value" && initial.value !== 0 ? [initial.value] : [];
}

function withUnits({ model, atoms }: AffineSystem, load: Load, precision: Precision): Scaled {
  const atom = load.atom === undefined ? 1 : reachOf(atoms[load.atom]);
  const reading = load.input === undefined ? undefined : model.inputs[load.input];
  const input = reading ? Math.max(...swingOf(reading).map(Math.abs)) + reading.accuracy : 1;
  const [atomUnit, inputUnit] = [powerOfTwoAbove(atom), powerOfTwoAbove(input)];
  const rounding =
    (8 * precision.unitRoundoff * (atom / atomUnit) * (input + Math.abs(reading?.origin ?? 0))) / inputUnit;
  return { ...load, atomUnit, inputUnit, reach: (atom / atomUnit) * (input / inputUnit), rounding };
}

/** The vector of a load per unit of its strength, with each entry in its own unit. */
function perStrength({ vector, atomUnit, inputUnit }: Scaled, unitOf: (entry: number) => number): Enclosed {
  const convert = (entries: Vector): Vector => entries.map((entry, i) => entry * ((atomUnit * inputUnit) / unitOf(i)));
  return { value: convert(vector.value), error: convert(vector.error) };
}

export function portsOf(system: AffineSystem, inner: InnerProduct, precision: Precision): Ports {
  const { model } = system;
  for (const reading of [...model.parameters, ...model.inputs]) {
    checkRepresentable(`"${reading.name}"`, widened(reading, precision), precision, reading.place);
  }
  const [loads, feeds] = [system.loads, system.feeds].map((list) =>
    list.map((load) => withUnits(system, load, precision)),
  );
  const norms = loads.map((load) =>
    dualNormAbove(
      inner,
      perStrength(load, () => 1),
    ),
  );
  const start = model.initial.within + Math.max(0, ...uniformStarts(model).map(Math.abs));
  const ones = new Float64Array(inner.size).fill(1);
  const onesUnit = powerOfTwoAbove(normAbove(inner, ones));
  const stateUnit = powerOfTwoAbove(sum(norms) + start * onesUnit);
  if (start > 0)
    checkRepresentable("the state", { low: 0, high: stateUnit / onesUnit }, precision, model.initial.place);
  const outputs = model.outputs.map(({ name, vector, place }, o) => {
    const fed = sum(feeds.map((feed) => Math.abs(perStrength(feed, () => 1).value[o])));
    const unit = powerOfTwoAbove(dualNormAbove(inner, exactly(vector)) * stateUnit + 1e-6 * fed);
    checkRepresentable(`"${name}"`, { low: 0, high: unit }, precision, place);
    return { vector: scaled(vector, stateUnit / unit), unit };
  });
  return {
    uniform: { vector: scaled(ones, 1 / onesUnit), unit: stateUnit / onesUnit },
    loads: loads.map((load, k) => ({
      ...load,
      vector: perStrength(load, () => stateUnit),
      norm: norms[k] / stateUnit,
    })),
    outputs,
    feeds: feeds.map((feed) => ({ ...feed, vector: perStrength(feed, (o) => outputs[o].unit) })),
  };
}

export function strengthsAt(
  { atoms, model }: AffineSystem,
  loads: readonly Scaled[],
  parameters: readonly number[],
  inputs: readonly number[],
): Vector {
  const strengths = zeros(loads.length);
  for (let k = 0; k < loads.length; k++) {
    const { atom, input, atomUnit, inputUnit } = loads[k];
    const factor = atom === undefined ? 1 : evaluate(atoms[atom].expression, parameters) / atomUnit;
    strengths[k] = factor * (input === undefined ? 1 : (inputs[input] - (model.inputs[input].origin ?? 0)) / inputUnit);
  }
  return strengths;
}

/** What the direct terms add to each output, in its scaled unit, apart from a constant offset. */
export function fedAt(
  system: AffineSystem,
  { feeds, outputs }: Ports,
  parameters: readonly number[],
  inputs: readonly number[],
): Vector {
  const varying = feeds.filter(({ atom, input }) => atom !== undefined || input !== undefined);
  return product(
    varying.map(({ vector }) => vector.value),
    strengthsAt(system, varying, parameters, inputs),
    outputs.length,
  );
}
