import { type Vector, vectorOf } from "../dense/vector.js";
import { enclose } from "../expression/enclosure.js";
import type { Scaled } from "./ports.js";
import { type Coefficient, reachOf } from "./split.js";
import type { AffineSystem } from "./system.js";

/** How far the true coefficients and load strengths may lie from those that the readings give. */
export interface Radii {
  readonly coefficients: readonly number[];
  readonly strengths: Vector;
}

/** The radii that the declared accuracies leave at a point. They serve the compiler's forecast, not the proof. */
export function radiiAt(
  { model, atoms, box }: AffineSystem,
  loads: readonly Scaled[],
  coefficients: readonly Coefficient[],
  parameters: readonly number[],
): Radii {
  const near = parameters.map((value, i) => {
    const { accuracy } = model.parameters[i];
    return { low: Math.max(box[i].low, value - accuracy), high: Math.min(box[i].high, value + accuracy) };
  });
  const isExact = model.parameters.every(({ accuracy }) => accuracy === 0);
  const radii = atoms.map(({ expression, range }) => {
    if (isExact) return 0;
    const { low, high } = enclose(expression, near);
    return Math.min(Number.isNaN(low) ? Infinity : high - low, range.high - range.low) / 2;
  });
  return {
    coefficients: coefficients.map(({ atom, unit }) => radii[atom] / Math.abs(unit)),
    strengths: vectorOf(loads.length, (k) => {
      const { atom, input, atomUnit, inputUnit, reach } = loads[k];
      const fromAtom = atom === undefined ? 0 : radii[atom] / atomUnit;
      const fromInput = input === undefined ? 0 : model.inputs[input].accuracy / inputUnit;
      const atomReach = atom === undefined ? 1 : reachOf(atoms[atom]) / atomUnit;
      return fromInput * atomReach + (atomReach > 0 ? (fromAtom * reach) / atomReach : 0);
    }),
  };
}
