import { InputError } from "../input-error.js";
import type { Model } from "../model/model.js";
import { didYouMean } from "../readers/suggest.js";
import { listNames } from "../readers/text.js";
import { almostAll, inaccurate, type Sensors } from "../verify/faults.js";
import { seededRandom } from "../verify/random.js";
import { truthModel } from "./truth-model.js";

export interface PlantOptions {
  /** The same seed gives the same errors and dropouts. 1 by default. */
  readonly seed?: number;
  /**
   * How readings err within their declared accuracy. `noisy`, the default, draws new errors at every step. `biased`
   * holds each for about 100 steps, which moves a slow system further.
   */
  readonly sensors?: "noisy" | "biased" | "exact";
  /** The chance that a reading is lost at a step. 0 by default. */
  readonly dropouts?: number;
}

export interface PlantStep {
  /** What the sensors read, in the order of a loaded model's `inputs`. A lost reading is NaN. */
  readonly readings: Float64Array;
  /** The true outputs at the end of the step, in the order of its `values`. */
  readonly outputs: Float64Array;
}

/** The truth model in the part of the device, with its sensors. */
export interface Plant {
  /** Advances under these true parameters and inputs, given by name or in the model's order. */
  step(actual: Readonly<Record<string, number>> | readonly number[]): PlantStep;
}

function rowOf(names: readonly string[], actual: Parameters<Plant["step"]>[0]): readonly number[] {
  const needs = `It needs: ${listNames(names)}.`;
  const given = Object.entries(actual);
  const isList = Array.isArray(actual) || ArrayBuffer.isView(actual);
  if (isList && given.length !== names.length) throw new InputError(`the plant got ${given.length} values. ${needs}`);
  const values = new Map(given.map(([name, value], i) => [isList ? names[i] : name, value]));
  for (const name of values.keys()) {
    if (!names.includes(name)) throw new InputError(`the plant has no "${name}".${didYouMean(name, names)} ${needs}`);
  }
  return names.map((name) => {
    const value = values.get(name) ?? Number.NaN;
    if (Number.isFinite(value)) return value;
    throw new InputError(`the plant needs a finite number for "${name}". Use the option dropouts to lose readings.`);
  });
}

/** A plant that starts within the model's `initial.within` of its initial state. */
export function createPlant(model: Model, { seed = 1, sensors = "noisy", dropouts = 0 }: PlantOptions = {}): Plant {
  if (!(dropouts >= 0 && dropouts <= 1)) throw new InputError(`dropouts is ${dropouts}. Give a chance from 0 to 1.`);
  if (!Number.isInteger(seed)) throw new InputError(`seed is ${seed}. Give a whole number.`);
  const declared = [...model.parameters, ...model.inputs];
  const names = declared.map(({ name }) => name);
  const random = seededRandom(seed);
  const kinds: Record<typeof sensors, Sensors> = {
    noisy: (row) => inaccurate(declared, random)(row),
    biased: inaccurate(declared, random),
    exact: (row) => row,
  };
  if (!Object.hasOwn(kinds, sensors)) throw new InputError(`sensors is "${sensors}". Choose noisy, biased or exact.`);
  const errorWithin = (limit: number): number => (2 * random() - 1) * almostAll * limit;
  const truth = truthModel(model);
  let hasStarted = false;
  return {
    step(actual) {
      const row = rowOf(names, actual);
      const { within } = model.initial;
      if (!hasStarted && within > 0) {
        const offset = errorWithin(within);
        truth.reset(truth.initialState(row).map((value) => value + offset));
      }
      hasStarted = true;
      const outputs = truth.step(row);
      const measurements = model.outputs.flatMap(({ measured }, i) =>
        measured ? [outputs[i] + errorWithin(sensors === "exact" ? 0 : measured.accuracy)] : [],
      );
      const readings = [...kinds[sensors](row), ...measurements];
      return { readings: Float64Array.from(readings, (x) => (random() < dropouts ? Number.NaN : x)), outputs };
    },
  };
}
