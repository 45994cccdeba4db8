import { type Indicated, type Model, studyIndicators } from "romlet/compiler";
import { variantOf } from "../variant.js";

export type Point = readonly number[];

/** Of the greedy: for the small and the large basis, and for the duals. */
const tolerances = [1, 1e-3];
const dualTolerances = [1, 0.5, 0.1];
export const training = 100;

/** The model file's problem with the paper's two point outputs, on a mesh with a multiple of 33 cells to a side. */
export function nineBlocks(cells: number): Model {
  const points = `  first: { at: [${1 / 3}, ${1 / 3}] }\n  second: { at: [${16 / 33}, 0] }\n`;
  return variantOf(
    new URL("model.yaml", import.meta.url),
    [/cells: \d+/g, () => `cells: ${cells}`],
    [/interval:.*/, () => points],
  );
}

/** A seeded stream of points in the box, by Lehmer's generator. */
export function randomPoints(count: number, seed: number): Point[] {
  let state = seed;
  const next = (): number => {
    state = (state * 48271) % 2147483647;
    return 0.1 + (9.9 * state) / 2147483647;
  };
  return Array.from({ length: count + 1 }, () => Array.from({ length: 9 }, next)).slice(1);
}

/** One seed's bases and errors. The first points of each list train the error models. */
export interface Samples {
  readonly sizes: readonly number[];
  /** By tolerance, and then by output. */
  readonly dualSizes: readonly number[];
  readonly points: readonly Point[];
  readonly small: readonly Indicated[];
  readonly large: readonly Indicated[];
  /** With the exact dual: how far the dual-weighted residual is from the error, relative to it. */
  readonly exactMiss: number;
}

export function samplesOf(model: Model, seed: number, count: number, dualCount: number): Samples {
  const study = studyIndicators(model, Array(9).fill(1));
  const candidates = randomPoints(100, 1000 + seed);
  const bases = study.greedy(candidates, tolerances);
  const byOutput = [1, 2].map((output) => study.greedy(candidates, dualTolerances, output));
  const duals = dualTolerances.flatMap((_, t) => byOutput.map((nested) => nested[t]));
  const points = randomPoints(count, 2000 + seed);
  const seen = points.map((point, k) => study.observe(point, bases, k < dualCount ? duals : []));
  const misses = points.slice(0, 5).map((point) => {
    const [{ dualWeighted, outputErrors }] = study.observe(point, [bases[0]], study.greedy([point], [0], 1));
    return Math.abs(dualWeighted[0] / outputErrors[1] - 1);
  });
  return {
    sizes: bases.map(({ size }) => size),
    dualSizes: duals.map(({ size }) => size),
    points,
    small: seen.map(([small]) => small),
    large: seen.map(([, large]) => large),
    exactMiss: Math.max(...misses),
  };
}
