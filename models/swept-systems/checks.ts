import { compile, type MatchingRound, type Model, type ResponseStudy } from "romlet/compiler";
import { load } from "romlet/runtime";
import { atMost, type Figure } from "../figures.js";
import { largest } from "../variant.js";

export type Points = readonly (readonly number[])[];

export const modulus = ({ re, im }: { re: number; im: number }): number => Math.hypot(re, im);

/** first · 10^(decades · i / count), for i from 1 to count. */
export const logGrid = (first: number, decades: number, count: number): Points =>
  Array.from({ length: count }, (_, i) => [first * 10 ** ((decades * (i + 1)) / count)]);

export const between = (
  figure: string,
  published: number | null,
  measured: number,
  low: number,
  high: number,
): Figure => ({
  figure,
  published,
  measured,
  passed: measured >= low && measured <= high,
});

const peakOf = (study: ResponseStudy, points: Points): number =>
  largest(points.flatMap((point) => study.truth(point).flat().map(modulus)));

/** Every entry of the transfer function at every point, beside its true error. */
export function entriesOf(study: ResponseStudy, round: MatchingRound, points: Points) {
  return points.flatMap((point) => {
    const truths = study.truth(point).flat();
    return round
      .at(point)
      .flat()
      .map((entry, k) => ({
        ...entry,
        truth: truths[k],
        error: { re: truths[k].re - entry.value.re, im: truths[k].im - entry.value.im },
      }));
  });
}

export function largestError(study: ResponseStudy, round: MatchingRound, points: Points, isRelative: boolean): number {
  return largest(
    entriesOf(study, round, points).map(({ error, truth }) => modulus(error) / (isRelative ? modulus(truth) : 1)),
  );
}

/**
 * Counts the errors beyond their bounds, or outside their enclosures, in all rounds. The study's bounds leave rounding out,
 * so an error counts only beyond the share `rounding` of the peak.
 */
export function violations(
  name: string,
  study: ResponseStudy,
  rounds: readonly MatchingRound[],
  points: Points,
  rounding = 1e-11,
): Figure {
  const slack = rounding * peakOf(study, points);
  const failing = rounds
    .flatMap((round) => entriesOf(study, round, points))
    .filter(({ error, bound, enclosure }) => {
      const isInside = (part: "re" | "im"): boolean =>
        !enclosure || (error[part] >= enclosure[part][0] - slack && error[part] <= enclosure[part][1] + slack);
      return !(modulus(error) <= bound + slack && isInside("re") && isInside("im"));
    });
  return atMost(`${name}: violations, in all iterations`, 0, failing.length, 0);
}

/** Compiles a model for its whole range, and holds the file against the full model under each input. */
export async function compiledFigures(
  name: string,
  model: Model,
  study: ResponseStudy,
  points: Points,
): Promise<Figure[]> {
  const device = load((await compile(model, { jobs: 1 })).bytes);
  const results = points.flatMap((point) =>
    model.inputs.flatMap((_, k) => {
      device.inputs.set([...point, ...model.inputs.map((__, j) => Number(j === k))]);
      device.step();
      return study.truth(point).map((row, o) => ({
        error: Math.hypot(row[k].re - device.values[2 * o], row[k].im - device.values[2 * o + 1]),
        bound: device.bounds[2 * o],
      }));
    }),
  );
  const share = largest(results.map(({ bound }) => bound)) / peakOf(study, points);
  return [
    atMost(`${name}, compiled: largest bound over the peak gain`, null, share, 1e-3),
    atMost(`${name}, compiled: violations`, null, results.filter(({ error, bound }) => !(error <= bound)).length, 0),
  ];
}
