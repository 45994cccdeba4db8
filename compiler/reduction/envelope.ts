import { largest, type Vector } from "../dense/vector.js";
import { margin } from "../rounding/offline.js";

/** A nonnegative sequence over the lags 0, 1, 2, …: it is at most heights[i] up to ends[i], and 0 after the last. */
export interface Kernel {
  readonly ends: readonly number[];
  readonly heights: ArrayLike<number>;
}

const rounds = 120;

/** The losses per step of a bank of fading sums, slowest first, for kernels that fade at `rate` or faster. */
export function ladder(rate: number): number[] {
  const losses: number[] = [];
  for (let loss = Math.min(rate, 0.5) / 2; loss < 0.7; loss *= 4) losses.push(loss);
  return [...losses, 1];
}

/** (1 − loss)^steps, to a relative 1e-12. */
export function faded(loss: number, steps: number): number {
  return steps === 0 ? 1 : Math.exp(steps * Math.log1p(-loss));
}

/**
 * Weights w ≥ 0 with Σ w_j (1 − loss_j)^m ≥ kernel(m) at every lag, and a small sum over all lags. Each round moves
 * weight to the exponentials that serve the worst-covered lags best. The last scaling makes the cover hold.
 */
export function envelope({ ends, heights }: Kernel, losses: readonly number[]): Vector {
  const count = losses.length;
  const top = largest(heights);
  const weights = new Float64Array(count);
  if (top === 0 || !Number.isFinite(top)) return weights.fill(top);
  const lags = ends.map((_, i) => i).filter((i) => heights[i] > 0);
  const covers = lags.map((i) => Float64Array.from(losses, (loss) => (faded(loss, ends[i]) * top) / heights[i]));
  const shortfalls = new Float64Array(lags.length);
  const normalise = (): number => {
    for (const [i, cover] of covers.entries()) {
      let sum = 0;
      for (let j = 0; j < count; j++) sum += cover[j] * weights[j];
      shortfalls[i] = 1 / sum;
    }
    const worst = largest(shortfalls);
    for (let j = 0; j < count; j++) weights[j] *= worst;
    return worst;
  };
  weights.set(losses);
  for (let round = 0; round < rounds; round++) {
    const worst = normalise();
    if (!Number.isFinite(worst)) return weights.fill(Infinity);
    const sharpness = 2 + round / 3;
    const service = new Float64Array(count);
    for (const [i, cover] of covers.entries()) {
      const urgency = (shortfalls[i] / worst) ** (sharpness + 1);
      if (urgency > 0) for (let j = 0; j < count; j++) service[j] += urgency * cover[j] * losses[j];
    }
    const best = largest(service);
    for (let j = 0; j < count; j++) weights[j] *= Math.max(0.5, (service[j] / best) ** (1 / sharpness));
  }
  normalise();
  return weights.map((weight) => weight * top * margin);
}

/** Σ_m of an envelope: the bound that a steady signal of 1 gives. */
export function gainOf(weights: Vector, losses: readonly number[]): number {
  return weights.reduce((sum, weight, j) => sum + weight / losses[j], 0);
}
