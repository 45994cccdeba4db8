import { pod } from "../../dense/pod.js";
import { crossProduct } from "../../dense/products.js";
import { dot, norm, sum } from "../../dense/vector.js";
import { GreedyInterpolation, type TrainedInterpolation } from "../../interpolation/greedy.js";
import { extended, noInterpolation, truncated } from "../../interpolation/interpolation.js";
import type { History } from "./snapshots.js";

/** The nested interpolations of one term. */
export interface TermSpace {
  upTo(limits: Parameters<GreedyInterpolation["upTo"]>[0]): Omit<TrainedInterpolation, "cases">;
}

/** Modes that weigh less than this share of the whole are left out. */
const leastShare = 1e-9;

/**
 * Interpolates the leading POD modes of all runs together (Chaturantabut and Sorensen, "Nonlinear model reduction via
 * discrete empirical interpolation"). Its errors are those of projection, as root mean squares.
 */
function pooled(histories: readonly History[], most: number): TermSpace {
  const all = histories.flatMap(({ modes }) => modes);
  const whole = Math.sqrt(sum(all.map((mode) => dot(mode, mode))));
  const modes = pod(all, most, undefined, leastShare * whole);
  const weights = crossProduct(all, modes).map(norm);
  const errors = [...weights, 0].map((_, count) => Math.hypot(...weights.slice(count)));
  let interpolation = noInterpolation;
  return {
    upTo: ({ terms, tolerance = 0 }) => {
      const enough = errors.findIndex((error) => error <= tolerance * errors[0]);
      for (let count = interpolation.points.length; count < Math.min(terms, enough); count++) {
        const larger = extended(interpolation, modes[count]);
        if (larger === undefined) break;
        interpolation = larger;
      }
      const found = truncated(interpolation, Math.min(terms, enough));
      return { ...found, errors: errors.slice(0, found.points.length + 1) };
    },
  };
}

/** With the snapshots at hand, it is the greedy that makes the largest error of any of them small. */
export function termSpace(histories: readonly History[], most: number): TermSpace {
  const all = histories.flatMap(({ snapshots = [] }) => snapshots);
  if (all.length === 0) return pooled(histories, most);
  return new GreedyInterpolation({ count: all.length, at: (k) => [all[k]] });
}
