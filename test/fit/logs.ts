import type { Model } from "../../compiler/model/model.js";
import { truthModel } from "../../compiler/truth/truth-model.js";
import { type Random, seededRandom } from "../../compiler/verify/random.js";

export const gaussian = (random: Random): number =>
  Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());

/** What a device would log: the given columns, and every output of the truth model with white noise. */
export function logOf(
  model: Model,
  hidden: Record<string, number>,
  columns: Record<string, readonly number[]>,
  noise = 0,
): Record<string, number[]> {
  const [truth, random] = [truthModel(model), seededRandom(1)];
  const names = [...model.parameters, ...model.inputs].map(({ name }) => name);
  const results = (Object.values(columns)[0] ?? [0]).map((_, k) =>
    truth.step(names.map((name) => hidden[name] ?? columns[name][k])),
  );
  return Object.fromEntries([
    ...Object.entries(columns).map(([name, column]) => [name, [...column]]),
    ...model.outputs.map(({ name }, o) => [name, results.map((result) => result[o] + noise * gaussian(random))]),
  ]);
}

export const series = (length: number, entry: (k: number) => number): number[] =>
  Array.from({ length }, (_, k) => entry(k));

export const pulses = (length: number, period: number, height = 1): number[] =>
  series(length, (k) => (k % period < period / 2 ? height : 0));

export function csvOf(log: Record<string, readonly number[]>): string {
  const columns = Object.values(log);
  return [Object.keys(log).join(), ...columns[0].map((_, k) => columns.map((column) => column[k]).join()), ""].join(
    "\n",
  );
}
