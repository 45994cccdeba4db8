import type { Model, Parameter, Reading } from "../model/model.js";
import { type Random, seededRandom } from "./random.js";

/** On the hard duty, parameters hold for at least this many steps after they move. */
export const shortestHold = 100;

/** A parameter with a declared rate ramps for at most this many steps between two holds. */
const longestRamp = 20;

export type Readings = Pick<Model, "parameters" | "inputs" | "time">;

/** The values of some readings, step after step and without end. */
export type Signal = () => readonly number[];

/** The point at `fraction` of a range, on the reading's own scale. */
export function pointOf(reading: Reading | Parameter, fraction: number): number {
  const [low, high] = reading.range;
  if (fraction <= 0 || fraction >= 1) return fraction <= 0 ? low : high;
  const isLog = "scale" in reading && reading.scale === "log";
  const value = isLog ? low ** (1 - fraction) * high ** fraction : low + fraction * (high - low);
  return clamp(value, low, high);
}

export function clamp(value: number, low: number, high: number): number {
  return Math.min(high, Math.max(low, value));
}

/** Half of all draws fall on an end of the range, where bounds are at their weakest. */
export function draw(reading: Reading, random: Random): number {
  return pointOf(reading, 2 * random() - 0.5);
}

/** Every corner of the readings' box if it has at most `limit`, else the lowest, the highest and random ones. */
export function corners(readings: readonly Reading[], limit: number, random: Random): number[][] {
  const count = 2 ** readings.length;
  const isHigh = (corner: number, i: number): boolean => {
    if (count <= limit) return (corner >> i) % 2 === 1;
    return corner < 2 ? corner === 1 : random() < 0.5;
  };
  return Array.from({ length: Math.min(count, limit) }, (_, corner) =>
    readings.map(({ range }, i) => range[Number(isHigh(corner, i))]),
  );
}

/** Each reading jumps by itself. Its holds are spread over all scales from one step to `longestHold`. */
export function jumping(readings: readonly Reading[], longestHold: number, random: Random): Signal {
  const states = readings.map(() => ({ value: 0, left: 0 }));
  return () =>
    states.map((state, i) => {
      if (state.left-- <= 0) {
        state.value = draw(readings[i], random);
        state.left = Math.floor(longestHold ** random()) - 1;
      }
      return state.value;
    });
}

/** How far each parameter may move in one step: just under its limit, so that rounding cannot break that. */
export function reachOf({ parameters, time }: Readings): number[] {
  return parameters.map(({ fixed, rate }) => (fixed ? 0 : 0.999 * rate * (time?.step ?? 1)));
}

/** One step toward a target. */
export function approach(values: readonly number[], target: readonly number[], reach: readonly number[]): number[] {
  return values.map((value, i) => clamp(target[i], value - reach[i], value + reach[i]));
}

/** Parameters that go to one target after another as fast as their declarations allow, and stay `hold()` steps. */
export function switching(model: Readings, targets: Signal, hold: () => number): Signal {
  const reach = reachOf(model);
  let values = targets();
  let target = values;
  let rampLeft = 0;
  let holdLeft = hold();
  return () => {
    if (rampLeft === 0 && holdLeft === 0) [target, rampLeft, holdLeft] = [targets(), longestRamp, hold()];
    if (rampLeft > 0) {
      values = approach(values, target, reach);
      rampLeft = values.every((value, i) => value === target[i] || reach[i] === 0) ? 0 : rampLeft - 1;
    }
    if (rampLeft === 0) holdLeft--;
    return values;
  };
}

/** Rows of parameters, then inputs. */
export function* rowsOf(parameters: Signal, inputs: Signal, steps: number): Generator<number[]> {
  for (let step = 0; step < steps; step++) yield [...parameters(), ...inputs()];
}

/** The hard duty, on which tolerances are judged: inputs jump at any step, and parameters jump but then hold. */
export function hardRows(model: Readings, steps: number, random: Random): Generator<number[]> {
  const targets = (): number[] => model.parameters.map((parameter) => draw(parameter, random));
  const parameters = switching(model, targets, () => Math.floor(shortestHold * (1 + random())));
  return rowsOf(parameters, jumping(model.inputs, 2 * shortestHold, random), steps);
}

/** One run of the hard duty from a reset, as rows of parameters, then inputs. */
export function hardDuty(model: Readings, steps: number, seed: number): number[][] {
  return [...hardRows(model, steps, seededRandom(seed))];
}
