import { type ComplexColumns, moduli } from "../../complex/dense.js";
import type { Complex, ComplexVector } from "../../complex/vector.js";
import { addScaled, type Vector, zeros } from "../../dense/vector.js";
import type { Interval } from "../../expression/enclosure.js";
import { nextUp } from "../../program/precision.js";
import { gamma } from "../../rounding/offline.js";

/** The degree of the polynomial on each cell. */
export const degree = 16;

/** A piece of the band. Each of its frequencies is centre + half · θ for some θ from −1 to 1. */
export interface Span extends Interval {
  readonly centre: number;
  readonly half: number;
}

/** On the whole span, each channel of the true response lies within its radius of Σ series[k] θᵏ. */
export interface Cell extends Span {
  readonly series: ComplexColumns;
  readonly radii: Vector;
}

/** A cell, with advice on how to narrow it. Radii that are not finite prove nothing. */
export interface Attempt extends Cell {
  /** About the radii that a very short cell at the centre would have. */
  readonly cores: Vector;
  /** The length of each probe times that of each state, or 0 if unknown. A response far below that is as good as zero. */
  readonly scales: Vector;
}

/** A way to enclose the response. */
export interface Source {
  /** Cells begin as these. The rest of the band is not proven. */
  readonly pieces: readonly Interval[];
  /** Changes whenever an enclosure may have become narrower. */
  readonly size: number;
  /** The share that it has done of the work that it may. */
  readonly wear: number;
  enclose(span: Span): Attempt;
  /** Tries to narrow the cores of some channels at f. Returns whether it changed anything. */
  enrich(f: number, channels: readonly number[]): boolean;
  /** Near those of the response, as complex frequencies. They need no proof. */
  poles(): Complex[];
  /** Completes "The response is enclosed by …". */
  describe(): string;
}

export function spanOf({ low, high }: Interval): Span {
  const centre = low / 2 + high / 2;
  return { low, high, centre, half: nextUp(Math.max(high - centre, centre - low)) };
}

export const magnitudeOf = ({ low, high }: Interval): number => Math.max(-low, high);

/** Cuts at zero if that lies inside, else by ratio where the ends are far apart. */
export function halvesOf({ low, high }: Interval): [Interval, Interval] {
  const [near, far] = high > 0 ? [low, high] : [high, low];
  const byRatio = near === 0 ? far / 8 : Math.sign(far) * Math.sqrt(Math.abs(near)) * Math.sqrt(Math.abs(far));
  const cut = low < 0 && high > 0 ? 0 : Math.abs(far) > 4 * Math.abs(near) ? byRatio : low / 2 + high / 2;
  return [
    { low, high: cut },
    { low: cut, high },
  ];
}

/** What lies within `band` and outside the ascending `pieces`. */
export function complementOf(band: Interval, pieces: readonly Interval[]): Interval[] {
  if (pieces.length === 0) return [band];
  const starts = [band.low, ...pieces.map(({ high }) => high)];
  return starts.map((low, k) => ({ low, high: pieces[k]?.low ?? band.high })).filter(({ low, high }) => low < high);
}

/** A gap reaches at least this share of its frequency to each side, so a pole in it stays there when rounded to float32. */
export const berth = 2 ** -22;

/** Ascending gaps that cover some intervals, each with its berth. */
export function gapsRound(intervals: readonly Interval[], band: Interval): Interval[] {
  const gaps: Interval[] = [];
  for (const interval of intervals.toSorted((a, b) => a.low - b.low)) {
    const middle = interval.low / 2 + interval.high / 2;
    const low = Math.max(band.low, Math.min(interval.low, middle - berth * Math.abs(middle)));
    const high = Math.min(band.high, Math.max(interval.high, middle + berth * Math.abs(middle)));
    const last = gaps.at(-1);
    if (last && last.high >= low)
      gaps[gaps.length - 1] = { low: Math.min(last.low, low), high: Math.max(last.high, high) };
    else if (low <= high) gaps.push({ low, high });
  }
  return gaps;
}

export function distanceTo({ low, high }: Interval, { re, im }: Complex): number {
  const across = Math.max(0, low - re, re - high);
  return Math.sqrt(across * across + im * im);
}

export function valueAt({ series }: Pick<Cell, "series">, theta: number): ComplexVector {
  const value = zeros(series[0].length);
  for (let k = 0, power = 1; k < series.length; k++, power *= theta) addScaled(value, series[k], power);
  return value;
}

/** Σ |series[k]|, which bounds each channel for θ from −1 to 1. */
export function sizesOf(series: ComplexColumns): Vector {
  return series.reduce((total, term) => addScaled(total, moduli(term), 1), zeros(series[0].length / 2));
}

/** The same enclosure on a part of the cell, by Horner's rule for θ = offset + ratio · θ′. */
export function restricted(cell: Cell, part: Interval): Cell {
  const span = spanOf(part);
  const [offset, ratio] = [(span.centre - cell.centre) / cell.half, span.half / cell.half];
  const series = cell.series.map((term) => term.slice());
  for (let k = 0, power = 1; k <= degree; k++, power *= ratio) {
    for (let j = degree - 1; j >= k; j--) addScaled(series[j], series[j + 1], offset);
    for (let i = 0; i < series[k].length; i++) series[k][i] *= power;
  }
  const rounding = gamma(6 * degree) * Math.max(1, Math.abs(offset) + ratio) ** degree;
  return { ...span, series, radii: addScaled(cell.radii.slice(), sizesOf(cell.series), rounding) };
}
