import { type Columns, dot, joined, magnitudes, sum } from "../../dense/vector.js";
import type { Builder } from "../../program/builder.js";
import type { Value } from "../../program/value.js";
import type { NoiseName } from "./settings.js";

/** What a regressor misses: eⁿ = correlation · eⁿ⁻¹ + a draw of this scale, from e⁰ = 0. */
export interface Noise {
  readonly kind: NoiseName;
  /** σ of a normal draw, or b of a Laplacian one. */
  readonly scale: number;
  readonly correlation: number;
}

/** A perfect fit still has rounding, and calibration divides by the scale. */
const leastScale = 1e-12;
/** The variance of a correlation of 1 or more would grow without end. */
const mostCorrelation = 0.999;

/** By maximum likelihood, from the misses of each run. `unit` is the size of the errors. */
export function fitNoise(kind: NoiseName, misses: Columns, unit = 1): Noise {
  const now = joined(misses);
  const before = joined(misses.map((run) => run.map((_, t) => run[t - 1] ?? 0)));
  const slope = kind === "ar1" ? dot(before, now) / dot(before, before) || 0 : 0;
  const correlation = Math.max(-mostCorrelation, Math.min(mostCorrelation, slope));
  const draws = now.map((miss, t) => miss - correlation * before[t]);
  const scale = kind === "laplacian" ? sum(magnitudes(draws)) / now.length : Math.sqrt(dot(draws, draws) / now.length);
  return { kind, scale: Math.max(leastScale * unit, scale), correlation };
}

/** The scale of this step's miss: σₙ² = c²σₙ₋₁² + σ². */
export function emitNoise(p: Builder, { scale, correlation }: Noise): Value {
  if (correlation === 0) return p.constant(scale);
  const growth = p.state("variance of the noise");
  growth.set(growth.times(correlation ** 2).plus(1));
  return growth.sqrt().times(scale);
}

export function describeNoise({ kind, correlation }: Noise): string {
  if (kind === "ar1") return `autoregressive noise with a correlation of ${Number(correlation.toPrecision(3))}`;
  return kind === "gaussian" ? "Gaussian noise" : "Laplacian noise";
}
