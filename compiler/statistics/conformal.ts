import { joined } from "../dense/vector.js";

/** The fewest held-out runs with which a level can be promised. */
export function fewestRuns(level: number): number {
  return Math.ceil(level / (1 - level) - 1e-9);
}

/**
 * The least q for which (1 + Σ_runs share of the run's scores above q) / (runs + 1) ≤ 1 − level, or ∞ if there is none.
 *
 * If these runs and a new one are exchangeable, the expected share of the new run's scores above q is at most 1 − level,
 * however the scores within a run depend on each other (Angelopoulos, Bates, Fisch, Lei and Schuster, "Conformal risk
 * control"). With one score to a run, q is the split-conformal quantile. Runs without a score are left out.
 */
export function conformalFactor(runs: readonly ArrayLike<number>[], level: number): number {
  const count = runs.filter(({ length }) => length > 0).length;
  return leastFactor(runs, (1 - level) * (count + 1) - 1);
}

/** The least q at which the shares of each run's scores above q add up to at most `allowed`, or ∞ if there is none. */
export function leastFactor(runs: readonly ArrayLike<number>[], allowed: number): number {
  const sorted = runs.filter((scores) => scores.length > 0).map((scores) => Float64Array.from(scores).sort());
  const all = joined(sorted).sort();
  const missed = (q: number): number =>
    sorted.reduce((total, scores) => total + 1 - firstWhere(scores, (score) => !(score <= q)) / scores.length, 0);
  const least = all[firstWhere(all, (q) => missed(q) <= allowed + 1e-9 || Number.isNaN(q))];
  return Number.isNaN(least ?? Number.NaN) ? Infinity : least;
}

/** The first index from which a condition holds, by bisection. */
function firstWhere(values: Float64Array, holds: (value: number) => boolean): number {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(values[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}
