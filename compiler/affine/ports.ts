import { scaled, sum, type Vector } from "../dense/vector.js";
import { evaluate } from "../expression/evaluate.js";
import type { Model } from "../model/model.js";
import type { Precision } from "../program/precision.js";
import { type Enclosed, exactly, powerOfTwoAbove } from "../rounding/offline.js";
import { dualNormAbove, type InnerProduct, normAbove } from "../stability/inner-product.js";
import { checkRepresentable, widened } from "./box.js";
import { reachOf } from "./split.js";
import type { AffineSystem, Load } from "./system.js";

/** A load whose strength, (atom / atomUnit) · (input / inputUnit), lies within ±reach, and reach is about 1. */
export interface ScaledLoad extends Load {
  readonly atomUnit: number;
  readonly inputUnit: number;
  readonly reach: number;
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
}

/** The values that every unknown may start from, at their extremes. Empty if the start is settled or zero. */
export function uniformStarts({ initial, inputs }: Model): number[] {
  if (initial.kind === "input") return [...inputs[initial.input].range];
  return initial.kind === "value" && initial.value !== 0 ? [initial.value] : [];
}

export function portsOf({ model, atoms, loads }: AffineSystem, inner: InnerProduct, precision: Precision): Ports {
  for (const reading of [...model.parameters, ...model.inputs]) {
    checkRepresentable(`"${reading.name}"`, widened(reading, precision), precision, reading.place);
  }
  const sized = loads.map((load) => {
    const atom = load.atom === undefined ? 1 : reachOf(atoms[load.atom]);
    const input = load.input === undefined ? 1 : reachOf({ range: widened(model.inputs[load.input], precision) });
    const [atomUnit, inputUnit] = [powerOfTwoAbove(atom), powerOfTwoAbove(input)];
    const norm = dualNormAbove(inner, load.vector) * atomUnit * inputUnit;
    return { ...load, atomUnit, inputUnit, reach: (atom / atomUnit) * (input / inputUnit), norm };
  });
  const start = model.initial.within + Math.max(0, ...uniformStarts(model).map(Math.abs));
  const ones = new Float64Array(inner.size).fill(1);
  const onesUnit = powerOfTwoAbove(normAbove(inner, ones));
  const stateUnit = powerOfTwoAbove(sum(sized.map(({ norm }) => norm)) + start * onesUnit);
  if (start > 0)
    checkRepresentable("the state", { low: 0, high: stateUnit / onesUnit }, precision, model.initial.place);
  return {
    uniform: { vector: scaled(ones, 1 / onesUnit), unit: stateUnit / onesUnit },
    loads: sized.map((load) => {
      const factor = (load.atomUnit * load.inputUnit) / stateUnit;
      const vector: Enclosed = { value: scaled(load.vector.value, factor), error: scaled(load.vector.error, factor) };
      return { ...load, vector, norm: load.norm / stateUnit };
    }),
    outputs: model.outputs.map(({ name, vector, place }) => {
      const unit = powerOfTwoAbove(dualNormAbove(inner, exactly(vector)) * stateUnit);
      checkRepresentable(`"${name}"`, { low: 0, high: unit }, precision, place);
      return { vector: scaled(vector, stateUnit / unit), unit };
    }),
  };
}

export function strengthsAt(
  { atoms }: AffineSystem,
  { loads }: Ports,
  parameters: readonly number[],
  inputs: readonly number[],
): Vector {
  return Float64Array.from(loads, ({ atom, input, atomUnit, inputUnit }) => {
    const factor = atom === undefined ? 1 : evaluate(atoms[atom].expression, parameters) / atomUnit;
    return factor * (input === undefined ? 1 : inputs[input] / inputUnit);
  });
}
