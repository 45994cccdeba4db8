import type { PrecisionName } from "../../runtime/metadata.js";
import { wordBytes } from "../../runtime/program.js";

/** A binary floating-point format of IEEE 754, with gradual underflow. */
export interface Precision {
  readonly name: PrecisionName;
  readonly bytes: number;
  /** u: rounding to nearest changes a number in the normal range by at most u times its size. */
  readonly unitRoundoff: number;
  readonly smallestNormal: number;
  readonly largest: number;
  /** The nearest representable value. */
  round(x: number): number;
  /** The least representable value ≥ x. */
  up(x: number): number;
  /** The greatest representable value ≤ x. */
  down(x: number): number;
  /** At least γₙ = nu / (1 − nu), which bounds the relative effect of n roundings. Infinite once nu ≥ 1. */
  gamma(n: number): number;
}

const bits = new DataView(new ArrayBuffer(8));

/** The least float64 above x. */
export function nextUp(x: number): number {
  if (Number.isNaN(x) || x === Infinity) return x;
  if (x === 0) return Number.MIN_VALUE;
  bits.setFloat64(0, x);
  const low = bits.getUint32(4) + (x > 0 ? 1 : -1);
  bits.setUint32(4, low);
  bits.setUint32(0, bits.getUint32(0) + Math.floor(low / 2 ** 32));
  return bits.getFloat64(0);
}

/** The greatest float64 below x. */
export function nextDown(x: number): number {
  return -nextUp(-x);
}

function upToFloat32(x: number): number {
  const nearest = Math.fround(x);
  if (!(nearest < x)) return nearest;
  bits.setFloat32(0, nearest);
  bits.setUint32(0, bits.getUint32(0) + (x > 0 ? 1 : -1));
  return bits.getFloat32(0);
}

function gamma(n: number, unitRoundoff: number): number {
  const nu = n * unitRoundoff;
  if (nu === 0) return 0;
  return nu >= 1 ? Infinity : nextUp(nu / nextDown(1 - nu));
}

export const float32: Precision = {
  name: "float32",
  bytes: wordBytes.float32,
  unitRoundoff: 2 ** -24,
  smallestNormal: 2 ** -126,
  largest: 2 ** 128 - 2 ** 104,
  round: Math.fround,
  up: upToFloat32,
  down: (x) => -upToFloat32(-x),
  gamma: (n) => gamma(n, 2 ** -24),
};

export const float64: Precision = {
  name: "float64",
  bytes: wordBytes.float64,
  unitRoundoff: 2 ** -53,
  smallestNormal: 2.2250738585072014e-308,
  largest: Number.MAX_VALUE,
  round: (x) => x,
  up: (x) => x,
  down: (x) => x,
  gamma: (n) => gamma(n, 2 ** -53),
};

export const precisions: Readonly<Record<PrecisionName, Precision>> = { float32, float64 };
