import { addScaled, type Columns, largest, type Vector } from "../../dense/vector.js";
import type { Random } from "../../verify/random.js";

/** What a regressor learns from. The errors have a root mean square of about 1. */
export interface Run {
  readonly features: readonly Vector[];
  readonly errors: Vector;
  /**
   * 0 if the run starts at a reset. Otherwise it starts with any memory, and has this many steps to forget it, which
   * are not scored.
   */
  readonly warmUp: number;
}

/** Runs to learn from, and runs that choose among what was learned. */
export interface Split {
  readonly training: readonly Run[];
  readonly validation: readonly Run[];
}

export const widthOf = (runs: readonly Run[]): number => runs[0].features[0].length;

export const longestOf = (runs: readonly Run[]): number => largest(runs.map(({ errors }) => errors.length));

export const meanOf = (rows: Columns): Vector =>
  rows.reduce((total, row) => addScaled(total, row, 1 / rows.length), new Float64Array(rows[0].length));

/** The last fifth validates. */
export function splitOf<T>(runs: readonly T[]): Record<keyof Split, T[]> {
  const count = runs.length - Math.max(1, Math.round(runs.length / 5));
  return { training: runs.slice(0, count), validation: runs.slice(count) };
}

export function shuffled<T>(list: readonly T[], random: Random): T[] {
  const keys = list.map(() => random());
  return [...list.keys()].sort((a, b) => keys[a] - keys[b]).map((k) => list[k]);
}
