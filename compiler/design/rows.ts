import type { z } from "zod";
import { InputError, type Place } from "../input-error.js";
import type { Locate } from "../model/key-path.js";
import type { Model, Parameter, Reading } from "../model/model.js";
import { didYouMean } from "../readers/suggest.js";
import { listNames, quote } from "../readers/text.js";
import type { sweepSchema } from "./schema.js";

/** The steps of a run, or the cases of a steady model. A point gives the readings that are the same in all of them. */
export interface Rows {
  readonly count: number;
  /** The values of each reading that changes, by its index. */
  readonly columns: ReadonlyMap<number, ArrayLike<number>>;
}

export const readingsOf = ({ parameters, inputs }: Model): (Reading | Parameter)[] => [...parameters, ...inputs];

export function findReading(model: Model, name: string, place: Place): number {
  const names = readingsOf(model).map((reading) => reading.name);
  if (names.includes(name)) return names.indexOf(name);
  const fault = `${quote(name)} is not a parameter or an input.${didYouMean(name, names)}`;
  throw new InputError(`${fault} The model has: ${listNames(names)}.`, place);
}

/** An input may leave its range, as it may on a device. */
export function checkInRange(model: Model, index: number, value: number, place: Place): void {
  const { name, range } = readingsOf(model)[index];
  if (!Number.isFinite(value)) throw new InputError(`"${name}" is ${value}. Give a finite number.`, place);
  if (index >= model.parameters.length || (value >= range[0] && value <= range[1])) return;
  throw new InputError(
    `"${name}" reaches ${value}, outside its range [${range.join(", ")}]. Widen that, or change this.`,
    place,
  );
}

export function rowAt({ columns }: Rows, point: ArrayLike<number>, k: number): number[] {
  const row = Array.from(point);
  for (const [index, column] of columns) row[index] = column[k];
  return row;
}

export function sweepRows(model: Model, sweep: z.output<typeof sweepSchema>, at: Locate): Rows {
  if (model.time) throw new InputError('a sweep is for a steady model. Give a "horizon" or a log.', at());
  const index = findReading(model, sweep.over, at("over"));
  const { range } = readingsOf(model)[index];
  const { from = range[0], to = range[1], points, periodic } = sweep;
  checkInRange(model, index, from, at("from"));
  checkInRange(model, index, to, at("to"));
  const last = periodic ? points : points - 1;
  const column = Array.from({ length: points }, (_, k) => (k === last ? to : from + (k * (to - from)) / last));
  return { count: points, columns: new Map([[index, column]]) };
}

export function logRows(model: Model, log: Readonly<Record<string, ArrayLike<number>>>): Rows {
  const place = { path: "log" };
  const columns = new Map(Object.entries(log).map(([name, column]) => [findReading(model, name, place), column]));
  const [count, other] = new Set([...columns.values()].map(({ length }) => length));
  if (!(count > 0) || other !== undefined)
    throw new InputError("give columns of one length, with a row or more.", place);
  for (const [index, column] of columns)
    for (let k = 0; k < count; k++) checkInRange(model, index, column[k], { path: `log, step ${k + 1}` });
  return { count, columns };
}
