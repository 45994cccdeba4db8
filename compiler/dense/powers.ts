import { crossProduct } from "./products.js";
import {
  addMagnitudes,
  addScaled,
  type Columns,
  largest,
  magnitudes,
  norm,
  scaled,
  sum,
  transposed,
  type Vector,
  zeros,
} from "./vector.js";

/** AB. Each term meets `dotRoundings` of A's width. */
export function multiplied(a: Columns, b: Columns): Vector[] {
  return crossProduct(transposed(a, a[0].length), b);
}

/** Entries below this count as 0 in a power, long before they could underflow. */
export const negligible = 1e-130;

export function flushed(columns: Columns): Columns {
  for (const x of columns) for (let i = 0; i < x.length; i++) if (Math.abs(x[i]) < negligible) x[i] = 0;
  return columns;
}

/** shift · I + factor · A. */
export function shiftedBy(shift: number, factor: number, a: Columns): Vector[] {
  return a.map((column, j) => {
    const result = scaled(column, factor);
    result[j] += shift;
    return result;
  });
}

/** Bounds the 2-norm of A, and of its entries' magnitudes, but for the rounding of sums that cannot cancel. */
export function absoluteNorm(a: Columns): number {
  const rowSums = a.reduce((sums, column) => addMagnitudes(sums, column, 1), zeros(a[0].length));
  const bySums = Math.sqrt(largest(rowSums) * largest(a.map((column) => sum(magnitudes(column)))));
  return Math.min(bySums, norm(Float64Array.from(a, norm))) + negligible;
}

/** An estimate of −log of the spectral radius, from the norms of repeated squares. It is 0 within 1e-11 or so. */
export function fadingRate(step: Columns): number {
  let [power, size] = [step, absoluteNorm(step)];
  if (size < 1e-24) return -Math.log(size);
  for (let steps = 1; steps < 1e13 && Number.isFinite(size); steps *= 2) {
    power = flushed(multiplied(power, power));
    const next = absoluteNorm(power);
    if (next < 1e-24) return Math.min(Math.log(size / next) / steps, -Math.log(next) / (2 * steps));
    if (next > 1e60) return Math.log(size / next) / steps;
    size = next;
  }
  return 0;
}

/** Σ_m Zᵐ S Sᵀ (Zᵐ)ᵀ by doubling, for a Z whose powers fade. */
export function gramianOf(step: Columns, sources: Columns): Vector[] {
  const size = step.length;
  const rows = transposed(sources, size);
  const gram = crossProduct(rows, rows);
  let power = step;
  for (let round = 0; round < 60 && absoluteNorm(power) > 1e-12; round++) {
    const across = transposed(power, size);
    const added = crossProduct(across, crossProduct(gram, across));
    for (const [j, column] of added.entries()) addScaled(gram[j], column, 1);
    power = flushed(crossProduct(across, power));
  }
  return gram;
}

/** diag(scales)⁻¹ A diag(scales). */
export function rescaled(a: Columns, scales: Vector): Vector[] {
  return a.map((column, j) => column.map((entry, i) => (entry * scales[j]) / scales[i]));
}
