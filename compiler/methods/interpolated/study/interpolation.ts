import { addScaled, type Columns, largest } from "../../../dense/vector.js";
import type { ErrorBound } from "../../../interpolation/error-bound.js";
import type { Family } from "../../../interpolation/greedy.js";
import {
  conditionNumber,
  type Interpolation,
  lebesgueConstant,
  supNorm,
  truncated,
} from "../../../interpolation/interpolation.js";

/** Over all tests, and all steps if the term depends on time. */
export interface InterpolationFigures {
  readonly points: number;
  /** The largest error at any site. */
  readonly error: number;
  /** The largest error at the next point, and the mean ratio of that estimate to the error. */
  readonly estimate: number;
  readonly effectivity: number;
  /** The largest such ratio. */
  readonly worstEffectivity: number;
  readonly lebesgueConstant: number;
  readonly conditionNumber: number;
  /** The largest proven bound at any site, and the largest ratio of an error to its site's bound. */
  readonly proof?: { readonly bound: number; readonly tightness: number };
}

/** Below this share of the function, an error is the rounding of the test itself. */
const noise = 1e-13;

export function interpolationFigures(
  whole: Interpolation,
  counts: readonly number[],
  tests: Family<Columns>,
  proofs?: readonly ErrorBound[],
): InterpolationFigures[] {
  const { points, basis } = whole;
  const tallies = counts.map(() => ({ error: 0, estimate: 0, ratios: 0, count: 0, worst: 0, tightness: 0 }));
  const order = [...counts.keys()].sort((a, b) => counts[a] - counts[b]);
  for (let index = 0; index < tests.count; index++) {
    for (const error of tests.at(index)) {
      const least = noise * supNorm(error);
      let m = 0;
      for (const n of order) {
        for (; m < Math.min(counts[n], points.length); m++) addScaled(error, basis[m], -error[points[m]]);
        const [size, estimate, tally] = [
          supNorm(error),
          m < points.length ? Math.abs(error[points[m]]) : 0,
          tallies[n],
        ];
        tally.error = Math.max(tally.error, size);
        tally.estimate = Math.max(tally.estimate, estimate);
        if (size <= least) continue;
        tally.ratios += estimate / size;
        tally.count++;
        tally.worst = Math.max(tally.worst, estimate / size);
        const bounds = proofs?.[n].errors ?? [];
        for (let i = 0; i < bounds.length; i++) {
          if (Math.abs(error[i]) > least) tally.tightness = Math.max(tally.tightness, Math.abs(error[i]) / bounds[i]);
        }
      }
    }
  }
  return tallies.map(({ error, estimate, ratios, count, worst, tightness }, n) => ({
    points: Math.min(counts[n], points.length),
    error,
    estimate,
    effectivity: ratios / count,
    worstEffectivity: worst,
    lebesgueConstant: lebesgueConstant(truncated(whole, counts[n])),
    conditionNumber: conditionNumber(truncated(whole, counts[n])),
    ...(proofs && { proof: { bound: largest(proofs[n].errors), tightness } }),
  }));
}
