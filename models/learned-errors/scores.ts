import type { ErrorModel, SurrogateRun } from "romlet/compiler";
import { largest, mean } from "../variant.js";

export const errorsOf = (runs: readonly SurrogateRun[]): number[] => runs.flatMap(({ errors }) => Array.from(errors));

/** The fraction of variance unexplained, 1 − r². */
export function unexplained(errors: readonly number[], predicted: readonly number[]): number {
  const centre = mean(errors);
  return (
    mean(errors.map((error, k) => (error - predicted[k]) ** 2)) / mean(errors.map((error) => (error - centre) ** 2))
  );
}

/** By its power series. */
function normalBelow(x: number): number {
  if (Math.abs(x) > 8) return Number(x > 0);
  let total = x;
  for (let k = 1, term = x; Math.abs(term) > 1e-17 * Math.abs(total); k++) {
    term *= (x * x) / (2 * k + 1);
    total += term;
  }
  return 0.5 + (total * Math.exp((-x * x) / 2)) / Math.sqrt(2 * Math.PI);
}

const laplacianBelow = (x: number): number => (x < 0 ? Math.exp(x) / 2 : 1 - Math.exp(-x) / 2);

/** The coverage of a noise model's own 95% interval, and the Kolmogorov-Smirnov statistic of the misses. */
export function noiseScores(
  model: ErrorModel,
  kind: keyof ErrorModel["noise"],
  runs: readonly SurrogateRun[],
): Record<"coverage" | "statistic", number> {
  const { scale, correlation } = model.noise[kind];
  const below = kind === "laplacian" ? laplacianBelow : normalBelow;
  const shares = runs.flatMap((run) => {
    let growth = 0;
    return Array.from(model.predict(run), (likely, t) => {
      growth = correlation ** 2 * growth + 1;
      return below((run.errors[t] - likely) / (scale * Math.sqrt(growth)));
    });
  });
  shares.sort((a, b) => a - b);
  return {
    coverage: mean(shares.map((share) => Number(Math.abs(2 * share - 1) <= 0.95))),
    statistic: largest(shares.map((share, k) => Math.max(share - k / shares.length, (k + 1) / shares.length - share))),
  };
}
