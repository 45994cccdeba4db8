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
  const sorted = runs.filter((scores) => scores.length > 0).map((scores) => Float64Array.from(scores).sort());
  const allowed = (1 - level) * (sorted.length + 1) - 1 + 1e-9;
  if (allowed < 0) return Infinity;
  const all = Float64Array.from(sorted.flatMap((scores) => [...scores])).sort();
  const missed = (q: number): number =>
    sorted.reduce((total, scores) => total + 1 - firstWhere(scores, (score) => !(score <= q)) / scores.length, 0);
  return all[firstWhere(all, (q) => Number.isNaN(q) || missed(q) <= allowed)] ?? Infinity;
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
