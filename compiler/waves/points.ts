import { InputError } from "../input-error.js";
import type { Parameter } from "../model/model.js";
import { didYouMean } from "../readers/suggest.js";
import { corners, pointOf } from "../verify/history.js";
import { seededRandom } from "../verify/random.js";

/** A value for each parameter, in the model's order. */
export type Point = readonly number[];

/** A list of points, a grid with so many values of each parameter, or so many random points. */
export type Points = readonly Point[] | { readonly grid: number } | { readonly random: number; readonly seed?: number };

const mostPoints = 100_000;

export function checkCount(count: unknown, least: number, most: number, path: string): number {
  if (typeof count === "number" && Number.isInteger(count) && count >= least && count <= most) return count;
  throw new InputError(`${count} is not a whole number from ${least} to ${most}. Give one.`, { path });
}

export function checkPositive(value: unknown, path: string): number {
  if (typeof value === "number" && value > 0 && value < Infinity) return value;
  throw new InputError(`${value} is not a positive number. Give one.`, { path });
}

export function checkChoice<Choice extends string>(value: Choice, choices: readonly Choice[], path: string): Choice {
  if (choices.includes(value)) return value;
  throw new InputError(`"${value}" is unknown. Choose from: ${choices.join(", ")}.`, { path });
}

/** A misspelt option would silently leave its default in place. */
export function checkKeys(options: object, keys: readonly string[], path: string): void {
  if (typeof options !== "object" || options === null) {
    throw new InputError(`this is no object. Its keys may be: ${keys.join(", ")}.`, { path });
  }
  const key = Object.keys(options).find((given) => !keys.includes(given));
  if (key === undefined) return;
  throw new InputError(`"${key}" is unknown.${didYouMean(key, keys)} Choose from: ${keys.join(", ")}.`, { path });
}

export function checkRow(row: ArrayLike<number>, names: readonly string[], path: string): number[] {
  const values = Array.from(row ?? []);
  if (values.length === names.length && values.every(Number.isFinite)) return values;
  throw new InputError(`[${values.join(", ")}] does not fit. Give a finite number for each of: ${names.join(", ")}.`, {
    path,
  });
}

export function centreOf(parameters: readonly Parameter[]): number[] {
  return parameters.map((parameter) => pointOf(parameter, 0.5));
}

/** Points that move along some axes, and are at the centre of the others. */
export function pointsOf(
  parameters: readonly Parameter[],
  axes: readonly number[],
  points: Points,
  path: string,
): number[][] {
  const centre = centreOf(parameters);
  if (Array.isArray(points)) {
    if (points.length === 0) throw new InputError("this list is empty. Give some points.", { path });
    const names = parameters.map(({ name }) => name);
    return points.map((point, k) => checkRow(point, names, `${path}[${k}]`));
  }
  if (typeof points !== "object" || points === null || !("grid" in points || "random" in points)) {
    throw new InputError("these are no points. Give a list of points, { grid: count } or { random: count }.", { path });
  }
  if ("grid" in points) {
    const most = Math.floor(mostPoints ** (1 / Math.max(1, axes.length)) + 1e-9);
    const count = checkCount(points.grid, 2, Math.max(2, most), `${path}.grid`);
    const along = (point: number[], axis: number): number[][] =>
      Array.from({ length: count }, (_, k) => point.with(axis, pointOf(parameters[axis], k / (count - 1))));
    return axes.reduce((all, axis) => all.flatMap((point) => along(point, axis)), [centre]);
  }
  const random = seededRandom(points.seed ?? 1);
  return Array.from({ length: checkCount(points.random, 1, mostPoints, `${path}.random`) }, () =>
    centre.map((value, i) => (axes.includes(i) ? pointOf(parameters[i], random()) : value)),
  );
}

/** About so many points: a grid along one or two axes, and else corners and random points. */
export function defaultPoints(parameters: readonly Parameter[], axes: readonly number[], count: number): number[][] {
  if (axes.length <= 2) return pointsOf(parameters, axes, { grid: Math.ceil(count ** (1 / (axes.length || 2))) }, "");
  const centre = centreOf(parameters);
  const ends = corners(
    axes.map((axis) => parameters[axis]),
    64,
    seededRandom(1),
  ).map((corner) => centre.map((value, i) => corner[axes.indexOf(i)] ?? value));
  return [...ends, ...pointsOf(parameters, axes, { random: count }, "")];
}
