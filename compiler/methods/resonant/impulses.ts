import { absoluteNorm, flushed, multiplied, negligible, shiftedBy } from "../../dense/powers.js";
import { crossProduct } from "../../dense/products.js";
import { type Columns, dotRoundings, norm, transposed, type Vector } from "../../dense/vector.js";
import { faded } from "../../reduction/envelope.js";
import { gamma } from "../../rounding/offline.js";
import type { Response } from "../modal/response.js";
import type { Contraction, Sphere } from "./contraction.js";

/** The lags i + j · stride, for i below `stride` and j below `leaps`, in segments that each end at one of `ends`. */
export interface Lags {
  /** A power of two. */
  readonly stride: number;
  readonly leaps: number;
  readonly ends: readonly number[];
}

/** One output's response to one drive. */
export interface Impulse {
  /** By leap, then within it. */
  readonly values: Columns;
  /** By segment: how far the exact response may lie from the values. */
  readonly radii: Vector;
  /** Bounds the response after the last lag, fading at `rate`. */
  readonly tail: number;
  readonly rate: number;
}

const timeConstants = 20;
/** Of all responses together. */
const mostValues = 2 ** 24;
/** What flushing and underflow can take from a vector or a power. */
const floor = 1e10 * negligible;

export function lagsFor({ rate, inputs, outputs }: Contraction): Lags {
  const wanted = Math.min(timeConstants / rate, mostValues / Math.max(1, inputs.length * outputs.length));
  const stride = 2 ** Math.round(Math.log2(wanted) / 2);
  const leaps = Math.ceil(wanted / stride);
  const ends: number[] = [];
  for (let lag = 0; lag < stride * leaps; ) {
    lag = Math.min(stride * leaps, lag + Math.max(1, Math.floor(lag / 32)));
    ends.push(lag - 1);
  }
  return { stride, leaps, ends };
}

/** A power of I − L: the exact one lies within `radius` of `matrix`, and its norm is at most `keeps`. */
interface Power {
  readonly matrix: Columns;
  readonly radius: number;
  readonly keeps: number;
}

/** For each start, the start and its first `count` images under the transpose of `matrix`. */
function orbits({ matrix, radius, keeps }: Power, starts: readonly Sphere[], count: number): Sphere[][] {
  const slip = radius + gamma(dotRoundings(matrix.length)) * absoluteNorm(matrix);
  const paths = starts.map((start) => [start]);
  for (let m = 0; m < count; m++) {
    const images = flushed(
      crossProduct(
        matrix,
        paths.map((path) => path[m].centre),
      ),
    );
    for (const [k, path] of paths.entries()) {
      path.push({ centre: images[k], radius: keeps * path[m].radius + slip * norm(path[m].centre) + floor });
    }
  }
  return paths;
}

/** Encloses output · (I − L)^m · input at every lag: inputs go by single steps, and outputs by leaps to meet them. */
export function impulsesOf(
  system: Contraction,
  { stride, leaps, ends }: Lags,
): (drive: number, output: number) => Impulse {
  const { loss, lossRadius, rate } = system;
  const rounding = gamma(dotRoundings(loss.length));
  const step: Power = { matrix: shiftedBy(1, -1, loss), radius: lossRadius + gamma(2), keeps: 1 - rate };
  let leap = step;
  for (let steps = 2; steps <= stride; steps *= 2) {
    const { matrix, radius, keeps } = leap;
    leap = {
      matrix: flushed(multiplied(matrix, matrix)),
      radius: radius * (2 * keeps + radius) + rounding * absoluteNorm(matrix) ** 2 + floor,
      keeps: faded(rate, steps),
    };
  }
  const columns = orbits({ ...step, matrix: transposed(step.matrix, loss.length) }, system.inputs, stride - 1);
  const rows = orbits(leap, system.outputs, leaps);
  const [columnLengths, rowLengths] = [columns, rows].map((paths) =>
    paths.map((path) => Float64Array.from(path, ({ centre }) => norm(centre) + floor)),
  );
  return (k, o) => {
    const unsure = columnLengths[k].map((length, i) => columns[k][i].radius + rounding * length);
    const reaches = columnLengths[k].map((length, i) => columns[k][i].radius + length);
    const radii = new Float64Array(ends.length);
    for (let j = 0, lag = 0, segment = 0; j < leaps; j++) {
      const [length, { radius }] = [rowLengths[o][j], rows[o][j]];
      for (let i = 0; i < stride; i++, lag++) {
        if (lag > ends[segment]) segment++;
        radii[segment] = Math.max(radii[segment], length * unsure[i] + radius * reaches[i]);
      }
    }
    const centres = (path: readonly Sphere[]): Columns => path.map(({ centre }) => centre);
    return {
      values: crossProduct(centres(columns[k]), centres(rows[o].slice(0, leaps))),
      radii,
      tail: (rowLengths[o][leaps] + rows[o][leaps].radius) * reaches[0],
      rate,
    };
  };
}

/** Bounds the size of a response, or of its difference from another. */
export function responseOf({ stride, leaps, ends }: Lags, impulse: Impulse, less?: Impulse): Response {
  const heights = new Float64Array(ends.length);
  const none = new Float64Array(stride);
  for (let j = 0, lag = 0, segment = 0; j < leaps; j++) {
    const [own, other] = [impulse.values[j], less?.values[j] ?? none];
    for (let i = 0; i < stride; i++, lag++) {
      if (lag > ends[segment]) segment++;
      heights[segment] = Math.max(heights[segment], Math.abs(own[i] - other[i]));
    }
  }
  return {
    ends,
    heights: heights.map((height, segment) => height + impulse.radii[segment] + (less?.radii[segment] ?? 0)),
    horizon: stride * leaps,
    tail: impulse.tail + (less?.tail ?? 0),
    rate: Math.min(impulse.rate, less?.rate ?? 1),
  };
}
